"""The few edges at each city that local search may add."""

import numpy as np
from scipy.spatial import Delaunay, QhullError

from algorithms.tsp.geometry import Geometry, geometry
from algorithms.tsp.problem import TSP

_NEAREST_IN_THE_PLANE = 5
_WIDTH = 12


def candidates(problem: TSP) -> Geometry:
    """Nearest first; a short row ends in infinite distances."""
    return problem.cached("candidates", lambda: _build(problem))


def _build(problem: TSP) -> Geometry:
    """Nearest neighbours never leave a cluster, so Delaunay edges join them where there is a plane."""
    space, n, points = geometry(problem, _WIDTH), problem.cities, problem.coordinates
    if points is None or problem.matrix is not None or points.shape[1] != 2:
        return space
    try:
        first, others = Delaunay(points).vertex_neighbor_vertices
    except QhullError:  # all on one line
        return space
    nearest = space.neighbours[:, :_NEAREST_IN_THE_PLANE]
    cities = np.arange(n)
    tails = np.concatenate([np.repeat(cities, np.diff(first)), np.repeat(cities, nearest.shape[1])])
    a, b = np.divmod(np.unique(tails * n + np.concatenate([others, nearest.ravel()])), n)
    lengths = problem.distance(a, b)
    order = np.lexsort((lengths, a))
    place = np.arange(len(a)) - np.searchsorted(a, a)
    kept, place = order[place < _WIDTH], place[place < _WIDTH]
    neighbours, reach = np.zeros((n, _WIDTH), np.int32), np.full((n, _WIDTH), np.inf)
    neighbours[a[kept], place], reach[a[kept], place] = b[kept], lengths[kept]
    return space._replace(neighbours=neighbours, reach=reach)
