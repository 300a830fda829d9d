"""The symmetric travelling salesman problem, and the `random-tsp` kind.

A solution is a tour: a list of all the cities, numbered from 0, in the order of their visits.
A fixed edge is a pair of cities that must be next to each other in a tour.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from algorithms.core.errors import InputError
from algorithms.core.problem import InstanceFile, Problem, Score, Vector, frozen
from algorithms.core.view import View, layout
from algorithms.tsp.metrics import EXACT_2D, METRICS
from algorithms.tsp.tsplib_writer import tsplib_file

MAX_CITIES = 2_000_000
_MAX_LANDMARKS = 200
"""Without coordinates, a picture places cities by their distances to at most this many others."""


class TSP(Problem):
    """Find the shortest closed tour that visits every city once.

    A solution is a list of the cities, numbered from 0, in the order of their visits.

    Args:
        coordinates: A row for each city. With a `matrix`, they serve only for drawing.
        metric: How distances follow from coordinates. "EXACT_2D" is the unrounded Euclidean
            distance. The others are TSPLIB's edge weight types, such as "EUC_2D" and "GEO".
        matrix: The distances between all cities, which must be the same both ways.
        fixed_edges: Pairs of cities that must be next to each other in a tour.

    Attributes:
        cities: The number of cities.
        coordinates: A read-only array, or None.
        matrix: A read-only array, or None.
        metric: As given, or "EXPLICIT" if there is a matrix.
        fixed_edges: The pairs in sorted order, each with its lower city first.
        fixed_paths: The fixed edges joined up into paths, each a tuple of cities.

    Raises:
        InputError: If there are neither coordinates nor a matrix, or no tour has all the
            fixed edges.

    Examples:
        >>> problem = TSP([[0, 0], [3, 0], [3, 4], [0, 4]])
        >>> problem.score([0, 1, 2, 3])
        Score(objective=14.0, violation=0.0)
        >>> float(problem.distance(0, 2))
        5.0
    """

    def __init__(
        self,
        coordinates: ArrayLike | None = None,
        metric: str = EXACT_2D,
        *,
        matrix: ArrayLike | None = None,
        fixed_edges: Iterable[tuple[int, int]] = (),
    ) -> None:
        super().__init__()
        # Run ids depend on the names of these attributes, and on the order in which they are set.
        self.coordinates: Vector | None = None if coordinates is None else frozen(coordinates)
        self.matrix: Vector | None = None if matrix is None else frozen(matrix)
        self.metric = metric if matrix is None else "EXPLICIT"
        table = self.coordinates if self.matrix is None else self.matrix
        if table is None:
            raise InputError("a TSP needs coordinates or a distance matrix")
        self.cities = self.dimension = len(table)
        self.fixed_edges = tuple(sorted({(min(edge), max(edge)) for edge in fixed_edges}))
        self.fixed_paths = _join_into_paths(self.fixed_edges, self.cities)

    def distance(self, a: Any, b: Any) -> Vector:
        """Measure between two cities, or between many pairs at once.

        Args:
            a: A city, or an array of cities.
            b: A city, or an array of cities that broadcasts with `a`.

        Returns:
            The distance, or an array of distances in the broadcast shape.
        """
        if self.matrix is not None:
            return self.matrix[a, b]
        assert self.coordinates is not None
        return METRICS[self.metric].between(self.coordinates[a], self.coordinates[b])

    def all_distances(self) -> Vector:
        """Give the distances between all cities. They are worked out once, and take 8 bytes a pair.

        Returns:
            A read-only square array.
        """
        if self.matrix is not None:
            return self.matrix
        return self.cached("distances", self._build_matrix)

    def score(self, solution: Any) -> Score:
        """Measure a tour, including the way back to its first city.

        Args:
            solution: The cities in the order of their visits.

        Returns:
            The tour's length, and as its violation the number of fixed edges that it lacks.

        Raises:
            ValueError: If the tour does not hold each city exactly once.
        """
        tour = np.asarray(solution)
        is_whole = tour.dtype.kind in "iu"
        if not is_whole or not np.array_equal(np.sort(tour), np.arange(self.cities)):
            raise ValueError(f"a tour must hold each of the cities 0 to {self.cities - 1} once")
        following = np.concatenate((tour[1:], tour[:1]))
        length = float(self.distance(tour, following).sum())
        if not self.fixed_edges:
            return Score(length)
        after = following[np.argsort(tour)]  # by city, not by position
        missing = sum(after[a] != b and after[b] != a for a, b in self.fixed_edges)
        return Score(length, float(missing))

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        """Picture a tour. Without coordinates, cities are placed according to their distances.

        Args:
            solution: The tour.
            others: Other runs' tours, which are not drawn.

        Returns:
            The cities as points, and the tour's edges as segments.
        """
        caption = ""
        if self.coordinates is None:
            everyone = np.arange(self.cities)
            landmarks = everyone[:: 1 + self.cities // _MAX_LANDMARKS]
            points = layout(self.distance(everyone[:, None], landmarks))
            caption = "positions inferred from distances"
        elif "GEO" in self.metric:  # these give the latitude first
            points = self.coordinates[:, [1, 0]]
        else:
            points = self.coordinates[:, [0, 1]]
        edges = np.stack([points[solution], points[np.roll(solution, -1)]], axis=1)
        return View(points=points, segments=edges, caption=caption)

    def standard_file(self) -> InstanceFile:
        """Write the problem in TSPLIB's format, whose distances are whole numbers.

        Returns:
            The file. Distances that are not whole are multiplied by its `scale`, so that
            rounding hardly matters.
        """
        table = self.coordinates if self.matrix is None else self.matrix
        assert table is not None
        return tsplib_file(table, self.metric, self.fixed_edges)

    def caveat(self) -> str | None:
        """Warn that TSPLIB's published lengths leave out fixed edges, while ours count them.

        Returns:
            The sentence, or None if there are no fixed edges.
        """
        if not self.fixed_edges:
            return None
        length = sum(float(self.distance(a, b)) for a, b in self.fixed_edges)
        return (
            f"tour lengths include the fixed edges ({length:g}); "
            "the value TSPLIB publishes for such an instance leaves them out"
        )

    def _build_matrix(self) -> Vector:
        everyone = np.arange(self.cities)
        matrix = np.array([self.distance(city, everyone) for city in everyone])
        np.fill_diagonal(matrix, 0.0)  # GEO's rounding puts a city 1 away from itself
        return frozen(matrix)


def random_tsp(
    *,
    cities: Annotated[int, Field(ge=3, le=MAX_CITIES, description="number of cities")] = 100,
    instance: Annotated[int, Field(ge=0, description="which random instance")] = 0,
) -> TSP:
    """Cities drawn uniformly from the unit square, with unrounded distances."""
    # Seeded by `instance` alone, a solver with that seed would draw the coordinates again.
    rng = np.random.default_rng([instance, cities])
    return TSP(rng.random((cities, 2)))


def _join_into_paths(edges: Sequence[tuple[int, int]], cities: int) -> tuple[tuple[int, ...], ...]:
    """Join fixed edges into paths, and refuse them if no tour of so many cities has them all."""
    adjacent = defaultdict(list)
    for a, b in edges:
        adjacent[a].append(b)
        adjacent[b].append(a)
    if any(len(others) > 2 for others in adjacent.values()):
        raise InputError("no tour has all the fixed edges: three of them meet at one city")

    paths = []
    seen: set[int] = set()
    ends_first = sorted(adjacent, key=lambda city: len(adjacent[city]))
    for start in ends_first:
        if start in seen:
            continue
        path = []
        ahead = [start]
        while ahead:
            city = ahead[0]
            path.append(city)
            seen.add(city)
            ahead = [other for other in adjacent[city] if other not in seen]
        is_cycle = len(adjacent[start]) == 2  # a path would have been entered at one of its ends
        if is_cycle and len(path) < cities:
            raise InputError("no tour has all the fixed edges: some of them form a cycle")
        paths.append(tuple(path))
    return tuple(paths)
