"""Which configuration is best, and is that real?

Seeds tell whether it is so on these problems (van Elteren), and many problems whether it would be
on others like them (Demšar).
"""

import math
from dataclasses import dataclass, field, replace
from html import escape

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError, suggest
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.measures import INFEASIBLE
from runner.analysis.cells.names import config_facts, group_name, show_value
from runner.analysis.stats import ranks, wording
from runner.analysis.stats.pairs import Pair, Pairs, pairs_to_test
from runner.caveats import listed


@dataclass(frozen=True)
class Comparison:
    """What `compare` found.

    Attributes:
        pairs: `a` is the better-ranked one, or the baseline. `p` is Holm-adjusted, and `p_raw` is
            not. With several problems those are over problems, and the columns that end in `seeds`
            are over seeds.
        worse: The configurations that are significantly worse than the baseline, if there is one.
    """

    conclusion: str
    test: str
    ranking: pd.DataFrame
    pairs: pd.DataFrame
    friedman_p: float | None = None
    warnings: list[str] = field(default_factory=list)
    measure: str = "objective"
    worse: list[str] = field(default_factory=list)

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


def compare(cells: Cells, alpha: float = 0.05, baseline: str | None = None) -> Comparison:
    """Rank the configurations and test every pair, or each against a baseline, in each group."""
    base = None if baseline is None else _baseline(cells, baseline)
    groups = cells.groups()
    found = {group_name(h): _compare(part.shared(), alpha, base, len(groups)) for h, part in groups}
    warnings = list(dict.fromkeys(note for one in found.values() for note in one.warnings))
    if not cells.features:
        return replace(found[""], warnings=warnings)
    ranking, pairs = (
        pd.concat({name: getattr(one, table) for name, one in found.items()}, names=["group"])
        .reset_index("group")
        .reset_index(drop=True)
        for table in ("ranking", "pairs")
    )
    conclusion = "\n".join(f"{name}: {one.conclusion}" for name, one in found.items())
    test = f"Tests within each of {len(found)} groups, corrected for all groups and pairs"
    worse = list(dict.fromkeys(name for one in found.values() for name in one.worse))
    return Comparison(conclusion, test, ranking, pairs, None, warnings, cells.measure.text, worse)


def _baseline(cells: Cells, text: str) -> int:
    """By its name, label or sweep, or by words such as "mine revision=v1" that only it fits."""
    configs = cells.planned.configs
    if len(configs) == 1:  # entries that repeat one run once, under the first label
        return configs.index[0]
    words = [
        {*c.label.split(), *(f"{key}={show_value(v)}" for key, v in config_facts(c).items())}
        for c in configs.itertuples()
    ]
    by_words = [own.issuperset(text.split()) for own in words]
    for fits in (configs["name"] == text, configs.label == text, by_words, configs.sweep == text):
        if len(names := configs["name"][fits]) > 1:
            raise InputError(f"the baseline '{text}' could be any of {listed(names.tolist())}")
        if len(names):
            return names.index[0]
    raise InputError(f"unknown baseline '{text}'. {suggest(text, configs['name'])}")


