"""The addition heuristic AH(a), compiled.

It is from section 4.1 of Okano and Koda, "A Gradient Method Using Gaussian White Noise and Its
Application to the TSP", whose step numbers the comments give. Cities join a subtour one by one,
in order of priority. Each goes into the cheapest edge at a nearby member of the subtour. A member
is nearby if it is at most twice as far from the city as the nearest member is.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.jit.decorators import inlined, jit, kernel
from algorithms.tsp.heuristics.bucket_sort import decreasing_order
from algorithms.tsp.heuristics.geometry import Cities, Geometry, distance, geometry_of
from algorithms.tsp.problem import TSP

_ABSENT = -1
_NO_EDGE = -1
# Long rows of neighbours spare the early, far-apart cities a search of the whole subtour.
_MIN_NEIGHBOURS = 32
_MAX_NEIGHBOURS = 256
_NEIGHBOURS_IN_ALL = 30_000_000
"""On a large problem the rows are shortened towards this many entries in all, to save memory."""


class Subtour(NamedTuple):
    """A doubly linked tour under construction. An edge is known by its tail, the city it leaves.

    Attributes:
        after: For each city, the next one; `_ABSENT` if it has not been added.
        before: For each member, the previous one.
        edge_length: For each member, the length of its edge. It is minus infinity for a fixed
            edge, which makes cutting that edge infinitely dear.
        members: The cities so far, in the order in which they were added.
        nearby: Room for the members that are near the city being added.
        nearby_distances: Room for that city's distances to them.
    """

    after: Cities
    before: Cities
    edge_length: Vector
    members: Cities
    nearby: Cities
    nearby_distances: Vector


class FixedCycle(NamedTuple):
    """The problem's fixed paths joined end to end. Every construction begins with this subtour.

    Attributes:
        cities: The paths' cities in order. It is empty if there are no fixed edges.
        is_fixed: For each of them, whether the edge to the next is fixed.
    """

    cities: Cities
    is_fixed: NDArray[np.bool_]


class AdditionHeuristic:
    """Builds tours of `problem` from priorities, and holds the tour that it built last."""

    def __init__(self, problem: TSP) -> None:
        n = problem.cities
        neighbours = max(_MIN_NEIGHBOURS, min(_MAX_NEIGHBOURS, _NEIGHBOURS_IN_ALL // n))
        self._geometry = geometry_of(problem, neighbours)
        self._fixed = _fixed_cycle(problem)
        self._subtour = Subtour(
            after=np.empty(n, np.int32),
            before=np.empty(n, np.int32),
            edge_length=np.empty(n),
            members=np.empty(n, np.int32),
            nearby=np.empty(n, np.int32),
            nearby_distances=np.empty(n),
        )

    def build_until_shorter(self, priorities: Vector, lengths: Vector, to_beat: float) -> int:
        """Build a tour for each row of `priorities`, and stop after one shorter than `to_beat`.

        The tours' lengths (eq. 8) are written into `lengths`. Returns the number of tours built.
        """
        return _build_until_shorter(
            self._geometry, self._fixed, self._subtour, priorities, lengths, to_beat
        )

    def build(self, priorities: Vector) -> float:
        """Build the tour for one priority a city, and return its length."""
        lengths = np.empty(1)
        self.build_until_shorter(priorities[None], lengths, -np.inf)
        return lengths[0]

    def last_tour(self) -> Cities:
        """Return the cities of the last tour built, in order from city 0."""
        return _visiting_order(self._subtour.after)


def _fixed_cycle(problem: TSP) -> FixedCycle:
    cities = [city for path in problem.fixed_paths for city in path]
    fixed_edges = set(problem.fixed_edges)
    edges = zip(cities, cities[1:] + cities[:1], strict=True)
    is_fixed = np.array([(min(edge), max(edge)) in fixed_edges for edge in edges], np.bool_)
    if len(cities) == 2:
        is_fixed[1] = False  # the way back along a lone fixed edge is free to be cut
    return FixedCycle(np.array(cities, np.int32), is_fixed)


@jit(nogil=True)
def _build_until_shorter(
    geometry: Geometry,
    fixed: FixedCycle,
    subtour: Subtour,
    priorities: Vector,
    lengths: Vector,
    to_beat: float,
) -> int:
    for row in range(len(priorities)):
        lengths[row] = _add_all(geometry, fixed, subtour, decreasing_order(priorities[row]))
        if lengths[row] < to_beat:
            return row + 1
    return len(priorities)


@kernel
def _add_all(geometry: Geometry, fixed: FixedCycle, subtour: Subtour, order: Cities) -> float:
    """Carry out AH(a), where `order` is a, and return the tour's length."""
    size = _begin(geometry, fixed, subtour, order)  # step 1
    for city in order:  # step 2
        if subtour.after[city] != _ABSENT:
            continue
        found = 0  # steps 3 and 4
        if size * size > len(order):  # until then the subtour is shorter than the walk along a row
            found = _nearby_among_neighbours(geometry, subtour, city)
        if not found:
            found = _nearby_among_members(geometry, subtour, size, city, False)
        tail = _cheapest_edge(geometry, subtour, found, city)  # step 5
        if tail == _NO_EDGE:  # so widen the search to all members
            found = _nearby_among_members(geometry, subtour, size, city, True)
            tail = _cheapest_edge(geometry, subtour, found, city)
        if tail == _NO_EDGE:  # every place for the city is infinitely far
            tail = _first_free_edge(subtour, size)
        _insert(geometry, subtour, tail, city)  # step 6
        subtour.members[size] = city
        size += 1
    return _length(geometry, subtour)


