"""Lin and Kernighan's variable-depth search on an array tour, compiled.

A chain removes the edge (t1, t2) and then makes 3-opt steps, which include Or-moves. Each step
leaves a tour, whose closing edge the next step removes again. The chain ends at the first
shorter tour, or is undone when no step keeps the running gain positive.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.jit.decorators import inlined, kernel
from algorithms.tsp.geometry import Cities, Geometry, distance

MAX_STEPS = 16


class Tour(NamedTuple):
    order: Cities
    place: Cities
    fixed: Cities
    """The up to two cities that each must stay next to; -1 for none."""
    awake: Cities
    """A ring buffer of the cities whose don't-look bit is off, ..."""
    ring: NDArray[np.int64]
    """... its start and length, ..."""
    is_awake: NDArray[np.bool_]
    """... and the bits themselves."""
    steps: Cities
    """The chain so far: t1 to t6 of each step."""
    reversals: Cities
    """The start and length of each reversal that made it."""
    tolerance: float


@kernel
def descend(space: Geometry, tour: Tour, most: int) -> float:
    """Try chains from up to `most` awake cities. Returns how much shorter the tour is."""
    total = 0.0
    for _ in range(most):
        if not tour.ring[1]:
            break
        t1 = tour.awake[tour.ring[0]]
        tour.ring[0], tour.ring[1] = (tour.ring[0] + 1) % len(tour.order), tour.ring[1] - 1
        tour.is_awake[t1] = False
        for side in (1, -1):
            gain = _chain(space, tour, t1, beside(tour.order, tour.place, t1, side))
            if gain > 0:
                total += gain
                break
    return total


@kernel
def wake(tour: Tour, city: int) -> None:
    if not tour.is_awake[city]:
        tour.is_awake[city] = True
        tour.awake[(tour.ring[0] + tour.ring[1]) % len(tour.order)] = city
        tour.ring[1] += 1


@inlined
def beside(order: Cities, place: Cities, city: int, side: int) -> int:
    i = place[np.uint32(city)] + side
    return order[np.uint32(0 if i == len(order) else len(order) - 1 if i < 0 else i)]


@inlined
def is_fixed(fixed: Cities, a: int, b: int) -> bool:
    return len(fixed) > 0 and (fixed[a, 0] == b or fixed[a, 1] == b)


@kernel
def _chain(space: Geometry, tour: Tour, t1: int, t2: int) -> float:
    if is_fixed(tour.fixed, t1, t2):
        return 0.0
    gain, made = distance(space.rule, space.table, t1, t2), 0
    for depth in range(MAX_STEPS):
        gain, closes = _best_step(space, tour, t1, t2, gain, depth)
        if gain <= 0:
            break
        made = _make_step(tour, depth, made)
        if closes:
            for step in range(depth + 1):
                for k in range(6):
                    wake(tour, tour.steps[step, k])
            return gain
        t2 = tour.steps[depth, 5]
    for k in range(made - 1, -1, -1):
        _reverse(tour.order, tour.place, tour.reversals[k, 0], tour.reversals[k, 1])
    return 0.0


@kernel
def _best_step(
    space: Geometry, tour: Tour, t1: int, t2: int, gain: float, depth: int
) -> tuple[float, bool]:
    """Put into `steps` the first step to a shorter tour, or else the one with the most open gain.

    Returns the gain, and whether it is that of a closed tour. A 2-opt step has t5 = t6 = t4.
    """
    rule, table, neighbours, reach = space
    order, place, fixed, n = tour.order, tour.place, tour.fixed, len(tour.order)
    ahead = 1 if beside(order, place, t1, 1) == t2 else -1
    origin, best = place[t2], 0.0
    for i in range(neighbours.shape[1]):
        g1 = gain - reach[t2, i]
        if g1 <= tour.tolerance:  # the gain criterion; rows are sorted
            break
        t3 = neighbours[t2, i]
        at3 = _along(place[t3], origin, ahead, n)
        if at3 == 1 or t3 == t1:
            continue
        for side in (-1, 1):
            t4 = beside(order, place, t3, side * ahead)
            if is_fixed(fixed, t3, t4):
                continue
            g2 = g1 + distance(rule, table, t3, t4)
            closed = g2 - distance(rule, table, t4, t1) if side < 0 else 0.0
            if closed > tour.tolerance:
                _note(tour.steps, depth, t1, t2, t3, t4, t4, t4)
                return closed, True
            for j in range(neighbours.shape[1]):
                g3 = g2 - reach[t4, j]
                if g3 <= tour.tolerance:
                    break
                t5 = neighbours[t4, j]
                at5 = _along(place[t5], origin, ahead, n)
                if abs(at5 - at3 - side) == 1 or t5 == t1 or (side > 0 and at5 > at3):
                    continue
                # With t4 beyond t3 the stretch t2..t3 is a loop, which either edge at t5 opens.
                for way in (1, -1):
                    opens = at5 + way >= 0 if side > 0 else (way > 0) == (at5 < at3)
                    if not opens:
                        continue
                    t6 = beside(order, place, t5, way * ahead)
                    if is_fixed(fixed, t5, t6):
                        continue
                    g4 = g3 + distance(rule, table, t5, t6)
                    closed = g4 - distance(rule, table, t6, t1)
                    if closed > tour.tolerance:
                        _note(tour.steps, depth, t1, t2, t3, t4, t5, t6)
                        return closed, True
                    if (
                        g4 > best
                        and g4 > reach[t6, 0]
                        and not _was_added(tour.steps, depth, t3, t4)
                        and not _was_added(tour.steps, depth, t5, t6)
                    ):
                        best = g4
                        _note(tour.steps, depth, t1, t2, t3, t4, t5, t6)
    return best, False


