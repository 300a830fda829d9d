"""A symmetric travelling salesman problem. A solution is a list of 0-based cities."""

import math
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

MAX_CITIES = 2_000_000


class TSP(Problem):
    """Distances come from `matrix` if there is one; `coordinates` then serve only for drawing.

    A tour's violation is the number of `fixed_edges` that it lacks.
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
        self.coordinates: Vector | None = None if coordinates is None else frozen(coordinates)
        self.matrix: Vector | None = None if matrix is None else frozen(matrix)
        self.metric = metric if matrix is None else "EXPLICIT"
        table = self.coordinates if self.matrix is None else self.matrix
        if table is None:
            raise InputError("a TSP needs coordinates or a distance matrix")
        self.cities = self.dimension = len(table)
        self.fixed_edges = tuple(sorted({(min(edge), max(edge)) for edge in fixed_edges}))
        self.fixed_paths = _paths(self.fixed_edges, self.cities)

    def distance(self, a: Any, b: Any) -> Vector:
        """Between cities, or between arrays of cities that broadcast."""
        if self.matrix is not None:
            return self.matrix[a, b]
        assert self.coordinates is not None
        return METRICS[self.metric].between(self.coordinates[a], self.coordinates[b])

    def all_distances(self) -> Vector:
        """The full matrix, built once. It takes 8 bytes a pair."""

        def build() -> Vector:
            everyone = np.arange(self.cities)
            matrix = np.array([self.distance(city, everyone) for city in everyone])
            np.fill_diagonal(matrix, 0.0)
            return frozen(matrix)

        return self.cached("distances", build) if self.matrix is None else self.matrix

    def score(self, solution: Any) -> Score:
        tour = np.asarray(solution)
        if tour.dtype.kind not in "iu" or not np.array_equal(np.sort(tour), np.arange(self.cities)):
            raise ValueError(f"a tour must hold each of the cities 0 to {self.cities - 1} once")
        following = np.concatenate((tour[1:], tour[:1]))
        length = float(self.distance(tour, following).sum())
        if not self.fixed_edges:
            return Score(length)
        after = following[np.argsort(tour)]
        missing = sum(after[a] != b and after[b] != a for a, b in self.fixed_edges)
        return Score(length, float(missing))

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        if self.coordinates is None:
            landmarks = np.arange(0, self.cities, 1 + self.cities // 200)
            points, caption = (
                layout(self.distance(np.arange(self.cities)[:, None], landmarks)),
                "positions inferred from distances",
            )
        else:  # GEO gives the latitude first
            points, caption = self.coordinates[:, [1, 0] if "GEO" in self.metric else [0, 1]], ""
        steps = np.stack([points[solution], points[np.roll(solution, -1)]], axis=1)
        return View(points=points, segments=steps, caption=caption)

    def standard_file(self) -> InstanceFile:
        """TSPLIB's distances are whole, so others are scaled up until rounding hardly matters."""
        table: Any = self.coordinates if self.matrix is None else self.matrix
        exact = self.metric != EXACT_2D and (self.matrix is None or not (table % 1).any())
        span = float(np.ptp(table, axis=0).max()) or 1.0
        scale = 1.0 if exact else 10.0 ** math.floor(6 - math.log10(span))
        lines = ["NAME : generated", "TYPE : TSP", f"DIMENSION : {self.cities}"]
        lines.append(f"EDGE_WEIGHT_TYPE : {self.metric.replace(EXACT_2D, 'EUC_2D')}")
        if self.matrix is None:
            points = enumerate((scale * table).tolist(), 1)
            lines += ["NODE_COORD_SECTION", *(" ".join(map(repr, [i, *p])) for i, p in points)]
        else:
            lines += ["EDGE_WEIGHT_FORMAT : FULL_MATRIX", "EDGE_WEIGHT_SECTION"]
            lines += [" ".join(f"{d:.0f}" for d in row) for row in scale * table]
        if self.fixed_edges:
            lines += [
                "FIXED_EDGES_SECTION",
                *(f"{a + 1} {b + 1}" for a, b in self.fixed_edges),
                "-1",
            ]
        slack = 0.0 if exact else 0.5 * self.cities / scale
        return InstanceFile("generated.tsp", "\n".join([*lines, "EOF\n"]).encode(), scale, slack)

    def caveat(self) -> str | None:
        if not self.fixed_edges:
            return None
        length = sum(float(self.distance(a, b)) for a, b in self.fixed_edges)
        return (
            f"tour lengths include the fixed edges ({length:g}); "
            "the value TSPLIB publishes for such an instance leaves them out"
        )


def random_tsp(
    *,
    cities: Annotated[int, Field(ge=3, le=MAX_CITIES, description="number of cities")] = 100,
    instance: Annotated[int, Field(ge=0, description="which random instance")] = 0,
) -> TSP:
    """Cities drawn uniformly from the unit square, with unrounded distances."""
    # The extra word keeps a solver with the same seed from drawing the coordinates again.
    return TSP(np.random.default_rng([instance, cities]).random((cities, 2)))


def _paths(edges: tuple[tuple[int, int], ...], cities: int) -> tuple[tuple[int, ...], ...]:
    """The edges joined up into paths."""
    adjacent = defaultdict(list)
    for a, b in edges:
        adjacent[a].append(b)
        adjacent[b].append(a)
    if any(len(others) > 2 for others in adjacent.values()):
        raise InputError("no tour has all the fixed edges: three of them meet at one city")
    paths, seen = [], set()
    for start in sorted(adjacent, key=lambda city: len(adjacent[city])):  # ends first
        path, ahead = [], [] if start in seen else [start]
        while ahead:
            path.append(ahead[0])
            seen.add(ahead[0])
            ahead = [city for city in adjacent[ahead[0]] if city not in seen]
        if path and len(adjacent[start]) == 2 and len(path) < cities:
            raise InputError("no tour has all the fixed edges: some of them form a cycle")
        if path:
            paths.append(tuple(path))
    return tuple(paths)
