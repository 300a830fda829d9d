"""Chained Lin-Kernighan, compiled: kick the tour, descend, and keep the result if it is no longer.

A kick is a random double bridge, which cuts the tour into four stretches A B C D and joins them
as A D C B. When kicks have long failed, the search escapes: it makes several double bridges at
once, and keeps the result even if it is longer.

To descend is to shorten the tour by Lin-Kernighan until it is a local optimum (exchange.py).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.jit.decorators import jit
from algorithms.tsp.heuristics.array_tour import Tour, is_fixed, wake
from algorithms.tsp.heuristics.exchange import descend
from algorithms.tsp.heuristics.geometry import Cities, Geometry, distance

_WALK_STEPS = 30
"""The steps of the random walk over neighbours from one cut to the next. It keeps a kick local."""
_IDLE_KICKS_PER_CITY = 3
"""The search escapes after this many kicks for each city without a shorter tour."""
_BRIDGES_TO_ESCAPE = 12
"""The double bridges that one escape makes."""
_UNLIMITED = 1 << 62
_DRIFT_IN_TOLERANCES = 100
"""The length is a running sum, so a new best must beat the old by more than its rounding drift."""


class KickState(NamedTuple):
    """What lasts from kick to kick. The numbers are arrays of one, so that a kernel can set them.

    Attributes:
        order: The tour to return to after a kick that fails, as the city at each position.
        place: The same tour, as the position of each city.
        length: That tour's length.
        best_length: The shortest length so far.
        idle_kicks: The kicks since the tour last got shorter, or since the last escape.
    """

    order: Cities
    place: Cities
    length: Vector
    best_length: Vector
    idle_kicks: NDArray[np.int64]


def first_kick_state(tour: Tour, length: float) -> KickState:
    """Return the state for kicking a local optimum of this length."""
    return KickState(
        order=tour.order.copy(),
        place=tour.place.copy(),
        length=np.full(1, length, float),
        best_length=np.full(1, length, float),
        idle_kicks=np.zeros(1, np.int64),
    )


@jit(nogil=True)
def kick_until_better(
    geometry: Geometry, tour: Tour, state: KickState, rng: np.random.Generator, max_kicks: int
) -> int:
    """Make up to `max_kicks` kicks, and return how many. A new best ends them, and is in `tour`."""
    for kicks in range(1, max_kicks + 1):
        escaping = state.idle_kicks[0] > _IDLE_KICKS_PER_CITY * len(tour.order)
        change = 0.0
        for _ in range(_BRIDGES_TO_ESCAPE if escaping else 1):
            change += _double_bridge(geometry, tour, rng)
        change -= descend(geometry, tour, _UNLIMITED)

        if escaping or change < -tour.tolerance:
            state.idle_kicks[0] = 0
        else:
            state.idle_kicks[0] += 1
        if change > tour.tolerance and not escaping:
            _copy(state.order, tour.order)
            _copy(state.place, tour.place)
            continue
        _copy(tour.order, state.order)
        _copy(tour.place, state.place)
        state.length[0] += change
        if state.length[0] < state.best_length[0] - _DRIFT_IN_TOLERANCES * tour.tolerance:
            state.best_length[0] = state.length[0]
            return kicks
    return max_kicks


@jit()
def _copy(source: Cities, target: Cities) -> None:
    for i in range(len(source)):  # several times faster than Numba's slice assignment
        target[i] = source[i]


@jit()
def _double_bridge(geometry: Geometry, tour: Tour, rng: np.random.Generator) -> float:
    """Make a random double bridge, and return how much longer the tour is.

    Nothing is done if two cuts coincide, or if one falls on a fixed edge.
    """
    rule, table, order = geometry.rule, geometry.table, tour.order
    cuts = _random_cuts(geometry, tour.place, rng)
    before_cut = order[cuts]
    after_cut = order[(cuts + 1) % len(order)]
    change = 0.0
    for k in range(4):
        if cuts[k] == cuts[k - 1] or is_fixed(tour.fixed, before_cut[k], after_cut[k]):
            return 0.0
        change += distance(rule, table, before_cut[k], after_cut[(k + 2) % 4])
        change -= distance(rule, table, before_cut[k], after_cut[k])

    position = cuts[0] + 1
    old_b_c_d = order[position : cuts[3] + 1].copy()
    for k in (2, 1, 0):  # D, C and B, each of which lies between cuts k and k + 1
        for i in range(cuts[k] - cuts[0], cuts[k + 1] - cuts[0]):
            order[position] = old_b_c_d[i]
            tour.place[old_b_c_d[i]] = position
            position += 1
    for k in range(4):
        wake(tour, before_cut[k])
        wake(tour, after_cut[k])
    return change


@jit()
def _random_cuts(geometry: Geometry, place: Cities, rng: np.random.Generator) -> NDArray[np.int64]:
    """Return the sorted positions of four cities that are a short random walk apart."""
    cuts = np.empty(4, np.int64)
    city = int(rng.random() * len(place))
    for k in range(4):
        for _ in range(_WALK_STEPS):
            choice = int(rng.random() * geometry.neighbours.shape[1])
            if geometry.neighbour_distances[city, choice] < np.inf:  # else the row has ended
                city = geometry.neighbours[city, choice]
        cuts[k] = place[city]
    cuts.sort()
    return cuts
