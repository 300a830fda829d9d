"""The variable-depth search of Lin and Kernighan, compiled.

After their paper "An Effective Heuristic Algorithm for the Traveling-Salesman Problem", from
which the names t1 to t6 for cities come. A step is a 3-opt move:

    it removes the edges  (t1, t2), (t3, t4), (t5, t6)
    and adds the edges    (t2, t3), (t4, t5), (t6, t1).

The last of these is the closing edge. The open gain is the length removed less the length added,
without the closing edge. A chain is a series of steps, each of which removes the closing edge of
the one before. It ends at the first shorter tour, or is undone when no step keeps the open gain
positive. A 2-opt move is written as a step with t4 = t5 = t6.
"""

from algorithms.jit.decorators import inlined, kernel
from algorithms.tsp.heuristics.array_tour import (
    BACKWARD,
    FORWARD,
    MAX_STEPS,
    Tour,
    any_awake,
    beside,
    is_fixed,
    offset,
    pop_awake,
    reverse_stretch,
    undo_reversals,
    wake,
)
from algorithms.tsp.heuristics.geometry import Cities, Geometry, distance

_T1, _T2, _T3, _T4, _T5, _T6 = range(6)  # the columns of `Tour.steps`


@kernel
def descend(geometry: Geometry, tour: Tour, max_cities: int) -> float:
    """Try chains from up to `max_cities` awake cities, and return how much shorter the tour is."""
    total = 0.0
    for _ in range(max_cities):
        if not any_awake(tour.queue_span):
            break
        t1 = pop_awake(tour)
        for direction in (FORWARD, BACKWARD):
            t2 = beside(tour.order, tour.place, t1, direction)
            gain = _try_chain(geometry, tour, t1, t2)
            if gain > 0:
                total += gain
                break
    return total


@kernel
def _try_chain(geometry: Geometry, tour: Tour, t1: int, t2: int) -> float:
    """Follow a chain that first removes (t1, t2). Return its gain, or 0 if it was undone."""
    if is_fixed(tour.fixed, t1, t2):
        return 0.0
    gain = distance(geometry.rule, geometry.table, t1, t2)
    reversals = 0
    for depth in range(MAX_STEPS):
        gain, is_shorter = _choose_step(geometry, tour, t1, t2, gain, depth)
        if gain <= 0:
            break
        reversals = _make_step(tour, depth, reversals)
        if is_shorter:
            for step in range(depth + 1):
                for column in range(_T1, _T6 + 1):
                    wake(tour, tour.steps[step, column])
            return gain
        t2 = tour.steps[depth, _T6]
    undo_reversals(tour, reversals)
    return 0.0


@kernel
def _choose_step(  # noqa: C901 (one loop for each of t3 to t6; apart, they would share a dozen variables)
    geometry: Geometry, tour: Tour, t1: int, t2: int, gain: float, depth: int
) -> tuple[float, bool]:
    """Find the first step to a shorter tour, or else the step with the most open gain.

    `gain` is the chain's open gain once (t1, t2) is removed. The step goes into row `depth` of
    `tour.steps`. Returns the closed tour's gain and True, or the open gain and False. A gain of 0
    means that there is no step.
    """
    rule, table, neighbours, neighbour_distances = geometry
    order, place, fixed = tour.order, tour.place, tour.fixed
    n = len(order)
    # The tour is read as t2 ... t1. A city's offset counts from t2, and a side of +1 is onwards.
    onwards = _direction(order, place, t1, t2)
    origin = place[t2]
    best_gain = 0.0
    for i in range(neighbours.shape[1]):
        gain_at_t3 = gain - neighbour_distances[t2, i]
        if gain_at_t3 <= tour.tolerance:  # the gain criterion; later neighbours are further still
            break
        t3 = neighbours[t2, i]
        offset3 = offset(place[t3], origin, onwards, n)
        if offset3 == 1 or t3 == t1:  # (t2, t3) is an edge of the tour
            continue
        for side4 in (-1, 1):
            t4 = beside(order, place, t3, side4 * onwards)
            if is_fixed(fixed, t3, t4):
                continue
            gain_at_t4 = gain_at_t3 + distance(rule, table, t3, t4)
            # With t4 beyond t3, the stretch t2..t3 has become a loop, and no 2-opt move closes.
            has_loop = side4 > 0
            closed_gain = 0.0 if has_loop else gain_at_t4 - distance(rule, table, t4, t1)
            if closed_gain > tour.tolerance:
                _record_step(tour.steps, depth, t1, t2, t3, t4, t4, t4)
                return closed_gain, True
            for j in range(neighbours.shape[1]):
                gain_at_t5 = gain_at_t4 - neighbour_distances[t4, j]
                if gain_at_t5 <= tour.tolerance:
                    break
                t5 = neighbours[t4, j]
                offset5 = offset(place[t5], origin, onwards, n)
                is_next_to_t4 = abs(offset5 - (offset3 + side4)) == 1
                if is_next_to_t4 or t5 == t1 or (has_loop and offset5 > offset3):
                    continue
                for side6 in (1, -1):
                    if not _leaves_a_tour(has_loop, offset3, offset5, side6):
                        continue
                    t6 = beside(order, place, t5, side6 * onwards)
                    if is_fixed(fixed, t5, t6):
                        continue
                    gain_at_t6 = gain_at_t5 + distance(rule, table, t5, t6)
                    closed_gain = gain_at_t6 - distance(rule, table, t6, t1)
                    if closed_gain > tour.tolerance:
                        _record_step(tour.steps, depth, t1, t2, t3, t4, t5, t6)
                        return closed_gain, True
                    if (
                        gain_at_t6 > best_gain
                        and gain_at_t6 > neighbour_distances[t6, 0]  # a next step can follow
                        and not _was_added(tour.steps, depth, t3, t4)
                        and not _was_added(tour.steps, depth, t5, t6)
                    ):
                        best_gain = gain_at_t6
                        _record_step(tour.steps, depth, t1, t2, t3, t4, t5, t6)
    return best_gain, False


