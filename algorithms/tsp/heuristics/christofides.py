"""The procedure CH(x), which makes a tour from a 1-tree as Christofides does from a tree.

It is from section 3.2.1 of Okano and Koda, "A Gradient Method Using Gaussian White Noise and Its
Application to the TSP". A matching of the cities of odd degree makes every degree even. Shortcuts
then bring every degree down to 2. A shortcut replaces the edges (a, city) and (city, b) by (a, b).
"""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
import rustworkx
from numpy.typing import NDArray

from algorithms.core.problem import Vector

Graph = list[list[int]]
"""Each city's neighbours. One that is joined to it twice is listed twice."""
Preference = Callable[[int, int, int], Any]
"""From a city and two of its neighbours to a key. The shortcut with the highest is tried first."""

_MANTISSA_BITS = 52


def tours_from_tree(distances: Vector, edges: NDArray[np.int64]) -> list[list[int]]:
    """Return two tours made from the 1-tree that has these `edges`, one to a row.

    The first is the paper's, whose shortcuts remove the longest edges. In the second, each
    shortcut is the one that saves the most.
    """
    graph: Graph = [[] for _ in distances]
    degrees = np.bincount(edges.ravel())
    matching = minimum_matching(distances, np.flatnonzero(degrees % 2))  # step 2
    for a, b in edges.tolist() + matching:
        _link(graph, a, b)

    def longest_edges(city: int, a: int, b: int) -> list[float]:
        return sorted((distances[city, a], distances[city, b]), reverse=True)

    def saving(city: int, a: int, b: int) -> float:
        return distances[city, a] + distances[city, b] - distances[a, b]

    return [_tour_by_shortcuts(graph, longest_edges), _tour_by_shortcuts(graph, saving)]


def minimum_matching(distances: Vector, cities: NDArray[np.int64]) -> list[tuple[int, int]]:
    """Return the pairing of all the `cities` that has the least total distance.

    Penalties on cities add the same to every such pairing, so plain distances serve.
    """
    if not len(cities):
        return []
    a, b = np.triu_indices(len(cities), 1)
    lengths = distances[cities[a], cities[b]]
    # The library maximises, and wants integers. A power of two keeps whole distances exact.
    _, exponent = np.frexp(np.ptp(lengths))
    scale = 2.0 ** (_MANTISSA_BITS - exponent)
    weights = ((lengths.max() - lengths) * scale).astype(np.int64) + 1
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list(
        list(zip(a.tolist(), b.tolist(), weights.tolist(), strict=True))
    )
    pairs = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return sorted((int(cities[min(pair)]), int(cities[max(pair)])) for pair in pairs)


def _tour_by_shortcuts(even_graph: Graph, preference: Preference) -> list[int]:
    graph = [list(neighbours) for neighbours in even_graph]
    for city in range(len(graph)):
        while len(graph[city]) > 2:  # steps 3 and 4
            _take_shortcut(graph, city, preference)
    tour = [0, graph[0][0]]
    while len(tour) < len(graph):
        previous, city = tour[-2:]
        a, b = graph[city]
        tour.append(b if a == previous else a)
    return tour


def _take_shortcut(graph: Graph, city: int, preference: Preference) -> None:
    """Take the most preferred shortcut past the city that leaves the graph connected."""
    pairs = combinations(graph[city], 2)
    for a, b in sorted(pairs, key=lambda pair: preference(city, *pair), reverse=True):
        _unlink(graph, city, a)
        _unlink(graph, city, b)
        if _reaches(graph, a, city) or _reaches(graph, b, city):
            if a != b:
                _link(graph, a, b)
            return
        _link(graph, city, a)
        _link(graph, city, b)
    raise AssertionError("a graph with even degrees always has such a pair")


def _link(graph: Graph, a: int, b: int) -> None:
    graph[a].append(b)
    graph[b].append(a)


def _unlink(graph: Graph, a: int, b: int) -> None:
    graph[a].remove(b)
    graph[b].remove(a)


def _reaches(graph: Graph, start: int, goal: int) -> bool:
    """Search breadth first for a path from `start` to `goal`."""
    queue = [start]
    seen = {start}
    for city in queue:  # it grows on the way
        for other in graph[city]:
            if other == goal:
                return True
            if other not in seen:
                seen.add(other)
                queue.append(other)
    return False
