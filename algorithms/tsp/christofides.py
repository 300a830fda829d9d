"""The procedure CH(x) of Okano and Koda, section 3.2.1: from a 1-tree to a tour."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
import rustworkx
from numpy.typing import NDArray

from algorithms.core.problem import Vector

Graph = list[list[int]]
"""Each city's neighbours, with repeats."""


def tours_from_tree(distances: Vector, edges: NDArray[np.int64]) -> list[list[int]]:
    """The paper's tour, and the one whose shortcuts each save the most."""
    graph: Graph = [[] for _ in distances]
    odd = np.flatnonzero(np.bincount(edges.ravel()) % 2)
    for a, b in [*edges.tolist(), *minimum_matching(distances, odd)]:  # step 2
        _link(graph, a, b)

    def longest(city: int, a: int, b: int) -> list[float]:
        return sorted((distances[city, a], distances[city, b]), reverse=True)

    def saving(city: int, a: int, b: int) -> float:
        return distances[city, a] + distances[city, b] - distances[a, b]

    return [_tour([list(around) for around in graph], rule) for rule in (longest, saving)]


def _tour(graph: Graph, merit: Callable[..., Any]) -> list[int]:
    for city, around in enumerate(graph):
        while len(around) > 2:  # steps 3 and 4
            pairs = sorted(
                combinations(around, 2), key=lambda pair: merit(city, *pair), reverse=True
            )
            _shortcut(graph, city, pairs)
    tour = [0, graph[0][0]]
    while len(tour) < len(graph):
        a, b = graph[tour[-1]]
        tour.append(b if a == tour[-2] else a)
    return tour


def minimum_matching(distances: Vector, cities: NDArray[np.int64]) -> list[tuple[int, int]]:
    """Exact. Penalties add the same to every perfect matching, so plain distances serve."""
    if not len(cities):
        return []
    a, b = np.triu_indices(len(cities), 1)
    lengths = distances[cities[a], cities[b]]
    # The library wants integers. A power of two keeps integer distances exact.
    scale = 2.0 ** (52 - np.frexp(np.ptp(lengths))[1])
    weights = ((lengths.max() - lengths) * scale).astype(np.int64) + 1
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list(
        list(zip(a.tolist(), b.tolist(), weights.tolist(), strict=True))
    )
    pairs = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return sorted((int(cities[min(pair)]), int(cities[max(pair)])) for pair in pairs)


def _shortcut(graph: Graph, city: int, pairs: list[tuple[int, int]]) -> None:
    """Join the first pair of the city's neighbours that can bypass it with the graph still whole."""
    for a, b in pairs:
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
    found, seen = [start], {start}
    for city in found:
        for other in graph[city]:
            if other == goal:
                return True
            if other not in seen:
                seen.add(other)
                found.append(other)
    return False
