"""The table of the constraints' limits and weights, and what a constraint's value costs by it.

The table has a row for each constraint, after a first row for the objective that is not used.
A search has its own copy, in which it changes the weights and prices of the hard constraints.
"""

from collections.abc import Sequence

import numpy as np

from algorithms.core.problem import Vector
from algorithms.discrete.modelling.model import Constraint
from algorithms.jit.decorators import inlined

# The table's columns.
LOW, HIGH = 0, 1
WEIGHT_BELOW, WEIGHT_ABOVE = 2, 3  # the cost of each unit beyond a limit
PRICE = 4  # the cost of each unit of the value, wherever it lies: a Lagrange multiplier
TOLERANCE = 5


def limits_table(rows: Sequence[Constraint]) -> Vector:
    """Return the table for these constraints. Hard ones begin with weights of 1, and none has a price."""
    return np.array(
        [(row.low, row.high, *(row.weights or (1, 1)), 0, row.tolerance) for row in rows], float
    )


@inlined
def penalty(limits: Vector, row: int, value: float) -> float:
    """Return the weighted distance of `value` from the row's limits."""
    below = limits[row, LOW] - value
    above = value - limits[row, HIGH]
    below = below if below > 0 else 0.0
    above = above if above > 0 else 0.0
    return limits[row, WEIGHT_BELOW] * below + limits[row, WEIGHT_ABOVE] * above


@inlined
def miss(limits: Vector, row: int, value: float) -> float:
    """Return the distance of `value` from the row's limits, or 0 if that is within its tolerance."""
    amount = max(limits[row, LOW] - value, value - limits[row, HIGH])
    return amount if amount > limits[row, TOLERANCE] else 0.0
