"""TSP/HK (section 3.2): x holds a penalty per city, and the function is minus the 1-tree bound."""

import numpy as np

from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.snr.landscape import Landscape
from algorithms.tsp.christofides import tours_from_tree
from algorithms.tsp.one_tree import one_tree
from algorithms.tsp.problem import TSP

# A 1-tree's mean edge for 100 random cities in a square of side 1,000, where the paper's unit noise
# and step lengths work. Every instance is measured in units that give it this mean.
_MEAN_EDGE = 68.0
_ROUNDING = 1e-12


class HeldKarp(Landscape):
    def __init__(self, problem: TSP, run: Run) -> None:
        super().__init__(run)
        self._problem, self._distances = problem, problem.all_distances()
        self.dimension = n = problem.cities
        self._unit = abs(one_tree(self._distances, np.zeros(n))[0]) / (n * _MEAN_EDGE) or 1.0
        self._bound = -np.inf

    def values(self, points: Vector) -> Vector:
        """Eq. 7 without its constant L."""
        values = np.empty(len(points))
        for row, x in enumerate(points):
            bound = one_tree(self._distances, self._unit * x)[0]
            if bound > self._bound:
                self._bound = bound
                self.run.log(lower_bound=bound - _ROUNDING * abs(bound))
                self.run.bound(bound - _ROUNDING * abs(bound))
            if not self.run.best:  # so that even the smallest budget gives a tour
                self._offer_tour(x)
            values[row] = -bound
            self.run.spend(1)
        return values

    def gradient(self, x: Vector, value: float) -> Vector:
        edges = one_tree(self._distances, self._unit * x)[1]
        return (2 - np.bincount(edges.ravel())).astype(float)

    def arrive(self, x: Vector, value: float) -> None:
        self._offer_tour(x)
        assert self.run.best
        if self.run.best.objective - self._bound <= _ROUNDING * abs(self._bound):
            self.run.stop("optimal")

    def _offer_tour(self, x: Vector) -> None:
        tours = tours_from_tree(self._distances, one_tree(self._distances, self._unit * x)[1])
        lengths = [self._problem.objective(tour) for tour in tours]
        self.run.log(ch_tour=lengths[0])
        self.run.report(tours[np.argmin(lengths)], min(lengths), evaluations=0)
