"""The compiled Lin-Kernighan search, driven in slices that report to a run."""

import numpy as np

from algorithms.core.run import Run
from algorithms.tsp import exchange, kicks
from algorithms.tsp.candidates import candidates
from algorithms.tsp.geometry import Cities
from algorithms.tsp.greedy import greedy_tour
from algorithms.tsp.problem import TSP

_SLICE_SECONDS = 0.004


class LocalSearch:
    def __init__(self, problem: TSP, run: Run) -> None:
        self._problem, self._run, self._space = problem, run, candidates(problem)
        n = problem.cities
        fixed = np.full((n if problem.fixed_edges else 0, 2), -1, np.int32)
        for edge in problem.fixed_edges:
            for a, b in (edge, edge[::-1]):
                fixed[a, int(fixed[a, 0] >= 0)] = b
        reach = self._space.reach
        self._tour = exchange.Tour(
            order=np.empty(n, np.int32),
            place=np.empty(n, np.int32),
            fixed=fixed,
            awake=np.empty(n, np.int32),
            ring=np.zeros(2, np.int64),
            is_awake=np.zeros(n, np.bool_),
            steps=np.empty((exchange.MAX_STEPS, 6), np.int32),
            reversals=np.empty((3 * exchange.MAX_STEPS, 2), np.int32),
            tolerance=1e-11 * float(np.abs(reach[np.isfinite(reach)]).max()),
        )
        self._length = np.inf

    def greedy_start(self) -> Cities:
        return greedy_tour(self._problem, self._space, self._run.rng)

    def descend(self, order: Cities) -> None:
        """From this tour to a local optimum. Each slice counts as one evaluation."""
        tour, n = self._tour, len(order)
        tour.order[:], tour.place[order] = order, np.arange(n)
        tour.awake[:], tour.is_awake[:], tour.ring[:] = order, True, (0, n)
        self._length = self._problem.objective(order)
        while tour.ring[1]:
            self._length -= exchange.descend(self._space, tour, max(500, n // 20))
            self._run.report(tour.order, self._length)

    def chain(self, most: float) -> None:
        """Kick the last descent's tour up to `most` times. Each kick counts as one evaluation."""
        run, tour, size = self._run, self._tour, 1
        numbers = np.array([self._length, self._length, 0.0])
        chain = kicks.Chain(tour.order.copy(), tour.place.copy(), numbers)
        while most > 0:
            began, best = run.seconds, numbers[kicks.BEST]
            done = kicks.kick_until_better(
                self._space, tour, chain, run.rng, int(min(size, most, run.remaining))
            )
            most -= done
            size = min(2 * size, 1 + int(done * _SLICE_SECONDS / max(run.seconds - began, 1e-6)))
            if numbers[kicks.BEST] < best:
                run.report(tour.order, numbers[kicks.BEST], evaluations=done)
            else:
                run.spend(done)
