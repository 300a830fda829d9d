"""The gradient of the cost that `run.evaluate` returns."""

import math

import numpy as np

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.problem import Vector
from algorithms.core.run import Run

_STEP = 1.5e-8  # the square root of the machine's precision


def cost_gradient(problem: ContinuousProblem, run: Run, x: Vector, cost: float) -> Vector:
    """The problem's own, or else by forward differences in the box, each of them an evaluation."""
    if problem.gradient:
        given = np.asarray(problem.gradient(x), float).reshape(x.shape)
        return np.nan_to_num(-given if problem.sense == "max" else given, posinf=0.0, neginf=0.0)
    gradient, probe = np.zeros(len(x)), x.copy()
    for i, (here, low, high) in enumerate(zip(x, problem.lower, problem.upper, strict=True)):
        step = _STEP * max(abs(here), (high - low) / 10)
        there = here + step if here + step <= high else max(here - step, low)
        if there != here:
            probe[i] = there
            slope = (run.evaluate(probe) - cost) / float(there - here)
            gradient[i], probe[i] = slope if math.isfinite(slope) else 0.0, here
    return gradient
