"""A travelling salesman problem in which the way back may be longer than the way there."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from algorithms.core.problem import Problem, Score, Vector
from algorithms.core.view import View
from algorithms.tsp.problem import TSP


class AsymmetricTSP(Problem):
    """Find the shortest tour, where `matrix[a, b]` is the distance from city a to city b.

    It is no subclass of `TSP`, because solvers for that class reverse stretches of a tour
    and take their length to stay the same.
    """

    misfit = "It needs symmetric distances; use tabu or annealing."
    """The advice that is given when a solver does not take this class."""
    fixed_edges = ()

    def __init__(self, matrix: ArrayLike) -> None:
        super().__init__()
        self._tours = TSP(matrix=matrix)  # scoring follows the tour's direction, so it serves here
        self.matrix = self._tours.all_distances()
        self.cities = self.dimension = len(self.matrix)

    def distance(self, a: Any, b: Any) -> Vector:
        """Return the distance from `a` to `b`, which are cities or arrays that broadcast."""
        return self.matrix[a, b]

    def all_distances(self) -> Vector:
        """Return the read-only matrix, with a row for each city of departure."""
        return self.matrix

    def score(self, solution: Any) -> Score:
        """Return the length of the closed tour that visits the cities in the given order."""
        return self._tours.score(solution)

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        """Return a picture of the tour, with cities placed by the mean of the two directions."""
        return TSP(matrix=(self.matrix + self.matrix.T) / 2).view(solution)
