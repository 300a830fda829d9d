"""The addition heuristic AH(a) of Okano and Koda, section 4.1, compiled."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.jit.decorators import jit, kernel
from algorithms.tsp.geometry import Cities, Geometry, distance, geometry
from algorithms.tsp.problem import TSP

_ABSENT = -1


class Subtour(NamedTuple):
    """A doubly linked tour under construction."""

    after: Cities
    before: Cities
    edge: Vector
    """The length from a city to the one after it; -inf for a fixed edge, which is never cut."""
    members: Cities
    """In the order they were added."""
    nearby: Cities
    nearby_reach: Vector


class Start(NamedTuple):
    """The subtour of all fixed paths, which every construction begins with."""

    cities: Cities
    fixed: NDArray[np.bool_]


def prepare(problem: TSP) -> tuple[Geometry, Start, Subtour]:
    n = problem.cities
    cities = [city for path in problem.fixed_paths for city in path]
    edges = set(problem.fixed_edges)
    pairs = zip(cities, cities[1:] + cities[:1], strict=True)
    fixed = np.array([(min(pair), max(pair)) in edges for pair in pairs], np.bool_)
    if len(cities) == 2:
        fixed[1] = False  # the way back along a lone fixed edge is free to be cut
    after, before, members, nearby = np.empty((4, n), np.int32)
    return (
        # Long rows spare the early, far-apart cities a search of the whole subtour.
        geometry(problem, neighbours=max(32, min(256, 30_000_000 // n))),
        Start(np.array(cities, np.int32), fixed),
        Subtour(after, before, np.empty(n), members, nearby, np.empty(n)),
    )


@jit(nogil=True)
def lengths_until_better(
    space: Geometry, start: Start, tour: Subtour, priorities: Vector, lengths: Vector, best: float
) -> int:
    """Eq. 8 for each row of `priorities`, stopping at a tour shorter than `best`.

    Returns the number of rows done, and leaves the last one's tour in `tour`.
    """
    for row in range(len(priorities)):
        lengths[row] = _construct(space, start, tour, decreasing_order(priorities[row]))
        if lengths[row] < best:
            return row + 1
    return len(priorities)


@jit()
def visiting_order(after: Cities) -> Cities:
    order = np.zeros(len(after), np.int32)
    for i in range(1, len(after)):
        order[i] = after[order[i - 1]]
    return order


@jit()
def decreasing_order(x: Vector) -> Cities:
    """A stable argsort from the largest down, in linear time for well-spread values."""
    n = len(x)
    high = low = x[0]
    for value in x:
        high, low = max(high, value), min(low, value)
    buckets = 2 * n
    scale = (buckets - 1) / (high - low) if high - low > 1e-200 else 0.0
    first = np.zeros(buckets + 1, np.int32)
    for value in x:
        first[np.uint32((high - value) * scale) + 1] += 1
    fullest = 0
    for bucket in range(buckets):
        fullest = max(fullest, first[bucket + 1])
        first[bucket + 1] += first[bucket]
    if fullest > 64:
        return np.argsort(-x, kind="mergesort").astype(np.int32)
    order = np.empty(n, np.int32)
    for city in range(n):
        slot = np.uint32((high - x[city]) * scale)
        order[first[slot]] = city
        first[slot] += 1
    for i in range(1, n):  # only neighbours within a bucket are still out of order
        moved, j = order[i], i
        while j and x[order[j - 1]] < x[moved]:
            order[j] = order[j - 1]
            j -= 1
        order[j] = moved
    return order


@jit()
def _construct(space: Geometry, start: Start, tour: Subtour, order: Cities) -> float:
    rule, table, neighbours, reach = space
    after, before, edge, members, nearby, nearby_reach = tour
    n, width = neighbours.shape
    after[:] = _ABSENT

    first = start.cities if len(start.cities) else order[:1]  # step 1
    size = len(first)
    for i in range(size):
        a, b = first[i], first[(i + 1) % size]
        after[a], before[b], members[i] = b, a, a
        edge[a] = -np.inf if size > 1 and start.fixed[i] else distance(rule, table, a, b)

    for city in order:
        if after[city] != _ABSENT:
            continue
        # Steps 3 and 4: the members within twice the distance of the nearest one.
        found, complete = 0, False
        if size * size > n:  # until then the subtour is shorter than the walk along a row
            k = 0
            while k < width and after[np.uint32(neighbours[city, k])] == _ABSENT:
                k += 1
            if k < width:
                radius = reach[city, k] + abs(reach[city, k])
                while k < width and reach[city, k] <= radius:
                    other = neighbours[city, k]
                    nearby[found], nearby_reach[found] = other, reach[city, k]
                    found += after[np.uint32(other)] != _ABSENT  # a branch would mispredict
                    k += 1
                complete = k < width or width == n - 1
        if not complete:
            found = _search_subtour(space, tour, size, city, False)

        # Step 5: the cheapest edge at one of them. Ties go to the lowest-numbered tail.
        cheapest, tail = np.inf, n
        while True:
            for k in range(found):
                t = np.uint32(nearby[k])
                p, q = np.uint32(before[t]), np.uint32(after[t])
                rise = nearby_reach[k] + distance(rule, table, city, q) - edge[t]
                if (rise < cheapest) | ((rise == cheapest) & (t < tail)):
                    cheapest, tail = rise, t
                rise = nearby_reach[k] + distance(rule, table, city, p) - edge[p]
                if (rise < cheapest) | ((rise == cheapest) & (p < tail)):
                    cheapest, tail = rise, p
            if cheapest < np.inf:
                break
            found = _search_subtour(space, tour, size, city, True)  # all nearby edges are fixed

        head = after[tail]  # step 6
        after[tail], after[city], before[head], before[city] = city, head, city, tail
        edge[tail] = distance(rule, table, tail, city)
        edge[city] = distance(rule, table, city, head)
        members[size] = city
        size += 1

    length = 0.0
    for a in range(n):
        length += edge[a] if edge[a] > -np.inf else distance(rule, table, a, after[a])
    return length


@kernel
def _search_subtour(space: Geometry, tour: Subtour, size: int, city: int, whole: bool) -> int:
    """Fill `tour.nearby` by measuring to every member; with `whole`, keep them all."""
    rule, table = space.rule, space.table
    members, nearby, reach = tour.members, tour.nearby, tour.nearby_reach
    nearest = np.inf
    for i in range(size):
        reach[i] = distance(rule, table, city, np.uint32(members[i]))
        nearest = min(nearest, reach[i])
    radius = np.inf if whole else nearest + abs(nearest)
    found = 0
    for i in range(size):
        length = reach[i]
        nearby[found], reach[found] = members[i], length
        found += length <= radius
    return found
