"""Held and Karp's minimum 1-tree, compiled."""

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.jit.decorators import jit


@jit(nogil=True)
def one_tree(distances: Vector, penalties: Vector) -> tuple[float, NDArray[np.int64]]:
    """The lower bound on tours that the penalties give, and the tree's n edges.

    A spanning tree of the cities from 1 on, by Prim's method, and city 0's two cheapest edges.
    """
    n = len(penalties)
    edges = np.empty((n, 2), np.int64)
    outside, cost, link = np.arange(2, n), np.full(n - 2, np.inf), np.zeros(n - 2, np.int64)
    total, newest = 0.0, 1
    for left in range(n - 2, 0, -1):
        pick = 0
        for k in range(left):
            length = (
                distances[newest, outside[k]] + penalties[newest] + penalties[outside[k]]
            )  # eq. 6
            if length < cost[k]:
                cost[k], link[k] = length, newest
            if cost[k] < cost[pick]:
                pick = k
        newest = outside[pick]
        edges[left + 1, 0], edges[left + 1, 1] = link[pick], newest
        total += cost[pick]
        outside[pick], cost[pick], link[pick] = outside[left - 1], cost[left - 1], link[left - 1]
    from_first = distances[0] + penalties[0] + penalties
    from_first[0] = np.inf
    for k in range(2):
        city = from_first.argmin()
        edges[k, 0], edges[k, 1] = 0, city
        total += from_first[city]
        from_first[city] = np.inf
    return total - 2 * penalties.sum(), edges
