"""What a gradient method sees of a problem: a function of a real vector, whatever lies behind."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from algorithms.continuous.gradients import cost_gradient
from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.problem import Vector
from algorithms.core.run import Run


class Landscape(ABC):
    """A function to minimise, which counts its evaluations and reports solutions to the run."""

    dimension: int
    noise: Vector | float = 1.0
    """The standard deviation of noise that suits the function."""

    def __init__(self, run: Run) -> None:
        self.run = run

    def start(self) -> Vector:
        return np.zeros(self.dimension)

    def sample(self, count: int) -> Vector:
        """Random points, one per row."""
        return self.run.rng.random((count, self.dimension))

    def clip(self, points: Vector) -> Vector:
        return points

    @abstractmethod
    def values(self, points: Vector) -> Vector:
        """The function at each row."""

    def gradient(self, x: Vector, value: float) -> Vector:
        """The exact gradient or a subgradient, for the landscapes that have one."""
        raise NotImplementedError

    def arrive(self, x: Vector, value: float) -> None:
        """The search has moved to x."""
        self.run.log(current=value)


class Box(Landscape):
    """A continuous problem as it stands."""

    def __init__(self, problem: ContinuousProblem, run: Run, start: Any = None) -> None:
        super().__init__(run)
        self.dimension = problem.dimension
        self._problem, self._start = problem, start
        self._width = problem.upper - problem.lower
        self.noise = self._width / 10  # the paper's unit variance on a box about ten wide

    def start(self) -> Vector:
        return self.sample(1)[0] if self._start is None else np.array(self._start, float)

    def sample(self, count: int) -> Vector:
        lower, whole, shares = self._problem.lower, self._problem.integers, super().sample(count)
        points = lower + self._width * shares
        if len(whole):
            points[:, whole] = lower[whole] + np.floor((self._width[whole] + 1) * shares[:, whole])
        return points

    def clip(self, points: Vector) -> Vector:
        return points.clip(self._problem.lower, self._problem.upper)

    def values(self, points: Vector) -> Vector:
        return np.array([self.run.evaluate(point) for point in points])

    def gradient(self, x: Vector, value: float) -> Vector:
        return cost_gradient(self._problem, self.run, x, value)

    def arrive(self, x: Vector, value: float) -> None:
        self.run.log(current=-value if self._problem.sense == "max" else value)
