"""When runs reach a target, and the expected running time that follows."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner.analysis.data import SweepData
from storage import arrays

AXES = ["evaluations", "seconds"]


def gap_targets(reference: Vector, gap: float) -> Vector:
    if not gap >= 0:
        raise InputError(f"the target gap must be 0 or more, not {gap}")
    scale = np.where(reference == 0, 1, np.abs(reference))
    # Published values are rounded, and sums differ in their last digits.
    return reference + gap * scale + 1e-12 * np.abs(reference)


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