@inlined
def _direction(order: Cities, place: Cities, t1: int, t2: int) -> int:
    """Return the direction in which t2 follows t1."""
    return FORWARD if beside(order, place, t1, FORWARD) == t2 else BACKWARD


@inlined
def _leaves_a_tour(has_loop: bool, offset3: int, offset5: int, side6: int) -> bool:
    """Return whether taking t6 on this side of t5 gives one cycle, and not two."""
    if has_loop:  # either edge at t5 opens the loop, if t6 is in it too
        return offset5 + side6 >= 0
    return (side6 > 0) == (offset5 < offset3)  # t6 must lie on the side towards t3


@inlined
def _record_step(
    steps: Cities, depth: int, t1: int, t2: int, t3: int, t4: int, t5: int, t6: int
) -> None:
    steps[depth, _T1], steps[depth, _T2] = t1, t2
    steps[depth, _T3], steps[depth, _T4] = t3, t4
    steps[depth, _T5], steps[depth, _T6] = t5, t6


@kernel
def _was_added(steps: Cities, depth: int, a: int, b: int) -> bool:
    """Return whether an earlier step added (a, b). A chain never removes such an edge."""
    for step in range(depth):
        for column in (_T2, _T4):  # the edges (t2, t3) and (t4, t5)
            u, v = steps[step, column], steps[step, column + 1]
            if (u == a and v == b) or (u == b and v == a):
                return True
    return False


@kernel
def _make_step(tour: Tour, depth: int, reversals: int) -> int:
    """Carry out the step in row `depth`, and return the chain's new number of reversals."""
    order, place, steps = tour.order, tour.place, tour.steps
    t1, t2 = steps[depth, _T1], steps[depth, _T2]
    t3, t4 = steps[depth, _T3], steps[depth, _T4]
    t5, t6 = steps[depth, _T5], steps[depth, _T6]
    onwards = _direction(order, place, t1, t2)
    if beside(order, place, t3, onwards) != t4:  # one or two 2-opt moves
        reversals = reverse_stretch(tour, t1, t2, t4, reversals)
        reversals = reverse_stretch(tour, t1, t4, t6, reversals)
    elif beside(order, place, t5, onwards) != t6:  # t2..t6 and t5..t3 each turn round
        reversals = reverse_stretch(tour, t1, t2, t6, reversals)
        reversals = reverse_stretch(tour, t2, t5, t3, reversals)
    else:  # the Or-move: t2..t5 and t6..t3 change places
        reversals = reverse_stretch(tour, t1, t2, t3, reversals)
        reversals = reverse_stretch(tour, t1, t3, t6, reversals)
        reversals = reverse_stretch(tour, t3, t5, t2, reversals)
    return reversals
