"""Chained Lin-Kernighan: kick the tour with a double bridge, descend, and keep it if no longer."""

from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.jit.decorators import jit
from algorithms.tsp.exchange import Tour, descend, is_fixed, wake
from algorithms.tsp.geometry import Cities, Geometry, distance

CURRENT, BEST, IDLE = range(3)
_WALK = 30
_PATIENCE_PER_CITY = 3
_ESCAPE_KICKS = 12


class Chain(NamedTuple):
    order: Cities
    place: Cities
    """The tour to return to after a kick that fails."""
    numbers: Vector
    """Its length, the best length so far, and the kicks since it got shorter."""


@jit(nogil=True)
def kick_until_better(
    space: Geometry, tour: Tour, chain: Chain, rng: np.random.Generator, most: int
) -> int:
    """Returns the number of kicks made. If the last gave a new best, `tour` holds it."""
    numbers, n = chain.numbers, len(tour.order)
    for done in range(1, most + 1):
        # Long stuck: take a larger step, whatever comes of it.
        escaping = numbers[IDLE] > _PATIENCE_PER_CITY * n
        change = 0.0
        for _ in range(_ESCAPE_KICKS if escaping else 1):
            change += _double_bridge(space, tour, rng)
        change -= descend(space, tour, 1 << 62)
        numbers[IDLE] = 0 if escaping or change < -tour.tolerance else numbers[IDLE] + 1
        if change > tour.tolerance and not escaping:
            _copy(chain.order, chain.place, tour.order, tour.place)
            continue
        _copy(tour.order, tour.place, chain.order, chain.place)
        numbers[CURRENT] += change
        if numbers[CURRENT] < numbers[BEST] - 100 * tour.tolerance:
            numbers[BEST] = numbers[CURRENT]
            return done
    return most


@jit()
def _copy(order: Cities, place: Cities, to_order: Cities, to_place: Cities) -> None:
    for i in range(len(order)):  # several times faster than Numba's slice assignment
        to_order[i] = order[i]
    for i in range(len(order)):
        to_place[i] = place[i]


@jit()
def _double_bridge(space: Geometry, tour: Tour, rng: np.random.Generator) -> float:
    """Cut after four cities a random walk apart, and turn A B C D into A D C B."""
    rule, table, neighbours, reach = space
    order, n = tour.order, len(tour.order)
    cuts, city = np.empty(4, np.int64), int(rng.random() * n)
    for k in range(4):
        for _ in range(_WALK):
            choice = int(rng.random() * neighbours.shape[1])
            if reach[city, choice] < np.inf:
                city = neighbours[city, choice]
        cuts[k] = tour.place[city]
    cuts.sort()
    ends, starts = order[cuts], order[(cuts + 1) % n]
    change = 0.0
    for k in range(4):
        if cuts[k] == cuts[k - 1] or is_fixed(tour.fixed, ends[k], starts[k]):
            return 0.0
        change += distance(rule, table, ends[k], starts[(k + 2) % 4])
        change -= distance(rule, table, ends[k], starts[k])
    old, at = order[cuts[0] + 1 : cuts[3] + 1].copy(), cuts[0] + 1
    for k in (2, 1, 0):
        for i in range(cuts[k] - cuts[0], cuts[k + 1] - cuts[0]):
            order[at], tour.place[old[i]] = old[i], at
            at += 1
    for k in range(4):
        wake(tour, ends[k])
        wake(tour, starts[k])
    return change
