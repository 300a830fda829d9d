"""The tour that Lin-Kernighan works on, and the compiled operations that read and change it.

The tour is an array of cities, read as a cycle. Edges are exchanged by reversing stretches of it.
A city is awake while it waits in a queue to be searched from. It sleeps from then until one of
its edges changes. (The literature calls this a don't-look bit.)

A step is one 3-opt move, which has six cities, and a chain is a series of steps (exchange.py).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.jit.decorators import inlined, kernel
from algorithms.tsp.heuristics.geometry import Cities
from algorithms.tsp.problem import TSP

MAX_STEPS = 16
"""The most steps in one chain of exchanges."""
FORWARD, BACKWARD = 1, -1
_REVERSALS_PER_STEP = 3
"""The most reversals that it takes to make one 3-opt move."""
_NO_CITY = -1
_FRONT, _LENGTH = 0, 1  # the places in `Tour.queue_span`


class Tour(NamedTuple):
    """A tour, with the working arrays of the search that changes it.

    Attributes:
        order: The city at each position.
        place: The position of each city.
        fixed: For each city, the up to two that it must stay next to. It has no rows at all
            if the problem has no fixed edges.
        queue: A ring buffer of the cities that are awake.
        queue_span: Where the queue begins in that buffer, and its length.
        is_awake: For each city, whether it is in the queue.
        steps: For each step of the chain of exchanges under way, its six cities.
        reversals: The start and length of each reversal of that chain, so that it can be undone.
        tolerance: A gain of no more than this is taken for a rounding error.
    """

    order: Cities
    place: Cities
    fixed: Cities
    queue: Cities
    queue_span: NDArray[np.int64]
    is_awake: NDArray[np.bool_]
    steps: Cities
    reversals: Cities
    tolerance: float


def empty_tour(problem: TSP, tolerance: float) -> Tour:
    """Allocate a tour for the problem. It holds no cities until `set_order` is called."""
    n = problem.cities
    fixed = np.full((n if problem.fixed_edges else 0, 2), _NO_CITY, np.int32)
    for a, b in problem.fixed_edges:
        for city, partner in ((a, b), (b, a)):
            free_column = 0 if fixed[city, 0] == _NO_CITY else 1
            fixed[city, free_column] = partner
    return Tour(
        order=np.empty(n, np.int32),
        place=np.empty(n, np.int32),
        fixed=fixed,
        queue=np.empty(n, np.int32),
        queue_span=np.zeros(2, np.int64),
        is_awake=np.zeros(n, np.bool_),
        steps=np.empty((MAX_STEPS, 6), np.int32),
        reversals=np.empty((_REVERSALS_PER_STEP * MAX_STEPS, 2), np.int32),
        tolerance=tolerance,
    )


def set_order(tour: Tour, order: Cities) -> None:
    """Make the tour visit the cities in this order, and wake them all."""
    tour.order[:] = order
    tour.place[order] = np.arange(len(order))
    tour.queue[:] = order
    tour.queue_span[_FRONT] = 0
    tour.queue_span[_LENGTH] = len(order)
    tour.is_awake[:] = True


@inlined
def any_awake(queue_span: NDArray[np.int64]) -> bool:
    """Return whether a tour with this `queue_span` has a city left to search from."""
    return queue_span[_LENGTH] > 0


@kernel
def wake(tour: Tour, city: int) -> None:
    """Put the city at the back of the queue, unless it is in it already."""
    if not tour.is_awake[city]:
        span = tour.queue_span
        tour.is_awake[city] = True
        tour.queue[(span[_FRONT] + span[_LENGTH]) % len(tour.queue)] = city
        span[_LENGTH] += 1


@inlined
def pop_awake(tour: Tour) -> int:
    """Take the city at the front of the queue, which puts it to sleep, and return it."""
    span = tour.queue_span
    city = tour.queue[span[_FRONT]]
    span[_FRONT] = (span[_FRONT] + 1) % len(tour.queue)
    span[_LENGTH] -= 1
    tour.is_awake[city] = False
    return city


@inlined
def beside(order: Cities, place: Cities, city: int, direction: int) -> int:
    """Return the city that is next to this one, going FORWARD or BACKWARD."""
    position = place[np.uint32(city)] + direction
    if position == len(order):
        position = 0
    elif position < 0:
        position = len(order) - 1
    return order[np.uint32(position)]


@inlined
def offset(position: int, origin: int, direction: int, n: int) -> int:
    """Return how many edges lead from `origin` to `position` in that direction, among n cities."""
    edges = (position - origin) * direction
    return edges + n if edges < 0 else edges


@inlined
def is_fixed(fixed: Cities, a: int, b: int) -> bool:
    """Return whether a tour's `fixed` array forbids removing the edge between `a` and `b`."""
    return len(fixed) > 0 and (fixed[a, 0] == b or fixed[a, 1] == b)


@kernel
def reverse_stretch(tour: Tour, outside: int, first: int, last: int, logged: int) -> int:
    """Reverse the stretch from the city `first`, which is next to `outside`, to the city `last`.

    The reversal is logged after the `logged` that there are. Returns their new number.
    """
    order, place = tour.order, tour.place
    n = len(order)
    if beside(order, place, outside, FORWARD) != first:
        first, last = last, first
    start = int(place[first])
    length = offset(place[last], place[first], FORWARD, n) + 1
    if 2 * length > n:  # reversing the rest gives the same cycle
        start, length = (start + length) % n, n - length
    _reverse(order, place, start, length)
    tour.reversals[logged, 0] = start
    tour.reversals[logged, 1] = length
    return logged + 1


@inlined
def undo_reversals(tour: Tour, logged: int) -> None:
    """Take back the `logged` reversals that `reverse_stretch` has made, the latest first."""
    for k in range(logged - 1, -1, -1):
        _reverse(tour.order, tour.place, tour.reversals[k, 0], tour.reversals[k, 1])


@kernel
def _reverse(order: Cities, place: Cities, start: int, length: int) -> None:
    """Reverse `length` positions from `start` on, which may wrap round the array's end."""
    n = len(order)
    left = int(start)
    right = (start + length - 1) % n
    swaps_to_go = length // 2
    while swaps_to_go:
        swaps = min(swaps_to_go, n - left, right + 1)  # as far as neither end wraps round
        for k in range(swaps):
            p, q = np.uint32(left + k), np.uint32(right - k)
            a, b = order[p], order[q]
            order[p], order[q] = b, a
            place[np.uint32(a)], place[np.uint32(b)] = q, p
        left = (left + swaps) % n
        right = (right - swaps) % n
        swaps_to_go -= swaps
