"""The greedy-edge tour, from which Lin-Kernighan starts.

Edges are taken from the shortest up, as long as they form only paths. The paths are then joined.
Lin-Kernighan improves this tour further than it does shorter starting tours.
"""

import numpy as np

from algorithms.jit.decorators import jit
from algorithms.tsp.heuristics.geometry import Cities, Geometry, distance
from algorithms.tsp.problem import TSP

_JITTER = 0.1
"""Lengths are raised at random by up to this share, so that seeds give different tours."""
_NO_LINK = -1


def greedy_tour(problem: TSP, geometry: Geometry, rng: np.random.Generator) -> Cities:
    """Return a tour of the problem's fixed edges, and of short edges to the geometry's neighbours."""
    tails, columns = np.nonzero(np.isfinite(geometry.neighbour_distances))
    edges = np.column_stack([tails, geometry.neighbours[tails, columns]])
    lengths = geometry.neighbour_distances[tails, columns] * (1 + _JITTER * rng.random(len(tails)))
    shortest_first = edges[np.argsort(lengths, kind="stable")]
    fixed_edges = np.array(problem.fixed_edges, np.int64).reshape(-1, 2)
    links = _link_into_paths(np.concatenate([fixed_edges, shortest_first]), problem.cities)
    return _join_paths(geometry, links)


@jit()
def _link_into_paths(edges: Cities, n: int) -> Cities:
    """Take in turn each edge that keeps the graph a set of paths. Return each city's two links."""
    links = np.full((n, 2), _NO_LINK, np.int32)
    other_end = np.arange(n)  # for the ends of paths; a lone city is both ends of its path
    for a, b in edges:
        both_are_ends = links[a, 1] == _NO_LINK and links[b, 1] == _NO_LINK
        if both_are_ends and other_end[a] != b:
            links[a, 0 if links[a, 0] == _NO_LINK else 1] = b
            links[b, 0 if links[b, 0] == _NO_LINK else 1] = a
            far_a, far_b = other_end[a], other_end[b]
            other_end[far_a], other_end[far_b] = far_b, far_a
    return links


@jit()
def _join_paths(geometry: Geometry, links: Cities) -> Cities:
    """Walk along a path, go on to the nearest end of another, and so on. Return the cities met."""
    n = len(links)
    ends = np.flatnonzero(links[:, 1] == _NO_LINK)
    order = np.empty(n, np.int32)
    visited = np.zeros(n, np.bool_)
    city = ends[0]
    for i in range(n):
        order[i] = city
        visited[city] = True
        a, b = links[city]
        if a != _NO_LINK and not visited[a]:
            city = a
        elif b != _NO_LINK and not visited[b]:
            city = b
        else:
            nearest = np.inf
            for end in ends:
                length = distance(geometry.rule, geometry.table, order[i], end)
                if length < nearest and not visited[end]:
                    city, nearest = end, length
    return order
