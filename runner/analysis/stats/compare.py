"""Ranks the configurations and tests their differences: which is best, and is that real?

Seeds tell whether a is better than b on these problems (van Elteren's test). Many problems tell
whether it would be on others like them (Friedman's and Wilcoxon's tests, as Demšar advises).
`pairs.py` makes the tests and `wording.py` the sentences. This file gathers them in a `Comparison`.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

import math
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any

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
    """What `Results.compare` found: a ranking, a test of each pair, and a conclusion.

    If `by` names a feature of the problems, each group of problems is compared by itself, and
    both tables begin with a column `group`.

    Attributes:
        conclusion: Sentences that say which configuration is best, and whether that could be chance.
        test: The names of the tests that were made.
        ranking: A row for each `configuration`, the best first. On one problem it has the number
            of `runs` and their `median`. On several it has the `mean_rank`, the ends of its 95%
            interval, and the number of problems that it is `best_on`.
        pairs: A row for each pair that was tested. `a` is the better-ranked one, or the baseline,
            and `b` is the other. `wins`, `ties` and `losses` are a's: counts of problems, or on one
            problem shares of the pairs of runs. `effect` is 1 if a always wins and -1 if b does,
            and `difference` is a's median lead. `p` has Holm's correction, and `p_raw` has not.
            With several problems those columns are over problems, and any that end in `_seeds`
            are over seeds.
        friedman_p: The p of Friedman's test that the configurations differ at all. It is None with
            one problem, two configurations, a baseline or groups.
        warnings: The caveats to know before trusting the result, such as runs that were left out.
        measure: What "better" meant, in words.
        worse: The configurations that are significantly worse than the baseline, if there is one.
        decided_by: For each row of `pairs`, the test that gave its `p_seeds`, or its `p` if it has
            none: "Mann-Whitney", "van Elteren", "Wilcoxon" or "t test for shared luck". The last
            overrides van Elteren's where a seed's luck carries over from problem to problem.
    """

    conclusion: str
    test: str
    ranking: pd.DataFrame
    pairs: pd.DataFrame
    friedman_p: float | None = None
    warnings: list[str] = field(default_factory=list)
    measure: str = "objective"
    worse: list[str] = field(default_factory=list)
    decided_by: list[str] = field(default_factory=list)

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p>Warning: {escape(warning)}</p>" for warning in self.warnings)
        ranking, pairs = (
            table.to_html(index=False, max_rows=40, float_format="{:.4g}".format)
            for table in (self.ranking, self.pairs)
        )
        return (
            f"<p><b>{escape(self.conclusion)}</b></p><p>Measure: {escape(self.measure)}.</p>"
            f"{warnings}{ranking}<p>{escape(self.test)}:</p>{pairs}"
        )


def compare(cells: Cells, alpha: float = 0.05, baseline: str | None = None) -> Comparison:
    """Rank the cells' configurations, and test every pair at the level `alpha`.

    With the name of a `baseline`, only its pairs are tested. Each group of problems is compared by itself.
    """
    base = None if baseline is None else _find_baseline(cells, baseline)
    groups = cells.groups()
    found = {
        group_name(heading): _compare_group(part.shared(), alpha, base, len(groups))
        for heading, part in groups
    }
    warnings = list(dict.fromkeys(warning for one in found.values() for warning in one.warnings))
    if not cells.features:
        (only,) = found.values()
        return replace(only, warnings=warnings)
    return Comparison(
        conclusion="\n".join(f"{name}: {one.conclusion}" for name, one in found.items()),
        test=f"Tests within each of {len(found)} groups, corrected for all groups and pairs",
        ranking=_stacked({name: one.ranking for name, one in found.items()}),
        pairs=_stacked({name: one.pairs for name, one in found.items()}),
        warnings=warnings,
        measure=cells.measure.text,
        worse=list(dict.fromkeys(name for one in found.values() for name in one.worse)),
        decided_by=[test for one in found.values() for test in one.decided_by],
    )


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Join the groups' tables into one, whose first column is the group's name."""
    return pd.concat(tables, names=["group"]).reset_index("group").reset_index(drop=True)


def _find_baseline(cells: Cells, text: str) -> int:
    """Return the number of the configuration that the text means.

    It may be a name, a label, words such as "mine revision=v1" that only one fits, or a sweep.
    """
    configs = cells.planned.configs
    if len(configs) == 1:  # entries that repeat one run once, under the first label
        return configs.index[0]
    by_words = [_words_of(config).issuperset(text.split()) for config in configs.itertuples()]
    for fits in (configs["name"] == text, configs.label == text, by_words, configs.sweep == text):
        names = configs["name"][fits]
        if len(names) > 1:
            raise InputError(f"the baseline '{text}' could be any of {listed(names.tolist())}")
        if len(names) == 1:
            return names.index[0]
    raise InputError(f"unknown baseline '{text}'. {suggest(text, configs['name'])}")


