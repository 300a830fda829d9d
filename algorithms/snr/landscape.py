"""What a gradient method sees of a problem.

A landscape is a function of a real vector, to be minimised. For a continuous problem it is the
objective itself, which is `Box` below. For a TSP it is one of three formulations, each in a
module of its own, and a point stands for a tour only indirectly.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from algorithms.continuous.gradients import cost_gradient
from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.problem import Vector
from algorithms.core.run import Run


class Landscape(ABC):
    """A function to minimise, which counts its evaluations and reports solutions to `run`.

    Attributes:
        dimension: The length of a point.
        noise: The standard deviation of the noise to add to a point, for all variables or for each.
        lowest: The lowest value so far, in a landscape that reports only its records. It is all
            that a landscape remembers, so a checkpoint holds nothing else of it.
    """

    dimension: int
    noise: Vector | float = 1.0
    lowest: float = np.inf

    def __init__(self, run: Run) -> None:
        self.run = run

    def start(self) -> Vector:
        """Return the point at which a search begins. By default it is the origin."""
        return np.zeros(self.dimension)

    def sample(self, count: int) -> Vector:
        """Return `count` uniform random points as rows. By default they lie in the unit cube."""
        return self.run.rng.random((count, self.dimension))

    def clip(self, points: Vector) -> Vector:
        """Return the nearest points at which the function may be evaluated."""
        return points

    @abstractmethod
    def values(self, points: Vector) -> Vector:
        """Return the function's value at each row of `points`, counting an evaluation for each."""

    def value(self, x: Vector) -> float:
        """Return the function's value at one point, counting one evaluation."""
        return self.values(x[None])[0]

    def gradient(self, x: Vector, value: float) -> Vector:
        """Return the gradient or a subgradient at `x`, where the function has this `value`.

        Not every landscape has one.
        """
        raise NotImplementedError

    def remember_values(self, known: list[float], after_each: Callable[[], None]) -> None:
        """Let an iteration be interrupted in the middle, if the function may be slow.

        The next values are then taken from `known`, as far as it goes. Each one after those is
        evaluated and added to it, and `after_each` is called. By default this does nothing.
        """
        return

    def arrive(self, x: Vector, value: float) -> None:
        """Note that the search has moved to `x`. A landscape may report a solution here, or stop."""
        self.run.log(current=value)


class Box(Landscape):
    """A continuous problem's own cost, within its bounds. Without a `start`, that is random."""

    def __init__(self, problem: ContinuousProblem, run: Run, start: Any = None) -> None:
        super().__init__(run)
        self.dimension = problem.dimension
        self._problem = problem
        self._start = start
        self._width = problem.upper - problem.lower
        self.noise = self._width / 10  # the paper's unit variance on a box about ten wide
        self._known: list[float] = []
        self._next = 0
        self._after_each: Callable[[], None] | None = None

    def start(self) -> Vector:
        """Return the user's starting point, or else a random one."""
        if self._start is None:
            return self.sample(1)[0]
        return np.array(self._start, float)

    def sample(self, count: int) -> Vector:
        """Return `count` uniform random points of the box, whole in the integer variables."""
        lower, integers = self._problem.lower, self._problem.integers
        shares = super().sample(count)
        points = lower + self._width * shares
        if len(integers):
            choices = self._width[integers] + 1
            points[:, integers] = lower[integers] + np.floor(choices * shares[:, integers])
        return points

    def clip(self, points: Vector) -> Vector:
        """Return the nearest points within the problem's bounds."""
        return points.clip(self._problem.lower, self._problem.upper)

    def values(self, points: Vector) -> Vector:
        """Return each row's cost: its objective, negated if the problem maximises."""
        if not self._after_each:
            return np.array([self.run.evaluate(point) for point in points])
        first = self._next
        self._next += len(points)
        for point in points[len(self._known) - first :]:
            self._known.append(self.run.evaluate(point))
            self._after_each()
        return np.array(self._known[first : self._next])

    def remember_values(self, known: list[float], after_each: Callable[[], None]) -> None:
        """Take the next values from `known`, and then add to it, calling `after_each` each time."""
        self._known = known
        self._next = 0
        self._after_each = after_each

    def gradient(self, x: Vector, value: float) -> Vector:
        """Return the cost's gradient at `x`, by differences if the problem does not give it."""
        return cost_gradient(self._problem, self.run, x, value)

    def arrive(self, x: Vector, value: float) -> None:
        """Log the objective at `x`, in the problem's own sense."""
        self.run.log(current=-value if self._problem.sense == "max" else value)
