"""How often `compare` and `tune` name a winner where there is none, or name the worse solver.

Runs are drawn at random and handed to the real analysis, with no sweep and no Ray.
"""

import json
import sys
import tempfile
from functools import partial
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np
import pandas as pd

from runner.analysis.cells import selection
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.study import Study
from runner.analysis.stats.compare import compare
from runner.tuning import holdout
from storage.store import Store


class Design(NamedTuple):
    problems: int
    seeds: int
    configs: int
    twist: str = ""


DESIGNS = [
    Design(1, 3, 2),
    Design(1, 10, 2),
    Design(1, 30, 50),
    Design(1, 10, 5, "ties"),
    Design(1, 5, 2, "--by label"),
    Design(3, 3, 2),
    Design(3, 30, 3, "failures"),
    Design(8, 5, 4, "targets"),
    Design(8, 3, 2, "ties"),
    Design(8, 3, 2, "--by label"),
    Design(8, 3, 2, "shared luck"),
    Design(12, 5, 2, "--by feature"),
    Design(13, 3, 20, "ties"),
    Design(30, 3, 2),
    Design(30, 3, 2, "shared luck"),
    Design(30, 10, 5, "skewed"),
    Design(30, 3, 50, "failures"),
]
LEADS = 0.3, 1.5
TUNINGS = [
    Design(problems, seeds, 2, twist)
    for problems, seeds in ((1, 6), (2, 3), (6, 1), (8, 6))
    for twist in ("", "skewed", "ties", "failures", "targets")
]


def simulated(store, design, lead, rng):
    """Configuration 0 is better than all the others by `lead` standard deviations."""
    problems, seeds, configs, twist = design
    copies = 10 if twist == "--by label" else 1  # settings of a parameter that does nothing
    noise = rng.normal(size=(problems, configs, seeds))
    if twist == "shared luck":
        share = rng.uniform(0, 1)
        noise = (1 - share) ** 0.5 * noise + share**0.5 * rng.normal(size=(configs, seeds))
    noise[:, 0] -= lead
    noise = noise.repeat(copies, axis=1)
    problem, config, seed = np.indices(noise.shape).reshape(3, -1)
    z = noise.ravel()
    shape = {"ties": np.round(z / 1.5), "skewed": 30 * np.exp(1.5 * z) - 99}.get(twist, z)
    solved, failed = (twist == "targets") & (z < 0), (twist == "failures") & (z > 0.5)
    objective = (100 + shape) * 10.0 ** (problem % 4)
    runs = pd.DataFrame(
        {
            "problem": problem,
            "config": config,
            "seed": seed,
            "status": pd.Categorical.from_codes(failed * 1, ["done", "failed", "timeout"]),
            "objective": objective,
            "violation": 0.0,
            "cost": np.where(failed, np.inf, objective),
            "evaluations": np.where(solved, np.round(1000 * np.exp(z)), 1000),
            "seconds": 1.0,
            "budget": pd.Categorical(['{"evaluations": 1000}'] * len(z)),
            "solved": solved,
            "verified": 1,
            "flag": None,
        }
    )
    budget = {"evaluations": 1000} | ({"target_gap": 0} if twist == "targets" else {})
    posed = {"kind": "simulated", "sign": 1, "absolute": False, "noisy": False}
    posed |= {"best_known": np.nan, "known": np.nan}
    entry = {"solver": "s", "sweep": "simulated", "imported": False}
    study = Study(
        store,
        [{"id": 0, "name": "simulated", "budget": json.dumps(budget)}],
        pd.DataFrame(
            posed | {"name": f"p{p}", "facts": {"family": p % 3}} for p in range(problems)
        ),
        pd.DataFrame(
            entry | {"name": f"s{c // copies}", "label": f"s{c // copies}", "params": {"unused": c}}
            for c in range(configs * copies)
        ),
        runs,
    )
    keys = {"--by label": ["label"], "--by feature": ["family"]}.get(twist, [])
    return Cells.of(selection.by(study, keys))


def by_compare(data):
    """Whether the sentence names any winner, the better one, and a worse one over the better."""
    found = compare(data)
    pairs = found.pairs
    sure = pairs[pairs.get("significant_seeds", pairs.significant)]
    ahead = sure.get("effect_seeds", sure.effect) > 0
    winners, losers = np.where(ahead, sure.a, sure.b), np.where(ahead, sure.b, sure.a)
    return " beat" in found.conclusion, "s0" in winners, "s0" in losers


def by_tune(data, candidate):
    """The same of the held-out runs, which no race has seen; and whether the interval excludes 0."""
    found = holdout.Contrast(data, candidate, 1 - candidate)
    return found.beats_defaults, found.low is not None and not found.low <= 0 <= found.high


def rates(design, trials, tuning=False):
    """Shares of trials: a winner among equals; then with a lead in LEADS, the worse and the better."""
    trials //= 4 if design.configs >= 20 else 1  # those take long
    rng = np.random.default_rng([*design[:3], *design.twist.encode()])
    with tempfile.TemporaryDirectory() as folder, Store(f"{folder}/x.db", create=True) as store:
        equal = (simulated(store, design, 0, rng) for _ in range(trials))
        unequal = (simulated(store, design, rng.uniform(*LEADS), rng) for _ in range(trials))
        if tuning:
            false, excluded = np.mean([by_tune(data, 0) for data in equal], axis=0)
            worse, better = np.mean([[by_tune(d, c)[0] for c in (1, 0)] for d in unequal], axis=0)
            return false, worse, better, excluded
        _, better, worse = np.mean(list(map(by_compare, unequal)), axis=0)
        return np.mean([by_compare(data)[0] for data in equal]), worse, better


def main(trials=400):
    with Pool() as pool:
        for designs, tuning in ((DESIGNS, False), (TUNINGS, True)):
            found = pool.imap(partial(rates, trials=int(trials), tuning=tuning), designs)
            for design, shares in zip(designs, found, strict=True):
                cells = [*design, *(f"{share:.1%}" for share in shares)]
                print("tune" if tuning else "compare", *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
