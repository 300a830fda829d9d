"""Which configuration is best, and is that real?

Seeds tell whether it is so on these problems (van Elteren), and many problems whether it would be
on others like them (Demšar).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from html import escape
from itertools import combinations

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner.analysis import statistics
from runner.analysis.judged import Judged
from runner.analysis.measures import INFEASIBLE
from runner.analysis.names import name_group
from runner.analysis.verdict import cautions, seeds
from runner.analysis.verdict.problems import leads
from runner.analysis.verdict.wording import conclusion

ALL_PAIRS_UP_TO = 20


@dataclass(frozen=True)
class Comparison:
    """`pairs` has the better-ranked one as `a`. Its `p` is Holm-adjusted, and `p_raw` is not.

    With several problems those are over problems, and the columns that end in `seeds` over seeds.
    """

    conclusion: str
    test: str
    ranking: pd.DataFrame
    pairs: pd.DataFrame
    friedman_p: float | None = None
    warnings: list[str] = field(default_factory=list)
    measure: str = "objective"

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>Warning: {escape(warning)}</p>" for warning in self.warnings)
        ranking, pairs = (
            table.to_html(index=False, max_rows=40, float_format="{:.4g}".format)
            for table in (self.ranking, self.pairs)
        )
        return (
            f"<p><b>{escape(self.conclusion)}</b></p><p>Measure: {escape(self.measure)}.</p>"
            f"{notes}{ranking}<p>{escape(self.test)}:</p>{pairs}"
        )


def compare(data: Judged, alpha: float = 0.05) -> Comparison:
    if not 0 < alpha < 1:
        raise InputError(f"alpha must be between 0 and 1, not {alpha}")
    groups = data.groups()
    found = {name_group(values): _compare(part, alpha, len(groups)) for values, part in groups}
    warnings = [*dict.fromkeys(w for one in found.values() for w in one.warnings)]
    warnings = cautions.of_verdict(data) + warnings
    if not data.features:
        return replace(found[""], warnings=warnings)
    ranking, pairs = (
        pd.concat({name: getattr(one, table) for name, one in found.items()}, names=["group"])
        .reset_index("group")
        .reset_index(drop=True)
        for table in ("ranking", "pairs")
    )
    return Comparison(
        "\n".join(f"{name}: {one.conclusion}" for name, one in found.items()),
        f"Tests within each of {len(found)} groups, corrected for all groups and pairs",
        *(ranking, pairs, None, warnings, data.measure.text),
    )


def _compare(data: Judged, alpha: float, groups: int) -> Comparison:
    data = data.shared()
    count, problems = len(data.configs), len(data.problems)
    if count < 2:
        raise InputError(
            "comparing needs finished runs of two configurations, and there is only one"
        )
    samples = seeds.samples(data)
    seeded = problems > 1 and any(sample.sizes.max() > 1 for sample in samples)

    @cache
    def by_seeds(a: int, b: int) -> seeds.Finding:
        if a < b:
            return seeds.by_seeds(samples[a], samples[b])
        found = by_seeds(b, a)
        return seeds.Finding(found.p, -found.effect, -found.by_problem)

    def lead(a: int, b: int) -> Vector:
        return leads(data, a, b, by_seeds(a, b).by_problem)

    def favour(a: int, b: int) -> float:
        by_problems = problems > 1 and not seeded
        return statistics.signed_rank(lead(a, b))[1] if by_problems else by_seeds(a, b).effect

    order = _ordered(data.order.tolist(), favour)
    names, tests = [config["name"] for config in data.configs], math.comb(count, 2)
    pairs = list(combinations(order, 2))
    warnings = list(data.notes)
    if count > ALL_PAIRS_UP_TO:
        pairs = pairs[: count - 1]
        warnings.append(
            f"With {count} configurations, only the leader's pairs are shown. As any could have "
            f"led, p is corrected for all {tests:,} pairs; a short list on new seeds has more power."
        )

    def corrected(p: pd.Series) -> Vector:
        return np.minimum(groups * statistics.holm(p.to_numpy(), tests), 1)

    if problems == 1:
        contrasts = [_on_one_problem(samples[a], samples[b]) for a, b in pairs]
        test, friedman_p = f"Mann-Whitney over seeds on {data.problems[0]['name']}", math.nan
    else:
        contrasts = [statistics.paired(lead(a, b)) for a, b in pairs]
        test = f"Wilcoxon signed-rank over {problems} problems"
        friedman_p = statistics.friedman(data.ranks)[1]
    table = pd.DataFrame(contrasts).rename(columns={"p": "p_raw"})
    table.insert(0, "a", [names[a] for a, _ in pairs])
    table.insert(1, "b", [names[b] for _, b in pairs])
    table.insert(5, "p", corrected(table.p_raw))
    # Pairs count only once Friedman's test, where there is one, has found a difference.
    table.insert(6, "significant", (table.p < alpha) & (not friedman_p >= alpha))
    if seeded:
        test = f"Van Elteren over seeds, then {test}"
        table["effect_seeds"] = [by_seeds(*pair).effect for pair in pairs]
        table["p_raw_seeds"] = [by_seeds(*pair).p for pair in pairs]
        table["p_seeds"] = corrected(table.p_raw_seeds)
        table["significant_seeds"] = table.p_seeds < alpha
        # Asking the second question only after the first keeps the two together at alpha.
        table["significant"] &= table.significant_seeds & (table.effect * table.effect_seeds > 0)
    test += ", with Holm's correction"
    if data.measure.mean and (total := data.total()).min() < total[order[0]]:
        warnings.append(
            f"{names[total.argmin()]} has the best {data.measure.name}, but the tests go by ranks, "
            f"where {names[order[0]]} leads."
        )
    if problems > 1 and (np.diff(data.ranks.mean(axis=0)[order]) < -1e-9).any():
        test += "; the order is the tests', not the mean ranks'"
    sizes = samples[order[0]].sizes, samples[order[1]].sizes
    return Comparison(
        conclusion(data, table.head(count - 1), sizes, alpha / groups / tests),
        test,
        _ranking(data, samples).iloc[order].reset_index(drop=True),
        table,
        None if math.isnan(friedman_p) else friedman_p,
        warnings,
        data.measure.text,
    )


def _ordered(order: list[int], favour: Callable[[int, int], float]) -> list[int]:
    """By how many others the test favours each over; among many, the leader by challenge."""
    if len(order) <= ALL_PAIRS_UP_TO:
        wins = dict.fromkeys(order, 0.0)
        for a, b in combinations(order, 2):
            wins[a] += (won := np.sign(favour(a, b)))
            wins[b] -= won
        order = sorted(order, key=lambda config: -wins[config])
    leader = order[0]
    for other in order[1 : ALL_PAIRS_UP_TO if len(order) > ALL_PAIRS_UP_TO else 2]:
        leader = other if favour(other, leader) > 0 else leader
    return [leader, *(config for config in order if config != leader)]


def _on_one_problem(a: seeds.Sample, b: seeds.Sample) -> statistics.Contrast:
    codes, first = np.unique(np.append(a.code, b.code), return_index=True)
    tier, value = np.append(a.tier, b.tier)[first], np.append(a.value, b.value)[first]
    # Only values of one tier can be subtracted; those of later ones are infinitely worse.
    value = np.where((tier == tier.min()) & (tier < INFEASIBLE), value, np.inf)
    return statistics.unpaired(a.code, b.code, lambda code: value[np.searchsorted(codes, code)])


def _ranking(data: Judged, samples: list[seeds.Sample]) -> pd.DataFrame:
    table = pd.DataFrame({"configuration": [config["name"] for config in data.configs]})
    if len(data.problems) == 1:
        table["runs"] = [len(sample.code) for sample in samples]
        if data.measure.of_cost:
            table["median"] = Judged.of(data, "objective").numbers[0]
    else:
        ranks = data.ranks
        ends = np.array([statistics.mean_interval(column) for column in ranks.T])
        table["mean_rank"] = ranks.mean(axis=0)
        table[["rank_low", "rank_high"]] = ends.clip(1, len(data.configs))
        table["best_on"] = (ranks == ranks.min(axis=1, keepdims=True)).sum(axis=0)
    if data.runs.solved.any():
        table["solved"] = data.runs.solved.groupby(data.runs.config).sum()
    if not data.measure.of_cost or (data.runs.solved.any() and not data.plain.measure.of_cost):
        table[data.plain.measure.name] = data.plain.total()
    return table
