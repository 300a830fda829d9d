"""What a gradient method sees of a problem: a function of a real vector, whatever lies behind."""

from abc import ABC, abstractmethod

import numpy as np

from algorithms.continuous.problem import ContinuousProblem
from algorithms.problem import Vector
from algorithms.run import Run


class Landscape(ABC):
    """Evaluating a point also reports the solution behind it to the run."""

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


class Box(Landscape):
    """A continuous problem as it stands."""

    def __init__(self, problem: ContinuousProblem, run: Run) -> None:
        super().__init__(run)
        self.dimension = problem.dimension
        self.lower, self.upper = problem.lower, problem.upper
        # The paper's unit variance on a box about ten wide.
        self.noise = (problem.upper - problem.lower) / 10

    def start(self) -> Vector:
        return self.sample(1)[0]

    def sample(self, count: int) -> Vector:
        return self.lower + (self.upper - self.lower) * super().sample(count)

    def clip(self, points: Vector) -> Vector:
        return points.clip(self.lower, self.upper)

    def values(self, points: Vector) -> Vector:
        return np.array([self.run.evaluate(point) for point in points])
