"""The best solution so far, which the kernels keep by themselves so that reporting it can wait."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.flat import Indices
from algorithms.jit.decorators import inlined

EVALUATIONS, STEPS, COMMITS, LAST, UNREPORTED, FEASIBLE_AT, NEXT_REVIEW = range(7)
COST, VIOLATION, ENOUGH = range(3)


class Record(NamedTuple):
    counts: NDArray[np.int64]
    """LAST is the budget's last evaluation, which a step may overshoot."""
    best: Vector
    """Its COST and VIOLATION, and the cost that is ENOUGH to stop at."""
    slot: Indices


@inlined
def improves(record: Record, cost: float, violation: float) -> bool:
    if violation or record.best[VIOLATION]:
        better = violation < record.best[VIOLATION] * (1 - 1e-13)
    else:
        better = cost < record.best[COST] - 1e-15 * abs(cost)
    return better and record.counts[EVALUATIONS] <= record.counts[LAST]


@inlined
def keep(record: Record, cost: float, violation: float) -> bool:
    """Once `slot` is filled in. Returns whether it must be reported at once."""
    record.best[COST], record.best[VIOLATION], record.counts[UNREPORTED] = cost, violation, 1
    return not violation and cost <= record.best[ENOUGH]