@inlined
def _along(position: int, origin: int, ahead: int, n: int) -> int:
    steps = (position - origin) * ahead
    return steps + n if steps < 0 else steps


@inlined
def _note(steps: Cities, depth: int, t1: int, t2: int, t3: int, t4: int, t5: int, t6: int) -> None:
    steps[depth, 0], steps[depth, 1], steps[depth, 2] = t1, t2, t3
    steps[depth, 3], steps[depth, 4], steps[depth, 5] = t4, t5, t6


@kernel
def _was_added(steps: Cities, depth: int, a: int, b: int) -> bool:
    for step in range(depth):
        for k in (1, 3):  # (t2, t3) and (t4, t5)
            u, v = steps[step, k], steps[step, k + 1]
            if (u == a and v == b) or (u == b and v == a):
                return True
    return False


@kernel
def _make_step(tour: Tour, depth: int, made: int) -> int:
    order, place, t = tour.order, tour.place, tour.steps
    t1, t2, t3, t4, t5, t6 = (
        t[depth, 0],
        t[depth, 1],
        t[depth, 2],
        t[depth, 3],
        t[depth, 4],
        t[depth, 5],
    )
    ahead = 1 if beside(order, place, t1, 1) == t2 else -1
    if beside(order, place, t3, ahead) != t4:  # one or two 2-opt moves
        made = _flip(tour, t1, t2, t4, made)
        return _flip(tour, t1, t4, t6, made)
    if beside(order, place, t5, ahead) != t6:  # t2..t6 and t5..t3 each turn round
        made = _flip(tour, t1, t2, t6, made)
        return _flip(tour, t2, t5, t3, made)
    made = _flip(tour, t1, t2, t3, made)  # the Or-move: t2..t5 and t6..t3 change places
    made = _flip(tour, t1, t3, t6, made)
    return _flip(tour, t3, t5, t2, made)


@kernel
def _flip(tour: Tour, outside: int, first: int, last: int, made: int) -> int:
    """Reverse the stretch from `first`, which is next to `outside`, to `last`."""
    order, place, n = tour.order, tour.place, len(tour.order)
    if beside(order, place, outside, 1) != first:
        first, last = last, first
    start, length = int(place[first]), _along(place[last], place[first], 1, n) + 1
    if 2 * length > n:  # reversing the rest gives the same cycle
        start, length = (start + length) % n, n - length
    _reverse(order, place, start, length)
    tour.reversals[made, 0], tour.reversals[made, 1] = start, length
    return made + 1


@kernel
def _reverse(order: Cities, place: Cities, start: int, length: int) -> None:
    n = len(order)
    i, j, left = int(start), (start + length - 1) % n, length // 2
    while left:
        stretch = min(left, n - i, j + 1)  # as far as neither end wraps round
        for k in range(stretch):
            p, q = np.uint32(i + k), np.uint32(j - k)
            a, b = order[p], order[q]
            order[p], order[q] = b, a
            place[np.uint32(a)], place[np.uint32(b)] = q, p
        i, j, left = (i + stretch) % n, (j - stretch) % n, left - stretch
