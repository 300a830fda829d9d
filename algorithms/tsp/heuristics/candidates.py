"""The candidate edges: the few edges at each city that Lin-Kernighan may add to a tour.

In general they lead to the city's nearest neighbours. But nearest neighbours never leave a
cluster, so for cities in a plane, edges of the Delaunay triangulation replace the further ones.

A geometry holds the distances, and each city's neighbours in order of distance, in a form that
kernels can read. An edge leads from its tail to its head.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, QhullError

from algorithms.tsp.heuristics.geometry import Cities, Geometry, geometry_of
from algorithms.tsp.problem import TSP

_MAX_CANDIDATES = 12
_NEAREST_IN_THE_PLANE = 5
"""So many nearest neighbours stay candidates beside the edges of the triangulation."""

_Indices = NDArray[np.int64]


def candidate_geometry(problem: TSP) -> Geometry:
    """Return a geometry whose neighbours are each city's candidates. It is built once.

    The row of a city with few candidates ends in infinite distances.
    """
    return problem.cached("candidates", lambda: _build(problem))


def _build(problem: TSP) -> Geometry:
    geometry = geometry_of(problem, _MAX_CANDIDATES)
    points = problem.coordinates
    if points is None or problem.matrix is not None or points.shape[1] != 2:
        return geometry
    try:
        triangulation = Delaunay(points)
    except QhullError:  # the cities all lie on one line
        return geometry
    tails, heads = _edges_of_either(triangulation, geometry.neighbours[:, :_NEAREST_IN_THE_PLANE])

    lengths = problem.distance(tails, heads)
    by_tail_and_length = np.lexsort((lengths, tails))
    heads, lengths = heads[by_tail_and_length], lengths[by_tail_and_length]  # tails were sorted
    rank = np.arange(len(tails)) - np.searchsorted(tails, tails)  # among the edges of one tail
    kept = rank < _MAX_CANDIDATES

    neighbours = np.zeros((problem.cities, _MAX_CANDIDATES), np.int32)
    distances = np.full((problem.cities, _MAX_CANDIDATES), np.inf)
    neighbours[tails[kept], rank[kept]] = heads[kept]
    distances[tails[kept], rank[kept]] = lengths[kept]
    return geometry._replace(neighbours=neighbours, neighbour_distances=distances)


def _edges_of_either(triangulation: Delaunay, nearest: Cities) -> tuple[_Indices, _Indices]:
    """Return the tails and heads of the edges that are in either, once each and sorted by tail."""
    n, width = nearest.shape
    cities = np.arange(n)
    row_starts, delaunay_heads = triangulation.vertex_neighbor_vertices
    tails = np.concatenate([np.repeat(cities, np.diff(row_starts)), np.repeat(cities, width)])
    heads = np.concatenate([delaunay_heads, nearest.ravel()])
    edge_numbers = np.unique(tails * n + heads)
    return np.divmod(edge_numbers, n)
