"""TSP/HT (section 3.1): x[X, i] says how much city X is the i-th of the tour."""

import numpy as np

from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.snr.landscape import Landscape
from algorithms.tsp.problem import TSP

A, B, C, D = 5.0, 5.0, 1.0, 4.0
_MEAN_DISTANCE = 0.5214  # between random points of the unit square, for which A to D were chosen


class HopfieldTank(Landscape):
    def __init__(self, problem: TSP, run: Run) -> None:
        super().__init__(run)
        self._problem, n = problem, problem.cities
        self.dimension = n * n
        d = problem.all_distances()
        self.distances = d * (_MEAN_DISTANCE * n * (n - 1) / (d.sum() or 1))

    def start(self) -> Vector:
        return self.run.rng.normal(0, 0.5, self.dimension)

    def clip(self, points: Vector) -> Vector:
        return points.clip(-10, 10)

    def values(self, points: Vector) -> Vector:
        g = self._outputs(points)
        energy = (  # eq. 5
            A / 2 * ((g.sum(axis=2) - 1) ** 2).sum(axis=1)
            + B / 2 * ((g.sum(axis=1) - 1) ** 2).sum(axis=1)
            + C * (2 * g * (1 - g)).sum(axis=(1, 2))
            + D / 2 * (g * self._pull(g)).sum(axis=(1, 2))
        )
        self.run.spend(min(len(points), self.run.remaining))
        return energy

    def gradient(self, x: Vector, value: float) -> Vector:
        g = self._outputs(x)
        by_g = (
            A * (g.sum(axis=2, keepdims=True) - 1)
            + B * (g.sum(axis=1, keepdims=True) - 1)
            + C * (2 - 4 * g)
            + D * self._pull(g)
        )
        return (by_g * 2 * g * (1 - g)).ravel()

    def arrive(self, x: Vector, value: float) -> None:
        """The search has converged once cities and positions all pick each other."""
        self.run.log(current=value)
        x = x.reshape(self.distances.shape)
        tour, position = x.argmax(axis=0), x.argmax(axis=1)
        if (tour[position] == np.arange(len(tour))).all():
            self.run.report(tour, self._problem.objective(tour), evaluations=0)
            self.run.stop("converged")

    def _outputs(self, points: Vector) -> Vector:
        return (1 + np.tanh(points.reshape(-1, *self.distances.shape))) / 2

    def _pull(self, g: Vector) -> Vector:
        return self.distances @ (np.roll(g, 1, axis=2) + np.roll(g, -1, axis=2))
