"""The problem as the tunneling methods see it: a cost f to minimise over [-10, 10] in each variable.

That is the box of Tanabe and others' problems. Every problem's box is scaled to it, so that step
lengths and other settings mean the same on any problem. All coordinates in this package are scaled.
"""

from typing import Any, NamedTuple

import numpy as np

from algorithms.continuous.gradients import cost_gradient
from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.problem import Vector
from algorithms.core.run import Run

HALF_WIDTH = 10.0
"""In the scaled box, every variable runs from minus this to plus this."""


class Point(NamedTuple):
    """A place `x` in the scaled box, and the cost `f` there."""

    x: Vector
    f: float


class Surface:
    """Evaluates `problem` at scaled coordinates, and counts the evaluations against `run`.

    A `start` is in the problem's own coordinates, and is evaluated at once.
    """

    def __init__(self, problem: ContinuousProblem, run: Run, start: Any = None) -> None:
        self.problem = problem
        self.run = run
        self.dimension = problem.dimension
        self._centre = problem.lower / 2 + problem.upper / 2
        self._unit = (problem.upper - problem.lower) / (2 * HALF_WIDTH)
        self._last_gradient_at: Vector | None = None
        self._last_gradient = np.empty(0)
        self._unused_start = None if start is None else self._scaled_point(start)

    def next_start(self) -> Point:
        """Return the user's start the first time, if there is one, and otherwise a random point."""
        start = self._unused_start
        self._unused_start = None
        return self.random_point() if start is None else start

    def random_point(self) -> Point:
        """Evaluate a uniform random place in the box."""
        return self.at(self.run.rng.uniform(-HALF_WIDTH, HALF_WIDTH, self.dimension))

    def at(self, x: Vector) -> Point:
        """Evaluate the place `x`, and return it with its cost."""
        return Point(x, self.run.evaluate(self._unscaled(x)))

    def gradient(self, point: Point) -> Vector:
        """Return the gradient of f at the point. Asking for the same point again costs nothing."""
        if point.x is not self._last_gradient_at:
            unscaled = cost_gradient(self.problem, self.run, self._unscaled(point.x), point.f)
            self._last_gradient = unscaled * self._unit
            self._last_gradient_at = point.x
        return self._last_gradient

    def _scaled_point(self, solution: Any) -> Point:
        unit = np.where(self._unit, self._unit, 1)  # a variable with equal bounds has no width
        x = (solution - self._centre) / unit
        return Point(x.clip(-HALF_WIDTH, HALF_WIDTH), self.run.evaluate(solution))

    def _unscaled(self, x: Vector) -> Vector:
        solution = self._centre + self._unit * x  # which may round to just outside the bounds
        return np.minimum(np.maximum(solution, self.problem.lower), self.problem.upper)


def inside(x: Vector) -> bool:
    """Return whether the place `x` lies in the scaled box."""
    return np.abs(x).max() <= HALF_WIDTH


def length(vector: Vector) -> float:
    """Return the vector's Euclidean norm."""
    return float(np.sqrt((vector * vector).sum()))


def axis_direction(k: int, dimension: int) -> tuple[int, int]:
    """Return the axis and sign of the k-th direction in the cycle +x0, -x0, +x1, -x1 and so on."""
    axis = (k // 2) % dimension
    sign = 1 if k % 2 == 0 else -1
    return axis, sign
