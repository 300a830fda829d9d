"""The greedy-edge tour, which Lin-Kernighan improves further than it does shorter starts."""

import numpy as np

from algorithms.jit.decorators import jit
from algorithms.tsp.geometry import Cities, Geometry, distance
from algorithms.tsp.problem import TSP

_JITTER = 0.1


def greedy_tour(problem: TSP, space: Geometry, rng: np.random.Generator) -> Cities:
    """Fixed edges, then candidate edges from the shortest up. Jitter makes seeds differ."""
    tails, columns = np.nonzero(np.isfinite(space.reach))
    lengths = space.reach[tails, columns] * (1 + _JITTER * rng.random(len(tails)))
    edges = np.column_stack([tails, space.neighbours[tails, columns]])[
        np.argsort(lengths, kind="stable")
    ]
    fixed = np.array(problem.fixed_edges, np.int64).reshape(-1, 2)
    return _join(space, _fragments(np.concatenate([fixed, edges]), problem.cities))


@jit()
def _fragments(edges: Cities, n: int) -> Cities:
    """Take each edge that keeps the graph a set of paths. Gives each city's two links."""
    links, other_end = np.full((n, 2), -1, np.int32), np.arange(n)
    for a, b in edges:
        if links[a, 1] < 0 and links[b, 1] < 0 and other_end[a] != b:
            links[a, 0 if links[a, 0] < 0 else 1] = b
            links[b, 0 if links[b, 0] < 0 else 1] = a
            far_a, far_b = other_end[a], other_end[b]
            other_end[far_a], other_end[far_b] = far_b, far_a
    return links


@jit()
def _join(space: Geometry, links: Cities) -> Cities:
    """Walk a path, then go on to the nearest end of another."""
    ends = np.flatnonzero(links[:, 1] < 0)
    order, seen = np.empty(len(links), np.int32), np.zeros(len(links), np.bool_)
    city = ends[0]
    for i in range(len(links)):
        order[i], seen[city] = city, True
        a, b = links[city]
        if a >= 0 and not seen[a]:
            city = a
        elif b >= 0 and not seen[b]:
            city = b
        else:
            here, nearest = city, np.inf
            for end in ends:
                length = distance(space.rule, space.table, here, end)
                if length < nearest and not seen[end]:
                    city, nearest = end, length
    return order
