"""The problem as the tunneling methods see it."""

from typing import Any, NamedTuple

import numpy as np

from algorithms.continuous.gradients import cost_gradient
from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.problem import Vector
from algorithms.core.run import Run

HALF_WIDTH = 10.0


class Point(NamedTuple):
    x: Vector
    f: float


class Surface:
    """Every box becomes the paper's, [-10, 10], so that lengths mean the same on any problem."""

    def __init__(self, problem: ContinuousProblem, run: Run, start: Any = None) -> None:
        self.problem, self.run, self.dimension = problem, run, problem.dimension
        self._centre = problem.lower / 2 + problem.upper / 2
        self._unit = (problem.upper - problem.lower) / (2 * HALF_WIDTH)
        self._last: tuple[Vector, Vector] | None = None
        self._start = None if start is None else self._scaled(start)

    def next_start(self) -> Point:
        """The user's, and after that random ones."""
        first, self._start = self._start, None
        return first or self.random_point()

    def at(self, x: Vector) -> Point:
        return Point(x, self.run.evaluate(self._real(x)))

    def gradient(self, point: Point) -> Vector:
        if self._last is None or self._last[0] is not point.x:
            found = cost_gradient(self.problem, self.run, self._real(point.x), point.f)
            self._last = point.x, found * self._unit
        return self._last[1]

    def random_point(self) -> Point:
        return self.at(self.run.rng.uniform(-HALF_WIDTH, HALF_WIDTH, self.dimension))

    def _scaled(self, start: Any) -> Point:
        x = (start - self._centre) / np.where(self._unit, self._unit, 1)
        return Point(x.clip(-HALF_WIDTH, HALF_WIDTH), self.run.evaluate(start))

    def _real(self, x: Vector) -> Vector:
        real = self._centre + self._unit * x  # which may round to just outside the box
        return np.minimum(np.maximum(real, self.problem.lower), self.problem.upper)


def inside(x: Vector) -> bool:
    return np.abs(x).max() <= HALF_WIDTH


def length(vector: Vector) -> float:
    return float(np.sqrt((vector * vector).sum()))
