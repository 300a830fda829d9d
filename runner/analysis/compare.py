"""Which configuration is best, and is that real? After Demšar (2006)."""

import json
import math
from dataclasses import dataclass, field
from html import escape
from itertools import combinations

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner.analysis import statistics
from runner.analysis.data import FAILED, PENDING, SweepData, relative, significant_digits
from runner.caveats import caveats
from storage import queries

ALL_PAIRS_UP_TO = 20


@dataclass(frozen=True)
class Comparison:
    """`pairs` has the better-ranked one as `a`. Its `p` is Holm-adjusted, and `p_raw` is not."""

    conclusion: str
    test: str
    ranking: pd.DataFrame
    pairs: pd.DataFrame
    friedman_p: float | None = None
    warnings: list[str] = field(default_factory=list)

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>Warning: {escape(warning)}</p>" for warning in self.warnings)
        ranking, pairs = (
            table.to_html(index=False, max_rows=40, float_format="{:.4g}".format)
            for table in (self.ranking, self.pairs)
        )
        return f"<p><b>{escape(self.conclusion)}</b></p>{notes}{ranking}<p>{escape(self.test)}:</p>{pairs}"


def compare(data: SweepData, alpha: float = 0.05) -> Comparison:
    if not 0 < alpha < 1:
        raise InputError(f"alpha must be between 0 and 1, not {alpha}")
    warnings = _cautions(data)
    data = _comparable(data, warnings)
    names = [data.configs[c]["name"] for c in data.order]
    pairs = list(combinations(range(len(names)), 2))
    if len(names) > ALL_PAIRS_UP_TO:
        pairs = pairs[: len(names) - 1]
        warnings.append(
            f"With {len(names)} configurations, only the leader is tested against the others. It "
            "was picked from the same runs, so confirm a short list on new seeds."
        )
    one_problem = len(data.problems) == 1
    if one_problem:
        samples = [_costs(data, 0, config) for config in data.order]
        contrasts = [statistics.unpaired(samples[a], samples[b]) for a, b in pairs]
        columns = {
            "runs": list(map(len, samples)),
            "median": data.sign[0] * data.medians[0, data.order],
        }
        least_p = 2 / math.comb(*_seed_counts(samples))
        test, friedman_p = f"Mann-Whitney over seeds on {data.problems[0]['name']}", math.nan
    else:
        ranks = data.ranks[:, data.order]
        gaps = relative(significant_digits(data.medians), np.nan_to_num(data.reference)[:, None])
        samples = list(gaps[:, data.order].T)
        contrasts = [statistics.paired(samples[a], samples[b]) for a, b in pairs]
        low, high = zip(*map(statistics.mean_interval, ranks.T), strict=True)
        firsts = (ranks == ranks.min(axis=1, keepdims=True)).sum(axis=0)
        columns = {
            "mean_rank": ranks.mean(axis=0),
            "rank_low": low,
            "rank_high": high,
            "best_on": firsts,
        }
        least_p = 2.0 ** (1 - len(data.problems))
        test = f"Wilcoxon signed-rank on the median gaps of {len(data.problems)} problems"
        friedman_p = statistics.friedman(ranks)[1]

    table = pd.DataFrame(contrasts).rename(columns={"p": "p_raw"})
    table.insert(0, "a", [names[a] for a, _ in pairs])
    table.insert(1, "b", [names[b] for _, b in pairs])
    table.insert(5, "p", statistics.holm(table.p_raw.to_numpy()))
    # Pairs count only once Friedman's test, where there is one, has found a difference.
    table.insert(6, "significant", (table.p < alpha) & (not friedman_p >= alpha))
    powerless = least_p * len(pairs) >= alpha
    return Comparison(
        _conclusion(data, table[table.a == names[0]], powerless, alpha, len(pairs)),
        f"{test}, with Holm's correction",
        pd.DataFrame({"configuration": names, **columns}),
        table,
        None if math.isnan(friedman_p) else friedman_p,
        warnings,
    )


def show_p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"


def _costs(data: SweepData, problem: int, config: int) -> Vector:
    runs = data.runs
    return significant_digits(
        runs.cost[(runs.problem == problem) & (runs.config == config)].to_numpy()
    )


def _seed_counts(samples: list[Vector]) -> tuple[int, int]:
    a, b = (min(len(sample), 100) for sample in samples[:2])
    return a + b, a