def _words_of(config: Any) -> set[str]:
    settings = (f"{key}={show_value(value)}" for key, value in config_facts(config).items())
    return {*config.label.split(), *settings}


def _compare_group(cells: Cells, alpha: float, base: int | None, groups: int) -> Comparison:
    """Compare within one of so many `groups` of problems. `base` is the baseline's number."""
    count = len(cells.configs)
    if base is not None and base not in cells.configs.index:
        raise InputError("the baseline has no finished run to compare with")
    if count < 2 and (base is None or len(cells.planned.configs) > 1):
        raise InputError(
            "comparing needs finished runs of two configurations, and there is only one"
        )
    tests = Pairs(cells, alpha, 0 if base is None else count - 1, groups)
    order = tests.ordered()
    ranking, warnings = _ranking(cells)
    ranking = ranking.loc[order].reset_index(drop=True)
    if count < 2:
        name = cells.configs["name"][base]
        sentence = f"{name} is the only configuration, so none is worse than the baseline."
        no_pairs = pd.DataFrame(columns=["a", "b", "p", "significant"])
        return Comparison(
            sentence, "No test", ranking, no_pairs, None, warnings, cells.measure.text
        )

    pairs = pairs_to_test(order) if base is None else [(base, c) for c in order if c != base]
    if base is None and len(pairs) < math.comb(count, 2):
        warnings.append(
            f"With {count} configurations, only the leader's pairs are shown. As any could have led, "
            f"p is corrected for all {math.comb(count, 2):,} pairs; a short list on new seeds has more power."
        )
    first = tests.verdicts(pairs)
    table = _pairs_table(tests, pairs, first)
    if base is None:
        sentence = wording.conclusion(tests, pairs[0], table, first)
        worse = []
    else:
        sentence = wording.against_baseline(tests, pairs, table, first)
        worse = table.b[first.significant & (first.effect > 0)].tolist()
    return Comparison(
        conclusion=sentence,
        test=wording.test_name(tests, order),
        ranking=ranking,
        pairs=table,
        friedman_p=None if math.isnan(tests.friedman_p) else tests.friedman_p,
        warnings=warnings,
        measure=cells.measure.text,
        worse=worse,
        decided_by=[tests.decided_by(a, b) for a, b in pairs],
    )


def _pairs_table(tests: Pairs, pairs: list[Pair], first: pd.DataFrame) -> pd.DataFrame:
    """Return `Comparison.pairs`. `first` has the pairs' verdicts, from `Pairs.verdicts`."""
    names = tests.cells.configs["name"]
    several_problems = len(tests.cells.problems) > 1
    if several_problems:
        table = pd.DataFrame(ranks.paired(tests.leads(a, b)) for a, b in pairs)
    else:
        table = pd.DataFrame(_on_one_problem(tests, a, b) for a, b in pairs)
    table.insert(0, "a", [names[a] for a, _ in pairs])
    table.insert(1, "b", [names[b] for _, b in pairs])
    verdicts = first
    if several_problems and not tests.over_problems:
        table = table.join(first.add_suffix("_seeds"))
        verdicts = _over_problems(tests, pairs, first, table.effect)
    after_losses = table.columns.get_loc("losses") + 1
    for place, column in enumerate(("p", "significant", "p_raw"), after_losses):
        table.insert(place, column, verdicts[column])
    return table


def _over_problems(
    tests: Pairs, pairs: list[Pair], over_seeds: pd.DataFrame, effects: pd.Series
) -> pd.DataFrame:
    """Return the verdicts over problems. One is significant only if that over seeds agrees."""
    found = pd.DataFrame({"p_raw": [ranks.signed_rank(tests.leads(a, b))[0] for a, b in pairs]})
    found["p"] = tests.corrected(found.p_raw)
    # Asking the second question only after the first keeps the two together at alpha.
    agreed = over_seeds.significant & (effects * over_seeds.effect > 0)
    found["significant"] = agreed & (found.p < tests.alpha) & (not tests.friedman_objects)
    return found


def _on_one_problem(tests: Pairs, a: int, b: int) -> ranks.Contrast:
    """Measure a's lead from the order of the two samples' observations, and their values."""
    ours, theirs = tests.samples[a], tests.samples[b]
    codes, first = np.unique(np.append(ours.code, theirs.code), return_index=True)
    tier = np.append(ours.tier, theirs.tier)[first]
    value = np.append(ours.value, theirs.value)[first]
    # Only values of one tier can be subtracted; those of later ones are infinitely worse.
    value = np.where((tier == tier.min()) & (tier < INFEASIBLE), value, np.inf)
    return ranks.unpaired(ours.code, theirs.code, lambda code: value[np.searchsorted(codes, code)])


def _ranking(cells: Cells) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each configuration, not yet in order, and the notes on its numbers."""
    runs = cells.runs
    table = cells.configs["name"].to_frame("configuration")
    notes = list(cells.notes)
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
