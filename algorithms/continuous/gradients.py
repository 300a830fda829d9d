"""Gives solvers the gradient of a continuous problem's cost.

The cost is what `run.evaluate` returns: the objective, negated if the problem maximises.
"""

import math

import numpy as np

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.problem import Vector
from algorithms.core.run import Run

_RELATIVE_STEP = 1.5e-8  # the square root of the machine's precision


def cost_gradient(problem: ContinuousProblem, run: Run, x: Vector, cost: float) -> Vector:
    """Return the gradient at `x`, where the cost is `cost`. A slope that is not finite becomes 0.

    It comes from the problem's `gradient` if there is one. Otherwise it is estimated from
    differences, which take one of the run's evaluations for each variable.
    """
    if not problem.gradient:
        return _by_differences(problem, run, x, cost)
    gradient = np.asarray(problem.gradient(x), float).reshape(x.shape)
    if problem.sense == "max":
        gradient = -gradient
    return np.nan_to_num(gradient, posinf=0.0, neginf=0.0)


def _by_differences(problem: ContinuousProblem, run: Run, x: Vector, cost: float) -> Vector:
    """Step forwards in each variable, or backwards where that would leave the box."""
    gradient = np.zeros(len(x))
    probe = x.copy()
    for i, (value, low, high) in enumerate(zip(x, problem.lower, problem.upper, strict=True)):
        step = _RELATIVE_STEP * max(abs(value), (high - low) / 10)
        moved = value + step if value + step <= high else max(value - step, low)
        if moved == value:  # the bounds leave no room
            continue
        probe[i] = moved
        slope = (run.evaluate(probe) - cost) / float(moved - value)
        probe[i] = value
        if math.isfinite(slope):
            gradient[i] = slope
    return gradient
