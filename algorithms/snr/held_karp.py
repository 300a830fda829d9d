"""The Held-Karp formulation of the TSP, which Okano and Koda call TSP/HK (their section 3.2).

A point holds a penalty for each city, which is added to the cost of that city's edges. A 1-tree is
a spanning tree with one more edge, and the cheapest one gives a lower bound on all tours. The value
of a point is minus that bound, so descending raises it. Tours are made from the 1-trees on the way.
"""

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.snr.landscape import Landscape
from algorithms.tsp.heuristics.christofides import tours_from_tree
from algorithms.tsp.heuristics.one_tree import one_tree
from algorithms.tsp.problem import TSP

# A 1-tree's mean edge for 100 random cities in a square of side 1,000, where the paper's unit noise
# and step lengths work. Every instance is measured in units that give it this mean.
_MEAN_EDGE = 68.0
_RELATIVE_ROUNDING = 1e-12


class HeldKarp(Landscape):
    """Minus the 1-tree bound, as a function of the cities' penalties."""

    def __init__(self, problem: TSP, run: Run) -> None:
        super().__init__(run)
        self.dimension = problem.cities
        self._problem = problem
        self._distances = problem.all_distances()
        plain_bound, _ = one_tree(self._distances, np.zeros(problem.cities))
        self._unit = abs(plain_bound) / (problem.cities * _MEAN_EDGE) or 1.0

    def values(self, points: Vector) -> Vector:
        """Return eq. 7 for each row, without its constant L, and report each better bound."""
        values = np.empty(len(points))
        for row, x in enumerate(points):
            bound, _ = self._one_tree(x)
            if -bound < self.lowest:
                self.lowest = -bound
                safe_bound = bound - _RELATIVE_ROUNDING * abs(bound)
                self.run.log(lower_bound=safe_bound)
                self.run.bound(safe_bound)
            if not self.run.best:  # so that even the smallest budget gives a tour
                self._report_tour(x)
            values[row] = -bound
            self.run.spend(1)
        return values

    def gradient(self, x: Vector, value: float) -> Vector:
        """Return a subgradient at `x`: for each city, 2 less its degree in the 1-tree."""
        _, edges = self._one_tree(x)
        degrees = np.bincount(edges.ravel())
        return (2 - degrees).astype(float)

    def arrive(self, x: Vector, value: float) -> None:
        """Report a tour made from the 1-tree at `x`, and stop if the best tour meets the bound."""
        self._report_tour(x)
        assert self.run.best
        best_bound = -self.lowest
        if self.run.best.objective - best_bound <= _RELATIVE_ROUNDING * abs(best_bound):
            self.run.stop("optimal")

    def _one_tree(self, x: Vector) -> tuple[float, NDArray[np.int64]]:
        return one_tree(self._distances, self._unit * x)

    def _report_tour(self, x: Vector) -> None:
        _, edges = self._one_tree(x)
        tours = tours_from_tree(self._distances, edges)
        lengths = [self._problem.objective(tour) for tour in tours]
        self.run.log(ch_tour=lengths[0])  # the first is the paper's CH(x)
        self.run.report(tours[np.argmin(lengths)], min(lengths), evaluations=0)
