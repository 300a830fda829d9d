"""When runs reach a target, and the expected running time that follows."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner.analysis.data import AXES, SweepData
from storage import arrays

DEFAULT_TARGET_GAP = 0.01


class Targets(NamedTuple):
    costs: Vector
    """By problem; NaN where there is nothing to measure from."""
    text: str


def targets_of(
    data: SweepData, reference: Vector, gap: float | None, objective: float | None = None
) -> Targets:
    """What counts as success: what the user asks for, or else the sweep's own target."""
    if objective is not None:
        return Targets(data.sign * objective, f"an objective of {objective:g}")
    if gap is None and data.has_target:
        costs = np.full(len(data.problems), np.nan)
        np.fmax.at(costs, data.runs.problem, data.sign[data.runs.problem] * data.limit("target"))
        text = "the sweep's target"
    else:
        gap = DEFAULT_TARGET_GAP if gap is None else gap
        if not gap >= 0:
            raise InputError(f"the target gap must be 0 or more, not {gap}")
        costs, text = reference + gap * data.scale(reference), f"a gap of {gap:g}"
    # Published values are rounded, and sums differ in their last digits.
    return Targets(costs + np.where(data.absolute, 0, 1e-12 * np.abs(reference)), text)


def hitting_times(data: SweepData, targets: Vector) -> pd.DataFrame:
    """Each run's evaluations and seconds when it first met its problem's target cost, or infinity."""
    times = np.full((len(data.runs), 2), np.inf)
    successes = data.runs[data.runs.cost <= targets[data.runs.problem]]
    for problem, ids in successes.groupby("problem").id:
        sign, target = float(data.sign[problem]), float(targets[problem])
        hits = np.concatenate(
            list(arrays.first_hits(data.store, np.unique(ids).tolist(), sign, target))
        )
        hits = hits[np.argsort(hits["run"])]
        rows, at = data.rows_of(hits["run"], ids)
        times[rows] = np.column_stack([hits[axis][at] for axis in AXES])
    return pd.DataFrame(times, columns=AXES)


def expected_running_time(group: ArrayLike, groups: int, hit: Vector, spent: Vector) -> Vector:
    """The hitting times, plus what the other runs spent, over the number of successes."""
    success = np.isfinite(hit)
    cost = np.bincount(group, np.where(success, hit, np.nan_to_num(spent)), groups)
    successes = np.bincount(group, success, groups)
    return np.divide(cost, successes, out=np.full(groups, np.inf), where=successes > 0)
