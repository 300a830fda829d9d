"""The sentences that report a comparison.

In each function, `table` has a row for each pair as `Comparison.pairs` does, and `first` has the
verdicts of the same pairs' first tests.
"""

import numpy as np
import pandas as pd

from runner.analysis.cells.cells import Cells
from runner.analysis.cells.measures import INFEASIBLE, WORST
from runner.analysis.stats.pairs import Pair, Pairs


def show_p(p: float) -> str:
    """Such as "p = 0.003"."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"


def test_name(tests: Pairs, order: list[int]) -> str:
    """The tests that were made. `order` is that of the ranking."""
    cells = tests.cells
    if len(cells.problems) == 1:
        return (
            f"Mann-Whitney over seeds on {cells.problems['name'].iloc[0]}, with Holm's correction"
        )
    name = f"Wilcoxon signed-rank over {len(cells.problems)} problems, with Holm's correction"
    if (np.diff(cells.ranks.mean()[order]) < -1e-9).any():
        name += (
            f"; the order is the {'means' if cells.measure.mean else 'tests'}', not the mean ranks'"
        )
    return name if tests.over_problems else f"Van Elteren over seeds, then {name}"


def conclusion(tests: Pairs, top: Pair, table: pd.DataFrame, first: pd.DataFrame) -> str:
    """Whether the leader beats the runner-up. Their pair, `top`, is the first row."""
    tiers = tests.cells.observations.tier
    if (tiers == WORST).all():
        return _nothing_counts(tests.cells)
    row, p = table.iloc[0], show_p(first.p[0])
    beaten = (first.significant & (first.effect > 0))[table.a == row.a]
    others = f"{beaten.sum()} of the {len(beaten)} others."
    if not beaten[0]:
        sentences = [_undecided(tests, top, row, first.iloc[0])]
        sentences += [f"{row.a} does beat {others}"] if beaten.any() else []
    else:
        seeded, lead = "p_seeds" in table, _lead(tests.cells, row)
        how = f"on these problems, judged by seeds ({p}), and is ahead {lead}"
        sentences = [f"{row.a} beats {row.b} {how if seeded else f'{lead} ({p})'}."]
        sentences += [f"It beats {others}"] if len(beaten) > 1 else []
        sentences += [_elsewhere(tests, row)] if seeded else []
    if (tiers >= INFEASIBLE).all():
        sentences.append("No run is feasible, so this is by violation.")
    return " ".join(sentences)


def against_baseline(
    tests: Pairs, pairs: list[Pair], table: pd.DataFrame, first: pd.DataFrame
) -> str:
    """A sentence for each configuration, on how it stands to the baseline."""
    if (tests.cells.observations.tier == WORST).all():
        return _nothing_counts(tests.cells)
    sentences = []
    for pair, row, test in zip(pairs, table.itertuples(), first.itertuples(), strict=True):
        how = "not significantly different from"
        if test.significant:
            how = f"significantly {'worse' if test.effect > 0 else 'better'} than"
        sentences.append(f"{row.b} is {how} the baseline, {row.a} ({show_p(test.p)}).")
        if not test.significant and test.p < tests.alpha:
            sentences.append(_disagreement(tests.cells))
        elif not test.significant and (needed := tests.runs_needed(*pair)):
            sentences.append(f"With so few runs it could not be: use {needed}.")
    return " ".join(sentences)


def _lead(cells: Cells, row: pd.Series) -> str:
    if len(cells.problems) > 1:
        return f"on {row.wins} of {len(cells.problems)} problems"
    ties = f" (and ties in {row.ties:.0%})" if row.ties >= 0.005 else ""
    return f"in {row.wins:.0%} of pairs of runs{ties} on {cells.problems['name'].iloc[0]}"


def _undecided(tests: Pairs, top: Pair, row: pd.Series, test: pd.Series) -> str:
    cells, p = tests.cells, show_p(test.p)
    if row.wins == row.losses == 0:
        where = "on every problem" if len(cells.problems) > 1 else "in every run"
        return f"{row.a} and {row.b} tie {where}."
    if not test.effect:
        return f"{row.a} and {row.b} are level: each is as often ahead as behind."
    if test.effect < 0 or not tests.may_beat(*top):
        return f"{row.a} comes first, but is not shown to be better than {row.b}. {_disagreement(cells)}"
    leads = f"{row.a} leads {row.b} {_lead(cells, row)}, but"
    if cells.configs.imported.any() and min(tests.samples[c].sizes.max() for c in top) == 1:
        return f"{leads} that is too little to tell with imported values ({p})."
    if needed := tests.runs_needed(*top):
        return f"{leads} there are too few runs to tell: use {needed}."
    return f"{leads} that could be chance ({p})."


def _disagreement(cells: Cells) -> str:
    return f"Their {cells.measure.summed_by}s and the ranks of their runs disagree."


def _elsewhere(tests: Pairs, row: pd.Series) -> str:
    if row.significant and row.effect > 0:
        return f"Expect that lead on other problems like them too ({show_p(row.p)})."
    if len(tests.cells.problems) < (needed := tests.problems_needed):
        return f"There are too few problems to tell whether that generalises: it takes at least {needed}."
    return f"Whether that holds on other problems like them is not shown ({show_p(row.p)})."


def _nothing_counts(cells: Cells) -> str:
    runs = cells.runs
    done = "ended with no solution" if cells.measure.of_cost else "ended unsolved"
    words, counts = (
        {"timeout": "timed out", "failed": "failed", "done": done},
        runs.status.value_counts(),
    )
    told = ", ".join(
        f"{counts[status]:,} {word}" for status, word in words.items() if counts[status]
    )
    sentence = f"No run counts, so none is best: {told}."
    if ((runs.status == "timeout") & (runs.violation == 0)).any():
        return f"{sentence} --count-timeouts ranks them by what they had found."
    return sentence
