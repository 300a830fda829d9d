"""A solver's handle on one run: budget, random numbers, trace and best solution."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from algorithms.core.budget import Budget
from algorithms.core.clock import Clock
from algorithms.core.problem import Problem
from algorithms.core.series import Series

TracePoint = tuple[int, float, float, float]
"""Evaluations, seconds, objective and violation. A plain tuple, as millions are sent about."""


class StopRun(BaseException):
    """Unwinds the solver. Not an Exception, so that `except Exception` lets it pass."""


class Best(NamedTuple):
    solution: Any
    objective: float
    violation: float
    evaluations: int
    seconds: float


class Run:
    def __init__(self, problem: Problem, budget: Budget | None = None, seed: int = 0) -> None:
        self.budget = budget = budget or Budget()
        self.seed = seed
        self.evaluations = 0
        self.best: Best | None = None
        self.stop_reason: str | None = None
        self._problem = problem
        self._objective = problem.objective
        self._sign = -1.0 if problem.sense == "max" else 1.0
        self._max_evaluations = budget.evaluations or sys.maxsize
        self._max_seconds = budget.seconds or math.inf
        self._target = math.nan if budget.target is None else self._sign * budget.target
        self._to_beat = math.inf  # the best feasible cost
        self._trace: Series[TracePoint] = Series()
        self._metrics: dict[str, Series[tuple[int, float]]] = {}
        self._clock = Clock()
        self._on_improvement: Callable[[], None] | None = None

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def seconds(self) -> float:
        return self._clock.read()

    @property
    def remaining(self) -> int:
        """Evaluations left; very many if the budget does not limit them."""
        return self._max_evaluations - self.evaluations

    @property
    def trace(self) -> list[TracePoint]:
        return self._trace.points()

    @property
    def metrics(self) -> dict[str, list[tuple[int, float]]]:
        return {name: series.points() for name, series in self._metrics.items()}

    def evaluate(self, solution: Any) -> float:
        """Count one evaluation and return a cost to minimise.

        The cost is the objective, negated if the problem maximises; NaN comes back as infinity.
        """
        if self.stop_reason:
            raise StopRun
        cost = self._sign * float(self._objective(solution))
        self.evaluations += 1
        seconds = self._clock.read()
        if seconds > self._max_seconds:
            self.stop("seconds")
        if cost <= self._to_beat:
            self._consider(solution, cost, self._problem.violation(solution), seconds)
        elif cost != cost:
            cost = math.inf
        if self.evaluations >= self._max_evaluations:
            self.stop("evaluations")
        return cost

    def report(
        self, solution: Any, objective: float, *, violation: float = 0.0, evaluations: int = 1
    ) -> None:
        """Offer a solution that the solver scored itself, `evaluations` after its last report.

        `objective` is in the problem's own sense. With None for a solution it is stored unverified.
        """
        seconds = self._count(evaluations)
        cost = self._sign * float(objective)
        if cost <= self._to_beat:
            self._consider(solution, cost, float(violation), seconds)
        if self.evaluations >= self._max_evaluations:
            self.stop("evaluations")

    def spend(self, evaluations: int = 0) -> None:
        """Count evaluations that found nothing better, and check the budget."""
        self._count(evaluations)
        if self.evaluations >= self._max_evaluations:
            self.stop("evaluations")

    def log(self, **values: float) -> None:
        """Add a point to each named series, at the present evaluation count."""
        for name, value in values.items():
            if name not in self._metrics:
                self._metrics[name] = Series()
            self._metrics[name].append((self.evaluations, float(value)))

    def stop(self, reason: str) -> NoReturn:
        """End the run. The first reason given is its `stop_reason`."""
        self.stop_reason = self.stop_reason or reason
        raise StopRun

    @contextmanager
    def untimed(self) -> Iterator[None]:
        """Stop the clock for imports and for loading that later runs will reuse."""
        self._clock.pause()
        try:
            yield
        finally:
            self._clock.resume()

    def _count(self, evaluations: int) -> float:
        if self.stop_reason:
            raise StopRun
        if evaluations < 0:
            raise ValueError(f"evaluations must not be negative, but is {evaluations}")
        self.evaluations += int(evaluations)
        if self.evaluations > self._max_evaluations:
            self.stop("evaluations")
        seconds = self._clock.read()
        if seconds > self._max_seconds:
            self.stop("seconds")
        return seconds

    def _consider(self, solution: Any, cost: float, violation: float, seconds: float) -> None:
        if violation != violation:
            violation = math.inf
        best = self.best
        if best and (violation, cost) >= (best.violation, self._sign * best.objective):
            return
        objective = self._sign * cost
        encoded = None if solution is None else self._problem.encode(solution)
        self.best = Best(encoded, objective, violation, self.evaluations, seconds)
        self._trace.append((self.evaluations, seconds, objective, violation))
        if self._on_improvement:
            self._on_improvement()
        if not violation:
            self._to_beat = cost
            if cost <= self._target:
                self.stop("target")


def watch(run: Run, on_improvement: Callable[[], None], on_pause: Callable[[bool], None]) -> None:
    """Let whoever supervises the run hear of new best solutions and of the clock stopping."""
    run._on_improvement = on_improvement
    run._clock.on_pause = on_pause


def is_untimed(run: Run) -> bool:
    return run._clock.paused


def drive(run: Run, search: Callable[[], object]) -> None:
    """Call `search` on the run's clock until it returns or the run stops it."""
    run._clock.start()
    try:
        search()
        run.stop_reason = run.stop_reason or "finished"
    except StopRun:
        pass
    finally:
        run._clock.stop()
