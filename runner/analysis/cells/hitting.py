"""When runs reach a target, and the expected running time that follows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from runner import outcomes
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.study import AXES, limit
from storage import arrays

DEFAULT_TARGET_GAP = 0.01


class Targets(NamedTuple):
    """The cost that counts as success on each problem; NaN where there is nothing to measure from."""

    costs: pd.Series
    text: str
    notes: list[str]


def targets_of(cells: Cells, gap: float | None = None, objective: float | None = None) -> Targets:
    """The objective or the gap that the user asks for, or else the sweep's own target."""
    problems = cells.problems
    if objective is not None:
        return Targets(problems.sign * objective, f"an objective of {objective:g}", [])
    # Published values are rounded, and sums differ in their last digits.
    rounding = 1e-12 * problems.reference.abs().mask(problems.absolute, 0)
    if gap is None and cells.has_target:
        own = cells.of_problem("sign") * limit(cells.runs, "target")
        return Targets(own.groupby(cells.runs.problem).max() + rounding, "the sweep's target", [])
    gap = DEFAULT_TARGET_GAP if gap is None else gap
    if not gap >= 0:
        raise InputError(f"the target gap must be 0 or more, not {gap}")
    costs = problems.reference + gap * outcomes.gap_unit(problems.reference, problems.absolute)
    return Targets(costs + rounding, f"a gap of {gap:g}", cells.reference_notes)


def successes(cells: Cells, targets: pd.Series) -> pd.Series:
    """Whether each run ended at or below its problem's target cost."""
    return cells.runs.cost <= cells.runs.problem.map(targets)


def hitting_times(cells: Cells, targets: pd.Series) -> pd.DataFrame:
    """Each run's evaluations and seconds when it first met its problem's target cost, or infinity."""
    times = pd.DataFrame(np.inf, cells.runs.index, AXES)
    for problem, ids in cells.runs[successes(cells, targets)].groupby("problem").id:
        sign, target = float(cells.problems.sign[problem]), float(targets[problem])
        found = arrays.first_hits(cells.store, np.unique(ids).tolist(), sign, target)
        hits = pd.DataFrame(np.concatenate(list(found))).set_index("run")
        times.loc[ids.index] = hits.reindex(ids, fill_value=np.inf).to_numpy()
    return times


def expected_running_times(cells: Cells, targets: pd.Series) -> pd.DataFrame:
    """By cell and axis: the hitting times, plus what the other runs spent, over the successes."""
    runs, hits = cells.runs, hitting_times(cells, targets)
    spent = hits.where(hits < np.inf, runs[AXES]).groupby([runs.problem, runs.config]).sum()
    count = (hits < np.inf).groupby([runs.problem, runs.config]).sum()
    return (spent / count).mask(count == 0, np.inf)
