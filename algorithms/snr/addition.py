"""TSP/add (section 4.2): x holds the cities' priorities for the addition heuristic."""

import numpy as np

from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.snr.landscape import Landscape
from algorithms.tsp import addition
from algorithms.tsp.local_search import LocalSearch
from algorithms.tsp.problem import TSP

_CITIES_PER_SLICE = 30_000  # a few milliseconds


class Addition(Landscape):
    def __init__(self, problem: TSP, run: Run, polish: bool) -> None:
        super().__init__(run)
        self.dimension = problem.cities
        self._space, self._start, self._tour = addition.prepare(problem)
        self._shortest = np.inf
        self._polisher = LocalSearch(problem, run) if polish and problem.cities > 3 else None

    def values(self, points: Vector) -> Vector:
        lengths = np.empty(len(points))
        row = 0
        while row < len(points):
            end = row + min(self.run.remaining, 1 + _CITIES_PER_SLICE // self.dimension)
            done = addition.lengths_until_better(
                self._space, self._start, self._tour, points[row:end], lengths[row:], self._shortest
            )
            row += done
            if lengths[row - 1] < self._shortest:
                self._shortest = lengths[row - 1]
                tour = addition.visiting_order(self._tour.after)
                self.run.report(tour, self._shortest, evaluations=done)
            else:
                self.run.spend(done)
        return lengths

    def arrive(self, x: Vector, value: float) -> None:
        """Polishing leaves the path of the search as it is."""
        self.run.log(current=value)
        if self._polisher:
            addition.lengths_until_better(
                self._space, self._start, self._tour, x[None], np.empty(1), 0.0
            )
            self._polisher.descend(addition.visiting_order(self._tour.after))
