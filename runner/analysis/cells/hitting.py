"""Works out when runs reach a target, and the expected running time that follows.

A *target* is the cost that counts as success on a problem, where a cost is an objective turned so
that lower is better. A run's *hitting time* is what it had spent when it first met the target. The
*expected running time* (ERT) is what it would take to succeed once by restarting, as COCO defines it.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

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
    """What counts as success.

    Attributes:
        costs: The target on each problem; NaN where there is nothing to measure from.
        text: What a caption calls it, such as "a gap of 0.01".
        notes: What was assumed.
    """

    costs: pd.Series
    text: str
    notes: list[str]


def targets_of(cells: Cells, gap: float | None = None, objective: float | None = None) -> Targets:
    """Return the targets for this `objective`, or else this `gap`, or else the sweep's own, or a 1% gap."""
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
    """Return whether each run ended at or below its problem's cost in `targets`."""
    return cells.runs.cost <= cells.runs.problem.map(targets)


def hitting_times(cells: Cells, targets: pd.Series) -> pd.DataFrame:
    """Return each run's evaluations and seconds when it first met its problem's target, or infinity."""
    times = pd.DataFrame(np.inf, cells.runs.index, AXES)
    for problem, ids in cells.runs[successes(cells, targets)].groupby("problem").id:
        sign = float(cells.problems.sign[problem])
        target = float(targets[problem])
        found = arrays.first_hits(cells.store, np.unique(ids).tolist(), sign, target)
        hits = pd.DataFrame(np.concatenate(list(found))).set_index("run")
        times.loc[ids.index] = hits.reindex(ids, fill_value=np.inf).to_numpy()
    return times


def expected_running_times(cells: Cells, targets: pd.Series) -> pd.DataFrame:
    """Return each cell's ERT in evaluations and in seconds; infinity if none of its runs succeeded.

    It is the sum of the hitting times and of all that the other runs spent, over the number of successes.
    """
    runs = cells.runs
    times = hitting_times(cells, targets)
    hit = times < np.inf
    by_cell = [runs.problem, runs.config]
    spent = times.where(hit, runs[AXES]).groupby(by_cell).sum()
    hits = hit.groupby(by_cell).sum()
    return (spent / hits).mask(hits == 0, np.inf)
