"""The travelling salesman problem as a model, so that `tabu` and `annealing` can search it."""

from typing import Any

from algorithms.core.problem import Score
from algorithms.discrete.modelling.functions import lookup
from algorithms.discrete.modelling.model import DiscreteProblem, Model
from algorithms.tsp.asymmetric import AsymmetricTSP
from algorithms.tsp.problem import TSP


class Tour(DiscreteProblem):
    """A TSP whose solution is a permutation of its cities, in the order of visiting."""

    def __init__(self, tsp: TSP | AsymmetricTSP) -> None:
        super().__init__()
        self._tsp = tsp
        self.dimension = tsp.cities

    def score(self, solution: Any) -> Score:
        """Return the TSP's own score for the tour."""
        return self._tsp.score(solution)

    def model(self) -> Model:
        """Return a model that minimises the length, with a constraint for each fixed edge."""
        model = Model()
        distances = self._tsp.all_distances()
        city = model.permutation(self._tsp.cities)
        stops = range(len(city))
        model.minimise(sum(lookup(distances, city[i - 1], city[i]) for i in stops))
        for a, b in self._tsp.fixed_edges:
            is_end = [(x == a) + (x == b) for x in city]
            model.add(sum(is_end[i - 1] * is_end[i] for i in stops) >= 1, name="fixed edge")
        return model