@inlined
def _begin(geometry: Geometry, fixed: FixedCycle, subtour: Subtour, order: Cities) -> int:
    """Reset the subtour to the fixed cycle, or else to the first city. Return its size."""
    subtour.after[:] = _ABSENT
    cities = fixed.cities if len(fixed.cities) else order[:1]
    size = len(cities)
    for i in range(size):
        tail, head = cities[i], cities[(i + 1) % size]
        subtour.after[tail] = head
        subtour.before[head] = tail
        subtour.members[i] = tail
        if size > 1 and fixed.is_fixed[i]:
            subtour.edge_length[tail] = -np.inf
        else:
            subtour.edge_length[tail] = distance(geometry.rule, geometry.table, tail, head)
    return size


@inlined
def _nearby_among_neighbours(geometry: Geometry, subtour: Subtour, city: int) -> int:
    """Fill `subtour.nearby` from the city's row of neighbours, and return how many there are.

    Returns 0 if the row is too short to be sure of them all.
    """
    neighbours, distances = geometry.neighbours, geometry.neighbour_distances
    n, width = neighbours.shape
    k = 0
    while k < width and subtour.after[np.uint32(neighbours[city, k])] == _ABSENT:
        k += 1
    if k == width:
        return 0
    radius = _radius(distances[city, k])
    found = 0
    while k < width and distances[city, k] <= radius:
        other = neighbours[city, k]
        subtour.nearby[found] = other
        subtour.nearby_distances[found] = distances[city, k]
        # Only a member keeps its slot. An `if` here would often be mispredicted.
        found += subtour.after[np.uint32(other)] != _ABSENT
        k += 1
    is_complete = k < width or width == n - 1
    return found if is_complete else 0


@kernel
def _nearby_among_members(
    geometry: Geometry, subtour: Subtour, size: int, city: int, keep_all: bool
) -> int:
    """Fill `subtour.nearby` by measuring to every member, and return how many there are."""
    members, nearby, distances = subtour.members, subtour.nearby, subtour.nearby_distances
    nearest = np.inf
    for i in range(size):
        distances[i] = distance(geometry.rule, geometry.table, city, np.uint32(members[i]))
        nearest = min(nearest, distances[i])
    radius = np.inf if keep_all else _radius(nearest)
    found = 0
    for i in range(size):
        length = distances[i]
        nearby[found] = members[i]
        distances[found] = length
        found += length <= radius  # again without an `if`, for speed
    return found


@inlined
def _radius(nearest: float) -> float:
    """Double the distance, in a way that takes in the nearest member even if it is negative."""
    return nearest + abs(nearest)


@inlined
def _cheapest_edge(geometry: Geometry, subtour: Subtour, found: int, city: int) -> int:
    """Return the edge at a nearby member that the city lengthens least.

    It is `_NO_EDGE` if all of them are fixed or infinitely far. Ties go to the lowest-numbered
    tail. `|` and `&` are used as they compile without branches.
    """
    rule, table, edge_length = geometry.rule, geometry.table, subtour.edge_length
    cheapest = np.inf
    tail: Any = _NO_EDGE
    for k in range(found):
        member = np.uint32(subtour.nearby[k])
        before = np.uint32(subtour.before[member])
        after = np.uint32(subtour.after[member])
        to_member = subtour.nearby_distances[k]
        rise = to_member + distance(rule, table, city, after) - edge_length[member]
        if (rise < cheapest) | ((rise == cheapest) & (member < tail)):
            cheapest, tail = rise, member
        rise = to_member + distance(rule, table, city, before) - edge_length[before]
        if (rise < cheapest) | ((rise == cheapest) & (before < tail)):
            cheapest, tail = rise, before
    return tail


@inlined
def _first_free_edge(subtour: Subtour, size: int) -> int:
    """Return an edge that is not fixed. A subtour that lacks a city always has one."""
    i = 0
    while i < size - 1 and subtour.edge_length[subtour.members[i]] == -np.inf:
        i += 1
    return subtour.members[i]


@inlined
def _insert(geometry: Geometry, subtour: Subtour, tail: int, city: int) -> None:
    head = subtour.after[tail]
    subtour.after[tail] = city
    subtour.after[city] = head
    subtour.before[head] = city
    subtour.before[city] = tail
    subtour.edge_length[tail] = distance(geometry.rule, geometry.table, tail, city)
    subtour.edge_length[city] = distance(geometry.rule, geometry.table, city, head)


@inlined
def _length(geometry: Geometry, subtour: Subtour) -> float:
    length = 0.0
    for tail in range(len(subtour.after)):
        if subtour.edge_length[tail] > -np.inf:
            length += subtour.edge_length[tail]
        else:  # a fixed edge
            length += distance(geometry.rule, geometry.table, tail, subtour.after[tail])
    return length


@jit()
def _visiting_order(after: Cities) -> Cities:
    order = np.zeros(len(after), np.int32)
    for i in range(1, len(after)):
        order[i] = after[order[i - 1]]
    return order
