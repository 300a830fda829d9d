"""The TSP as a model."""

from typing import Any

from algorithms.core.problem import Score
from algorithms.discrete.modelling.functions import lookup
from algorithms.discrete.modelling.model import DiscreteProblem, Model
from algorithms.tsp.asymmetric import AsymmetricTSP
from algorithms.tsp.problem import TSP


class Tour(DiscreteProblem):
    def __init__(self, tsp: TSP | AsymmetricTSP) -> None:
        super().__init__()
        self._tsp, self.dimension = tsp, tsp.cities

    def score(self, solution: Any) -> Score:
        return self._tsp.score(solution)

    def model(self) -> Model:
        model, distances = Model(), self._tsp.all_distances()
        city = model.permutation(self._tsp.cities)
        steps = [(city[i - 1], city[i]) for i in range(len(city))]
        model.minimise(sum(lookup(distances, a, b) for a, b in steps))
        for edge in self._tsp.fixed_edges:
            ends = [(x == edge[0]) + (x == edge[1]) for x in city]
            model.add(sum(ends[i - 1] * ends[i] for i in range(len(ends))) >= 1, name="fixed edge")
        return model
