"""A travelling salesman problem in which the way back may be longer."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from algorithms.core.problem import Problem, Score, Vector
from algorithms.core.view import View
from algorithms.tsp.problem import TSP


class AsymmetricTSP(Problem):
    """`matrix[a, b]` is the distance from a to b. It is no `TSP`, whose solvers turn stretches round."""

    misfit = "It needs symmetric distances; use tabu or annealing."
    fixed_edges = ()

    def __init__(self, matrix: ArrayLike) -> None:
        super().__init__()
        self._tours = TSP(matrix=matrix)
        self.matrix = self._tours.all_distances()
        self.cities = self.dimension = len(self.matrix)

    def distance(self, a: Any, b: Any) -> Vector:
        return self.matrix[a, b]

    def all_distances(self) -> Vector:
        return self.matrix

    def score(self, solution: Any) -> Score:
        return self._tours.score(solution)

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        return TSP(matrix=(self.matrix + self.matrix.T) / 2).view(solution)
