"""The Hopfield-Tank formulation of the TSP, which Okano and Koda call TSP/HT (their section 3.1).

A point is a square matrix x, flattened, with a row for each city and a column for each position
in the tour. The output g = (1 + tanh x) / 2 lies between 0 and 1, and says how much that city is
at that position. The value of a point is the network's energy, which is low for a short tour.
"""

import numpy as np

from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.snr.landscape import Landscape
from algorithms.tsp.problem import TSP

A, B, C, D = 5.0, 5.0, 1.0, 4.0
"""The paper's weights for the four terms of the energy."""
_MEAN_DISTANCE = 0.5214  # between random points of the unit square, for which A to D were chosen
_START_DEVIATION = 0.5
_LIMIT = 10
_CITY, _POSITION = 1, 2  # axes of the outputs, after one for the points


class HopfieldTank(Landscape):
    """The energy of a Hopfield-Tank network.

    Attributes:
        distances: The problem's, scaled to have the mean that the paper's instances have.
    """

    def __init__(self, problem: TSP, run: Run) -> None:
        super().__init__(run)
        n = problem.cities
        self.dimension = n * n
        self._problem = problem
        distances = problem.all_distances()
        self.distances = distances * (_MEAN_DISTANCE * n * (n - 1) / (distances.sum() or 1))

    def start(self) -> Vector:
        """Return a random point whose outputs are all near one half."""
        return self.run.rng.normal(0, _START_DEVIATION, self.dimension)

    def clip(self, points: Vector) -> Vector:
        """Return the points held within [-10, 10], beyond which the outputs hardly change."""
        return points.clip(-_LIMIT, _LIMIT)

    def values(self, points: Vector) -> Vector:
        """Return the energy (eq. 5) at each row."""
        g = self._outputs(points)
        city_not_once = ((g.sum(axis=_POSITION) - 1) ** 2).sum(axis=1)
        position_not_once = ((g.sum(axis=_CITY) - 1) ** 2).sum(axis=1)
        undecided = (2 * g * (1 - g)).sum(axis=(_CITY, _POSITION))
        twice_length = (g * self._distance_to_adjacent(g)).sum(axis=(_CITY, _POSITION))
        self.run.spend(min(len(points), self.run.remaining))
        return (
            A / 2 * city_not_once + B / 2 * position_not_once + C * undecided + D / 2 * twice_length
        )

    def gradient(self, x: Vector, value: float) -> Vector:
        """Return the exact gradient of the energy at `x`."""
        g = self._outputs(x)
        by_output = (
            A * (g.sum(axis=_POSITION, keepdims=True) - 1)
            + B * (g.sum(axis=_CITY, keepdims=True) - 1)
            + C * (2 - 4 * g)
            + D * self._distance_to_adjacent(g)
        )
        return (by_output * 2 * g * (1 - g)).ravel()  # the derivative of g is 2g(1 - g)

    def arrive(self, x: Vector, value: float) -> None:
        """Log the energy. Once cities and positions all pick each other, report that tour and stop."""
        self.run.log(current=value)
        matrix = x.reshape(self.distances.shape)
        city_at = matrix.argmax(axis=0)
        position_of = matrix.argmax(axis=1)
        if (city_at[position_of] == np.arange(len(matrix))).all():
            self.run.report(city_at, self._problem.objective(city_at), evaluations=0)
            self.run.stop("converged")

    def _outputs(self, points: Vector) -> Vector:
        return (1 + np.tanh(points.reshape(-1, *self.distances.shape))) / 2

    def _distance_to_adjacent(self, g: Vector) -> Vector:
        """For each city and position, sum its distances to whatever is just before and after."""
        return self.distances @ (np.roll(g, 1, axis=_POSITION) + np.roll(g, -1, axis=_POSITION))
