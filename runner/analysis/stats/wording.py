"""The sentences that report a comparison. Nothing is decided here.

The functions share three arguments. `tests` made the tests. `table` has a row for each pair of
configurations, as `Comparison.pairs` does. `first` has the same pairs' verdicts by their first
tests, which are those that decide who wins on these problems.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

import numpy as np
import pandas as pd

from runner.analysis.cells.cells import Cells
from runner.analysis.cells.measures import INFEASIBLE, WORST
from runner.analysis.stats.pairs import Pair, Pairs
from runner.analysis.stats.seeds import SHARED_LUCK


def show_p(p: float) -> str:
    """Return a p-value as a sentence has it, such as "p = 0.003"."""
    if p < 0.001:
        return "p < 0.001"
    return f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"


def test_name(tests: Pairs, order: list[int]) -> str:
    """Name the tests that were made, and say if the ranking's `order` is not that of the mean ranks."""
    cells = tests.cells
    if len(cells.problems) == 1:
        return (
            f"Mann-Whitney over seeds on {cells.problems['name'].iloc[0]}, with Holm's correction"
        )
    name = f"Wilcoxon signed-rank over {len(cells.problems)} problems, with Holm's correction"
    if (np.diff(cells.ranks.mean()[order]) < -1e-9).any():
        basis = "means" if cells.measure.mean else "tests"
        name += f"; the order is the {basis}', not the mean ranks'"
    return name if tests.over_problems else f"Van Elteren over seeds, then {name}"


def conclusion(tests: Pairs, top: Pair, table: pd.DataFrame, first: pd.DataFrame) -> str:
    """Say whether the leader beats the runner-up. Their pair, `top`, is the first row."""
    tiers = tests.cells.observations.tier
    if (tiers == WORST).all():
        return _nothing_counts(tests.cells)
    row, verdict = table.iloc[0], first.iloc[0]
    beaten = (first.significant & (first.effect > 0))[table.a == row.a]
    others = f"{beaten.sum()} of the {len(beaten)} others."
    if beaten[0]:
        sentences = [_win(tests, top, row, verdict)]
        if len(beaten) > 1:
            sentences.append(f"It beats {others}")
        if "p_seeds" in table:
            sentences.append(_on_other_problems(tests, row))
    else:
        sentences = [_undecided(tests, top, row, verdict)]
        if beaten.any():
            sentences.append(f"{row.a} does beat {others}")
    if (tiers >= INFEASIBLE).all():
        sentences.append("No run is feasible, so this is by violation.")
    return " ".join(sentences)


def against_baseline(
    tests: Pairs, pairs: list[Pair], table: pd.DataFrame, first: pd.DataFrame
) -> str:
    """Say how each configuration stands to the baseline, which is the first of each pair."""
    if (tests.cells.observations.tier == WORST).all():
        return _nothing_counts(tests.cells)
    sentences = []
    for pair, row, test in zip(pairs, table.itertuples(), first.itertuples(), strict=True):
        how = "not significantly different from"
        if test.significant:
            how = f"significantly {'worse' if test.effect > 0 else 'better'} than"
        sentences.append(
            f"{row.b} is {how} the baseline, {row.a} ({_first_p(tests, pair, test.p)})."
        )
        if not test.significant and test.p < tests.alpha:
            sentences.append(_disagreement(tests.cells))
        elif not test.significant and (needed := tests.runs_needed(*pair)):
            sentences.append(f"With so few runs it could not be: use {needed}.")
    return " ".join(sentences)


def _first_p(tests: Pairs, pair: Pair, p: float) -> str:
    """Show the p of a pair's first test, and name the test if it is not the one that readers expect."""
    if tests.decided_by(*pair) == SHARED_LUCK:
        return f"{show_p(p)}, by the {SHARED_LUCK}, which overrode van Elteren's"
    return show_p(p)


def _win(tests: Pairs, top: Pair, row: pd.Series, verdict: pd.Series) -> str:
    lead, p = _lead(tests.cells, row), _first_p(tests, top, verdict.p)
    if "p_seeds" in row:
        return (
            f"{row.a} beats {row.b} on these problems, judged by seeds ({p}), and is ahead {lead}."
        )
    return f"{row.a} beats {row.b} {lead} ({p})."


def _lead(cells: Cells, row: pd.Series) -> str:
    if len(cells.problems) > 1:
        return f"on {row.wins} of {len(cells.problems)} problems"
    ties = f" (and ties in {row.ties:.0%})" if row.ties >= 0.005 else ""
    return f"in {row.wins:.0%} of pairs of runs{ties} on {cells.problems['name'].iloc[0]}"


def _undecided(tests: Pairs, top: Pair, row: pd.Series, test: pd.Series) -> str:
    """Say why the leader is not shown to beat the runner-up."""
    cells = tests.cells
    p = _first_p(tests, top, test.p)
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


def _on_other_problems(tests: Pairs, row: pd.Series) -> str:
    if row.significant and row.effect > 0:
        return f"Expect that lead on other problems like them too ({show_p(row.p)})."
    needed = tests.problems_needed
    if len(tests.cells.problems) < needed:
        return f"There are too few problems to tell whether that generalises: it takes at least {needed}."
    return f"Whether that holds on other problems like them is not shown ({show_p(row.p)})."


def _nothing_counts(cells: Cells) -> str:
    runs = cells.runs
    done = "ended with no solution" if cells.measure.of_cost else "ended unsolved"
    words = {"timeout": "timed out", "failed": "failed", "done": done}
    counts = runs.status.value_counts()
    told = ", ".join(
        f"{counts[status]:,} {word}" for status, word in words.items() if counts[status]
    )
    sentence = f"No run counts, so none is best: {told}."
    if ((runs.status == "timeout") & (runs.violation == 0)).any():
        return f"{sentence} --count-timeouts ranks them by what they had found."
    return sentence
