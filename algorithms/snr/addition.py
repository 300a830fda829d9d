"""The addition formulation of the TSP, which Okano and Koda call TSP/add (their section 4.2).

A point holds a priority for each city. Its value is the length of the tour that the addition
heuristic builds when it takes the cities in order of priority.
"""

import numpy as np

from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.snr.landscape import Landscape
from algorithms.tsp.heuristics.addition import AdditionHeuristic
from algorithms.tsp.local_search import LocalSearch
from algorithms.tsp.problem import TSP

_CITIES_PER_SLICE = 30_000
"""The budget is checked after adding about this many cities, which takes a few milliseconds."""


class Addition(Landscape):
    """Tour length by priorities. With `polish`, Lin-Kernighan also improves each iterate's tour."""

    def __init__(self, problem: TSP, run: Run, polish: bool) -> None:
        super().__init__(run)
        self.dimension = problem.cities
        self._heuristic = AdditionHeuristic(problem)
        self._polisher = LocalSearch(problem, run) if polish and problem.cities > 3 else None

    def values(self, points: Vector) -> Vector:
        """Return the length of each row's tour (eq. 8), and report each that is the shortest yet."""
        lengths = np.empty(len(points))
        rows_per_slice = 1 + _CITIES_PER_SLICE // self.dimension
        row = 0
        while row < len(points):
            end = row + min(self.run.remaining, rows_per_slice)
            built = self._heuristic.build_until_shorter(points[row:end], lengths[row:], self.lowest)
            row += built
            if lengths[row - 1] < self.lowest:
                self.lowest = lengths[row - 1]
                self.run.report(self._heuristic.last_tour(), self.lowest, evaluations=built)
            else:
                self.run.spend(built)
        return lengths

    def arrive(self, x: Vector, value: float) -> None:
        """Log the length at `x`, and polish its tour. That leaves the search's path as it is."""
        self.run.log(current=value)
        if self._polisher:
            self._heuristic.build(x)
            self._polisher.descend(self._heuristic.last_tour())
