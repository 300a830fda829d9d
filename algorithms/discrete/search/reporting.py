"""Runs a search's kernel in slices, and tells the run of its best solutions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from algorithms.core.run import Run
from algorithms.discrete.evaluation.evaluator import refresh
from algorithms.discrete.evaluation.flat import TOLERANCE
from algorithms.discrete.modelling.model import DiscreteProblem
from algorithms.discrete.search.engine import Engine
from algorithms.discrete.search.record import (
    COST,
    ENOUGH,
    EVALUATIONS,
    LAST,
    UNREPORTED,
    VIOLATION,
    Record,
)

_SLICE_SECONDS = 0.005


class Reporter:
    """Reports fall on a fixed grid of evaluations, so slices have no effect on the trace."""

    def __init__(self, problem: DiscreteProblem, run: Run, engine: Engine, start: Any) -> None:
        self._problem, self._run, self._engine = problem, run, engine
        values = None if start is None else problem.values_of(start)
        self._exact = engine.new_state(engine.level(4), run.rng, values)
        self._sign = -1 if problem.sense == "max" else 1
        self._lowest = engine.model.lowest_cost()
        target = -math.inf if run.budget.target is None else self._sign * run.budget.target
        enough = max(self._lowest, target)
        enough = math.inf if engine.bottleneck else enough + 1e-12 * abs(enough)
        best = np.array([*self._exact.totals[:2], enough])
        self.record = Record(np.zeros(7, np.int64), best, self._exact.slot.copy())
        self.record.counts[LAST] = min(run.remaining - 1, 2**62)
        self.tighten: Callable[[float], bool] = lambda _: True
        """Told the bound that a bottleneck's parts must now keep. False if they cannot."""
        self.bound = math.inf
        self.counted, self._due, self._size = 0, 1, 1
        self._best, self.least = self._exact.value[engine.flat.objective :].copy(), (math.inf,) * 2
        self._interval = 50_000 + 100 * len(self.record.slot) + 10 * len(engine.flat.op)
        seconds, usual = run.budget.seconds, min(10**8, 10**6 + 10_000 * len(engine.flat.slots))
        self._budget = (
            run.budget.evaluations or (math.inf if seconds else usual),
            seconds or math.inf,
        )
        self._phase = 0.0, 1.0

    def begin_phase(self, until: float) -> None:
        """Searches run until this share of the budget is spent."""
        self._phase = self._spent(), until

    def progress(self) -> float:
        """Through the phase. The last one is ended by the run, if that has a budget."""
        began, until = self._phase
        if until == 1 and self._run.budget.is_finite:
            return min(0.9999, (self._spent() - began) / max(1 - began, 1e-9))
        return (self._spent() - began) / (until - began) if began < until else 1.0

    def _spent(self) -> float:
        return max(self.counted / self._budget[0], self._run.seconds / self._budget[1])

    def advance(self, step: Callable[[int], bool], evaluations: int) -> None:
        run, counts = self._run, self.record.counts
        (most, limit), least_gap = self._budget, len(self.record.slot)
        end = int(min(self.counted + evaluations, 1 + self._phase[1] * most, 2**62))
        while self.counted < end and self.progress() < 1:
            began = run.seconds
            urgent = step(min(end, self._due, self.counted + min(self._size, run.remaining)))
            done, self.counted = int(counts[EVALUATIONS]) - self.counted, int(counts[EVALUATIONS])
            now = run.seconds
            self._size = min(
                4 * self._size, 1 + int(done * _SLICE_SECONDS / max(now - began, 1e-6))
            )
            closing = (
                done >= run.remaining or self.progress() >= 1 or now + 3 * _SLICE_SECONDS > limit
            )
            if due := self.counted >= self._due:
                self._due = self.counted + min(self._interval, least_gap + self.counted // 10)
            if counts[UNREPORTED] and (urgent or due or closing):
                self.report(min(done, run.remaining))
            else:
                run.spend(min(done, run.remaining))

    def report(self, evaluations: int) -> None:
        """The record's solution, worked out afresh: a search's own sums may have drifted."""
        engine, state, record, run = self._engine, self._exact, self.record, self._run
        state.slot[:], record.counts[UNREPORTED] = record.slot, 0
        refresh(engine.flat, state)
        cost, violation = state.totals[:2].tolist()
        if bottleneck := engine.bottleneck:
            highest = float(state.value[-len(bottleneck.parts) :].max())
            cost = bottleneck.constant + highest
        else:
            record.best[COST] = cost
        if (violation, cost) < self.least:
            self._best, self.least = state.value[engine.flat.objective :].copy(), (violation, cost)
        solution = self._problem.solution_of(engine.flat.slots[state.slot].tolist())
        score = self._problem.reported(solution, self._sign * cost + 0.0, violation)
        run.report(solution, score.objective, violation=score.violation, evaluations=evaluations)
        if not len(engine.moves.free):
            run.stop("infeasible" if violation else "optimal")
        if not violation and cost <= self._lowest:
            run.stop("optimal")
        if violation and not record.best[VIOLATION]:
            record.best[VIOLATION] = violation
        elif bottleneck and not violation:
            record.best[:ENOUGH] = math.inf, 1e-300  # only a solution within the new bound will do
            self.bound = bottleneck.below(highest)
            if not self.tighten(self.bound):
                run.stop("optimal")

    def violated(self) -> dict[str, float]:
        """The best solution's misses, by the constraints' names."""
        limits, found = self._engine.limits, dict[str, float]()
        misses = np.maximum(limits[:, 0] - self._best, self._best - limits[:, 1])
        for row in np.flatnonzero((misses > limits[:, TOLERANCE])[1:]) + 1:
            name = self._engine.ends[row].name
            found[name] = found.get(name, 0.0) + misses[row]
        return found
