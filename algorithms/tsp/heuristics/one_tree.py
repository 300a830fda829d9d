"""Held and Karp's minimum 1-tree, compiled.

A 1-tree is a spanning tree of the cities from 1 on, together with two edges at city 0. Every tour
is a 1-tree, so the cheapest 1-tree gives a lower bound on tours. A penalty for each city is added
to the cost of its edges, which changes the cheapest 1-tree but not the best tour. This is eq. 6 of
Okano and Koda, "A Gradient Method Using Gaussian White Noise and Its Application to the TSP".
"""

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.jit.decorators import jit


@jit(nogil=True)
def one_tree(distances: Vector, penalties: Vector) -> tuple[float, NDArray[np.int64]]:
    """Return the lower bound that these penalties give, and the 1-tree's n edges as rows.

    `distances` is the symmetric n by n matrix, and `penalties` has a number for each city.
    """
    n = len(penalties)
    edges = np.empty((n, 2), np.int64)
    total = 0.0

    # Prim's method, from city 1. The first `left` entries of these arrays are still in use.
    outside = np.arange(2, n)  # the cities that are not in the tree
    cost = np.full(n - 2, np.inf)  # for each, its cheapest edge into the tree
    parent = np.zeros(n - 2, np.int64)  # and where that edge leads
    newest = 1
    for left in range(n - 2, 0, -1):
        cheapest = 0
        for k in range(left):
            length = distances[newest, outside[k]] + penalties[newest] + penalties[outside[k]]
            if length < cost[k]:
                cost[k] = length
                parent[k] = newest
            if cost[k] < cost[cheapest]:
                cheapest = k
        newest = outside[cheapest]
        edges[left + 1, 0] = parent[cheapest]
        edges[left + 1, 1] = newest
        total += cost[cheapest]
        # The last entry in use fills the gap.
        outside[cheapest] = outside[left - 1]
        cost[cheapest] = cost[left - 1]
        parent[cheapest] = parent[left - 1]

    # City 0's two cheapest edges.
    from_first = distances[0] + penalties[0] + penalties
    from_first[0] = np.inf
    for k in range(2):
        city = from_first.argmin()
        edges[k, 0] = 0
        edges[k, 1] = city
        total += from_first[city]
        from_first[city] = np.inf
    return total - 2 * penalties.sum(), edges  # a tour pays each penalty twice
