"""Drives the compiled Lin-Kernighan search, and reports what it finds to a run.

A kernel cannot be interrupted, so the work is done in slices: calls of a kernel that last a few
milliseconds. Between them the run checks its budget. A descent exchanges edges until the tour is a
local optimum. A kick changes four edges at random and descends again.
"""

from collections.abc import Callable

import numpy as np

from algorithms.core.run import Run
from algorithms.tsp.heuristics import exchange
from algorithms.tsp.heuristics.array_tour import any_awake, empty_tour, set_order
from algorithms.tsp.heuristics.candidates import candidate_geometry
from algorithms.tsp.heuristics.geometry import Cities
from algorithms.tsp.heuristics.greedy import greedy_tour
from algorithms.tsp.heuristics.kicks import first_kick_state, kick_until_better
from algorithms.tsp.problem import TSP

_SLICE_SECONDS = 0.004
_SLICES_PER_PASS = 20
_MIN_CITIES_PER_SLICE = 500
_RELATIVE_TOLERANCE = 1e-11
"""A gain below this share of the longest candidate edge is taken for a rounding error."""


class LocalSearch:
    """Lin-Kernighan on `problem`, within the budget of `run`. It needs at least four cities."""

    def __init__(self, problem: TSP, run: Run) -> None:
        self._problem = problem
        self._run = run
        self._geometry = candidate_geometry(problem)
        distances = self._geometry.neighbour_distances
        longest = float(np.abs(distances[np.isfinite(distances)]).max())
        self._tour = empty_tour(problem, _RELATIVE_TOLERANCE * longest)
        self._length = np.inf

    def greedy_start(self) -> Cities:
        """Return a greedy-edge tour, which differs with the run's seed."""
        return greedy_tour(self._problem, self._geometry, self._run.rng)

    def descend(self, order: Cities) -> None:
        """Improve the tour `order` to a local optimum. Each slice counts as one evaluation."""
        set_order(self._tour, order)
        self._length = self._problem.objective(order)
        cities_per_slice = max(_MIN_CITIES_PER_SLICE, len(order) // _SLICES_PER_PASS)
        while any_awake(self._tour.queue_span):
            self._length -= exchange.descend(self._geometry, self._tour, cities_per_slice)
            self._run.report(self._tour.order, self._length)

    def kick(self, max_kicks: float, between_slices: Callable[[float], None]) -> None:
        """Go on from the last descent with up to `max_kicks` kicks, each of them one evaluation.

        `between_slices` is told how many kicks are left.
        """
        run = self._run
        state = first_kick_state(self._tour, self._length)
        kicks_left = max_kicks
        slice_size = 1
        while kicks_left > 0:
            between_slices(kicks_left)
            began = run.seconds
            length_to_beat = state.best_length[0]
            allowed = int(min(slice_size, kicks_left, run.remaining))
            kicks = kick_until_better(self._geometry, self._tour, state, run.rng, allowed)
            kicks_left -= kicks
            slice_size = _next_slice_size(slice_size, kicks, run.seconds - began)
            if state.best_length[0] < length_to_beat:
                run.report(self._tour.order, state.best_length[0], evaluations=kicks)
            else:
                run.spend(kicks)


def _next_slice_size(size: int, kicks: int, seconds: float) -> int:
    """Return how many kicks fill a slice at the pace just seen, but at most twice the last size."""
    at_this_pace = 1 + int(kicks * _SLICE_SECONDS / max(seconds, 1e-6))
    return min(2 * size, at_this_pace)