def _compare(cells: Cells, alpha: float, base: int | None, groups: int) -> Comparison:
    names, count = cells.configs["name"], len(cells.configs)
    if base is not None and base not in names:
        raise InputError("the baseline has no finished run to compare with")
    if count < 2 and (base is None or len(cells.planned.configs) > 1):
        raise InputError(
            "comparing needs finished runs of two configurations, and there is only one"
        )
    tests = Pairs(cells, alpha, 0 if base is None else count - 1, groups)
    order = tests.ordered()
    ranking, notes = _ranking(tests)
    ranking = ranking.loc[order].reset_index(drop=True)
    if count < 2:
        sentence = f"{names[base]} is the only configuration, so none is worse than the baseline."
        pairs = pd.DataFrame(columns=["a", "b", "p", "significant"])
        return Comparison(sentence, "No test", ranking, pairs, None, notes, cells.measure.text)
    pairs = pairs_to_test(order) if base is None else [(base, c) for c in order if c != base]
    if base is None and len(pairs) < math.comb(count, 2):
        notes.append(
            f"With {count} configurations, only the leader's pairs are shown. As any could have led, "
            f"p is corrected for all {math.comb(count, 2):,} pairs; a short list on new seeds has more power."
        )
    first = tests.verdicts(pairs)
    table = _pairs_table(tests, pairs, first)
    if base is None:
        sentence, worse = wording.conclusion(tests, pairs[0], table, first), []
    else:
        sentence = wording.against_baseline(tests, pairs, table, first)
        worse = table.b[first.significant & (first.effect > 0)].tolist()
    friedman_p = None if math.isnan(tests.friedman_p) else tests.friedman_p
    test = wording.test_name(tests, order)
    return Comparison(sentence, test, ranking, table, friedman_p, notes, cells.measure.text, worse)


def _pairs_table(tests: Pairs, pairs: list[Pair], first: pd.DataFrame) -> pd.DataFrame:
    """`first` has the verdicts of the pairs' first tests."""
    names, several = tests.cells.configs["name"], len(tests.cells.problems) > 1
    table = pd.DataFrame(
        ranks.paired(tests.leads(a, b)) if several else _on_one_problem(tests, a, b)
        for a, b in pairs
    )
    table.insert(0, "a", [names[a] for a, _ in pairs])
    table.insert(1, "b", [names[b] for _, b in pairs])
    shown = first
    if several and not tests.over_problems:
        table = table.join(first.add_suffix("_seeds"))
        shown = pd.DataFrame(
            {"p_raw": [ranks.signed_rank(tests.leads(*pair))[0] for pair in pairs]}
        )
        shown["p"] = tests.corrected(shown.p_raw)
        # Asking the second question only after the first keeps the two together at alpha.
        agreed = first.significant & (table.effect * first.effect > 0)
        shown["significant"] = (
            agreed & (shown.p < tests.alpha) & (not tests.friedman_p >= tests.alpha)
        )
    for place, column in enumerate(("p", "significant", "p_raw"), 5):
        table.insert(place, column, shown[column])
    return table


def _on_one_problem(tests: Pairs, a: int, b: int) -> ranks.Contrast:
    ours, theirs = tests.samples[a], tests.samples[b]
    codes, first = np.unique(np.append(ours.code, theirs.code), return_index=True)
    tier, value = (
        np.append(ours.tier, theirs.tier)[first],
        np.append(ours.value, theirs.value)[first],
    )
    # Only values of one tier can be subtracted; those of later ones are infinitely worse.
    value = np.where((tier == tier.min()) & (tier < INFEASIBLE), value, np.inf)
    return ranks.unpaired(ours.code, theirs.code, lambda code: value[np.searchsorted(codes, code)])


def _ranking(tests: Pairs) -> tuple[pd.DataFrame, list[str]]:
    """A row for each configuration, and the notes on its numbers."""
    cells, runs = tests.cells, tests.cells.runs
    table, notes = cells.configs["name"].to_frame("configuration"), list(cells.notes)
    if len(cells.problems) == 1:
        table["runs"] = cells.observations.config.value_counts()
        if cells.measure.of_cost:
            table["median"] = cells.under("objective").numbers.iloc[0]
    else:
        table["mean_rank"] = cells.ranks.mean()
        ends = np.array([ranks.mean_interval(own) for own in cells.ranks.to_numpy().T])
        table[["rank_low", "rank_high"]] = ends.clip(1, len(table))
        table["best_on"] = cells.ranks.eq(cells.ranks.min(axis=1), axis=0).sum()
    if runs.solved.any():
        table["solved"] = runs.groupby("config").solved.sum()
    if (runs.solved.any() or not cells.measure.of_cost) and not cells.plain.measure.of_cost:
        table[cells.plain.measure.name] = cells.plain.total.numbers
        notes += [*cells.plain.notes, *cells.plain.total.notes]
    return table, notes