def _comparable(data: SweepData, warnings: list[str]) -> SweepData:
    """The configurations that have run, on the problems that all of them have run on."""
    everything, data = data, data.ended()
    if waiting := len(everything.configs) - len(data.configs):
        warnings.append(f"{waiting} configuration(s) have no finished run and are left out.")
    if len(data.configs) < 2:
        raise InputError(
            "comparing needs finished runs of two configurations, and there is only one"
        )
    complete = np.isnan(data.medians).sum(axis=1) == 0
    if not complete.any():
        raise InputError("no problem has finished runs of every configuration yet")
    if left_out := len(everything.problems) - complete.sum():
        warnings.append(f"{left_out} problem(s) lack runs of some configuration and are left out.")
    return data.only(complete[data.runs.problem])


def _conclusion(
    data: SweepData, leader: pd.DataFrame, powerless: bool, alpha: float, tests: int
) -> str:
    first, problems = leader.iloc[0], len(data.problems)
    if np.isposinf(data.medians).all():
        return "No configuration found a feasible solution in most of its runs, so none is best."
    if problems == 1:
        lead = f"in {first.wins:.0%} of pairs of runs on {data.problems[0]['name']}"
    else:
        lead = f"on {first.wins} of {problems} problems"
    if first.wins == first.losses == 0:
        return (
            f"{first.a} and {first.b} tie {'on every problem' if problems > 1 else 'in every run'}."
        )
    if powerless:
        if problems == 1:
            needed = next(n for n in range(1, 99) if 2 * tests / math.comb(2 * n, n) < alpha)
            return f"{first.a} leads {first.b} {lead}, but there are too few runs to tell: use at least {needed} seeds."
        needed = math.floor(math.log2(tests / alpha)) + 2
        return (
            f"{first.a} leads {first.b} {lead}, but there are too few problems to tell whether that "
            f"generalises: it takes at least {needed}. {_by_seeds(data, alpha, tests)}"
        )
    beaten = leader.significant & (leader.effect > 0)
    if beaten.iloc[0]:
        rest = f" It beats {beaten.sum()} of the {len(leader)} others." if len(leader) > 1 else ""
        return f"{first.a} beats {first.b} {lead} ({show_p(first.p)}).{rest}"
    rest = f" It does beat {beaten.sum()} of the {len(leader)} others." if beaten.any() else ""
    return f"{first.a} leads {first.b} {lead}, but that could be chance ({show_p(first.p)}).{rest}"


def _by_seeds(data: SweepData, alpha: float, tests: int) -> str:
    """What the seeds say of the two leaders on just these problems."""
    a, b = data.order[:2]
    samples = [[_costs(data, p, a), _costs(data, p, b)] for p in range(len(data.problems))]
    if all(2 * len(samples) * tests / math.comb(*_seed_counts(pair)) >= alpha for pair in samples):
        return "There are also too few runs to tell on these problems alone; add seeds."
    real = (
        statistics.holm(np.array([statistics.mann_whitney(*pair) for pair in samples])) * tests
        < alpha
    )
    better, worse = data.medians[:, a] < data.medians[:, b], data.medians[:, a] > data.medians[:, b]
    return (
        f"Judged by seeds, it is significantly better on {(real & better).sum()} of them "
        f"and worse on {(real & worse).sum()}."
    )


def _cautions(data: SweepData) -> list[str]:
    runs, found = data.runs, []
    if pending := (runs.status == PENDING).sum():
        found.append(f"{pending:,} of {len(runs):,} runs have not ended; the result may change.")
    if bad := ((runs.status >= FAILED) | (runs.violation.fillna(1) != 0))[
        runs.status != PENDING
    ].sum():
        found.append(f"{bad:,} run(s) failed, timed out or found nothing feasible; they rank last.")
    found += caveats(data.store, [sweep["id"] for sweep in data.sweeps])
    budgets = {sweep["name"]: json.loads(sweep["budget"]) for sweep in data.sweeps}
    if len(set(map(str, budgets.values()))) > 1:
        found.append(
            "Budgets differ: "
            + "; ".join(f"{n} has {b or 'none'}" for n, b in budgets.items())
            + "."
        )
    elif "target_gap" not in (budget := next(iter(budgets.values()))):
        limited = [axis for axis in ("evaluations", "seconds") if axis in budget] or ["evaluations"]
        spent = runs.groupby("config")[limited].mean().dropna()
        if len(spent) and (spent.max() > 2 * spent.min()).all():
            low, high = spent[limited[0]].min(), spent[limited[0]].max()
            found.append(
                f"The budgets spent differ: from {low:,.6g} to {high:,.6g} {limited[0]} a run on "
                "average, as some solvers stop by themselves."
            )
    cpus = {row["cpu"] for s in data.sweeps for row in queries.environments(data.store, s["id"])}
    if len(cpus) > 1:
        found.append(f"CPUs differ ({'; '.join(sorted(cpus))}), so times are not comparable.")
    return found
