"""Measures how often `compare` and `tune` name a winner where there is none, or the worse solver.

Runs are drawn at random and handed to the real analysis, with no sweep and no Ray. A trial is one
such simulated study. Its configuration 0 has a lead: it is better than all the others by so many
standard deviations, which may be none.

Usage: python -m benchmarks.calibration [TRIALS]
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
    """The size of a simulated study, and its twist: what makes it hard to judge, if anything.

    - "ties": objectives take only a few values.
    - "skewed": they have a long tail.
    - "failures": the worst runs fail.
    - "targets": the better runs reach a target, and differ in their evaluations.
    - "shared luck": a seed is lucky on all problems at once.
    - "--by label": each solver has ten identical configurations, which are pooled.
    - "--by feature": problems are pooled into three families.
    """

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
LEAD_RANGE = 0.3, 1.5
POOLED_BY = {"--by label": ["label"], "--by feature": ["family"]}
TUNINGS = [
    Design(problems, seeds, 2, twist)
    for problems, seeds in ((1, 6), (2, 3), (6, 1), (8, 6))
    for twist in ("", "skewed", "ties", "failures", "targets")
]


def simulated(store, design, lead, rng):
    """Return the cells of one random study, in which configuration 0 has this lead."""
    copies = 10 if design.twist == "--by label" else 1  # settings of a parameter that does nothing
    scores = _draw_scores(design, lead, rng).repeat(copies, axis=1)
    budget = {"evaluations": 1000}
    if design.twist == "targets":
        budget["target_gap"] = 0
    study = Study(
        store,
        [{"id": 0, "name": "simulated", "budget": json.dumps(budget)}],
        pd.DataFrame(_problem_row(problem) for problem in range(design.problems)),
        pd.DataFrame(_config_row(config, copies) for config in range(design.configs * copies)),
        _runs_table(scores, design.twist),
    )
    return Cells.of(selection.by(study, POOLED_BY.get(design.twist, [])))


def _draw_scores(design, lead, rng):
    """Return a normal score for each problem, configuration and seed. Lower is better."""
    scores = rng.normal(size=(design.problems, design.configs, design.seeds))
    if design.twist == "shared luck":
        share = rng.uniform(0, 1)
        luck = rng.normal(size=(design.configs, design.seeds))
        scores = (1 - share) ** 0.5 * scores + share**0.5 * luck
    scores[:, 0] -= lead
    return scores


def _problem_row(problem):
    return {
        "kind": "simulated",
        "sign": 1,
        "absolute": False,
        "noisy": False,
        "best_known": np.nan,
        "known": np.nan,
        "name": f"p{problem}",
        "facts": {"family": problem % 3},
    }


def _config_row(config, copies):
    label = f"s{config // copies}"
    return {
        "solver": "s",
        "sweep": "simulated",
        "imported": False,
        "name": label,
        "label": label,
        "params": {"unused": config},
    }


def _runs_table(scores, twist):
    """Turn each score into a run, as the analysis would have loaded it."""
    problem, config, seed = np.indices(scores.shape).reshape(3, -1)
    z = scores.ravel()
    if twist == "ties":
        deviation = np.round(z / 1.5)
    elif twist == "skewed":
        deviation = 30 * np.exp(1.5 * z) - 99
    else:
        deviation = z
    objective = (100 + deviation) * 10.0 ** (problem % 4)  # problems differ widely in scale
    solved = (twist == "targets") & (z < 0)
    failed = (twist == "failures") & (z > 0.5)
    status = pd.Categorical(np.where(failed, "failed", "done"), ["done", "failed", "timeout"])
    return pd.DataFrame(
        {
            "problem": problem,
            "config": config,
            "seed": seed,
            "status": status,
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


def by_compare(cells):
    """Return whether `compare` names any winner, finds s0 to win a pair, and finds it to lose one."""
    comparison = compare(cells)
    pairs = comparison.pairs
    significant = pairs[pairs.get("significant_seeds", pairs.significant)]
    a_is_ahead = significant.get("effect_seeds", significant.effect) > 0
    winners = np.where(a_is_ahead, significant.a, significant.b)
    losers = np.where(a_is_ahead, significant.b, significant.a)
    return " beat" in comparison.conclusion, "s0" in winners, "s0" in losers


def by_tune(cells, candidate):
    """Return whether `tune` says that the candidate wins, and whether its interval excludes 0.

    The cells stand for the held-out runs, and the other of their two configurations for the defaults.
    """
    contrast = holdout.Contrast(cells, candidate, 1 - candidate)
    excludes_zero = contrast.low is not None and not contrast.low <= 0 <= contrast.high
    return contrast.beats_defaults, excludes_zero


def rates(design, trials, tuning=False):
    """Return the shares of trials that end in each kind of verdict.

    They are: a winner among equals; and given a lead, a win for a worse configuration, and one for
    the better. With `tuning` a fourth follows: an interval that excludes 0 among equals.
    """
    if design.configs >= 20:  # those take long
        trials //= 4
    rng = np.random.default_rng(
        [design.problems, design.seeds, design.configs, *design.twist.encode()]
    )
    with tempfile.TemporaryDirectory() as folder, Store(f"{folder}/x.db", create=True) as store:
        # These are drawn only as they are used, so the order of use decides the random numbers.
        equal = (simulated(store, design, 0, rng) for _ in range(trials))
        unequal = (simulated(store, design, rng.uniform(*LEAD_RANGE), rng) for _ in range(trials))
        return _tune_rates(equal, unequal) if tuning else _compare_rates(equal, unequal)


def _compare_rates(equal, unequal):
    _, better_wins, worse_wins = np.mean([by_compare(cells) for cells in unequal], axis=0)
    false_wins, _, _ = np.mean([by_compare(cells) for cells in equal], axis=0)
    return false_wins, worse_wins, better_wins


def _tune_rates(equal, unequal):
    false_wins, excludes_zero = np.mean([by_tune(cells, 0) for cells in equal], axis=0)
    worse_wins, better_wins = [], []
    for cells in unequal:
        worse_wins.append(by_tune(cells, candidate=1)[0])
        better_wins.append(by_tune(cells, candidate=0)[0])
    return false_wins, np.mean(worse_wins), np.mean(better_wins), excludes_zero


def main(trials=400):
    """Print a row for each design, with its rates over so many trials."""
    with Pool() as pool:
        for command, designs in (("compare", DESIGNS), ("tune", TUNINGS)):
            measure = partial(rates, trials=int(trials), tuning=command == "tune")
            for design, shares in zip(designs, pool.imap(measure, designs), strict=True):
                percentages = [f"{share:.1%}" for share in shares]
                print(command, *design, *percentages, sep=" | ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
