"""A solver's handle on one run: budget, random numbers, trace and best solution."""

import copy
import logging
import math
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np

from algorithms.core.budget import Budget
from algorithms.core.errors import RunFailed
from algorithms.core.problem import Problem, checked_violation
from algorithms.core.recording import other_processes as elsewhere
from algorithms.core.recording.lost_errors import Strays, was_swallowed
from algorithms.core.recording.series import Series
from algorithms.core.stop import PROOFS, RUNNER_ONLY, StopReason
from algorithms.core.values import number
from algorithms.system.clock import Clock

TracePoint = tuple[int, float, float, float]
"""Evaluations, seconds, objective and violation. A plain tuple, as millions are sent about."""


log = logging.getLogger("runner")

MAX_KEPT_BYTES = 2**24
_NO_BOUND = 1e20  # what solvers write for infinity
_THREAD_SECONDS = 600
_NUMBERS = frozenset({int, float, bool})


class StopRun(BaseException):
    """Unwinds the solver. Not an Exception, so that `except Exception` lets it pass."""


class _StopThread(StopRun, Exception):
    """In other threads it is one, as a pool's thread would die of anything else and hang its pool."""


class Best(NamedTuple):
    solution: Any
    objective: float
    violation: float
    evaluations: int
    seconds: float


@dataclass(slots=True)
class Notes:
    """What a run tells besides its solutions."""

    bound: float | None = None
    recommended: tuple[Any, Any] | None = None
    """As JSON data, and as it was given."""
    files: dict[str, bytes] = field(default_factory=dict)
    kept_from: dict[str, dict[str, int]] = field(default_factory=dict)
    exit_code: int | None = None
    """These three are an external program's."""
    cpu_seconds: float | None = None
    memory: int | None = None


class Run:
    """Threads may share it. Other processes may not: see `evaluate_many`."""

    def __init__(
        self, problem: Problem, budget: Budget | None = None, seed: int = 0, *, noisy: bool = False
    ) -> None:
        self.budget = budget = budget or Budget()
        self.seed = seed
        self.noisy = noisy
        """Whether an evaluation is only a draw, so that the solver should `recommend` a solution."""
        self.info: dict[str, Any] = {}
        """Stored with the run, as is a dictionary that the solver returns."""
        self.evaluations = 0
        self.best: Best | None = None
        self.stop_reason: str | None = None
        self._problem = problem
        self._objective = problem.objective
        self._sign = -1.0 if problem.sense == "max" else 1.0
        self._max_evaluations = budget.evaluations or sys.maxsize
        self._max_seconds = budget.seconds or math.inf
        self._target = math.nan if budget.target is None or noisy else self._sign * budget.target
        self._to_beat = math.inf  # the best feasible cost
        self._trace: Series[TracePoint] = Series()
        self._metrics: dict[str, Series[tuple[int, float, float]]] = {}
        self._clock = Clock(cpu=budget.clock == "cpu")
        self._notes = Notes()
        self._on_improvement: Callable[[], None] | None = None
        self._on_stop_in_thread: Callable[[], None] | None = None
        self._lock = threading.RLock()
        self._thread, self._forks = threading.get_ident(), elsewhere.forks
        self._last_cost = math.inf
        self._under_way = 0  # evaluations that have been allowed and are not yet counted
        self._keeps_given = type(problem).encode is Problem.encode
        self._given: Any = None  # the best solution in the solver's own form
        self._raised: BaseException | None = None  # the last error that we passed to the solver
        self._error: BaseException | None = None  # one that the solver never saw

    def __deepcopy__(self, _: object) -> Self:
        """Libraries copy the objects that they are given, but there is one budget."""
        return self

    def __getstate__(self) -> dict[str, Any]:
        kept = ("budget", "seed", "evaluations", "stop_reason", "noisy", "_max_evaluations")
        return {name: vars(self)[name] for name in kept} | {"_forks": None, "rng": self.rng}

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
    def over(self) -> bool:
        """Whether the solver should stop. For those that cannot be ended by an exception."""
        with suppress(StopRun):
            self.spend()
        return bool(self.stop_reason)

    @property
    def trace(self) -> list[TracePoint]:
        return self._trace.points()

    @property
    def metrics(self) -> dict[str, list[tuple[int, float]]]:
        return {
            name: [point[:2] for point in points] for name, points in timed_metrics(self).items()
        }

    def evaluate(self, solution: Any) -> float:
        """Count one evaluation and return a cost to minimise.

        The cost is the objective, negated if the problem maximises; NaN comes back as infinity.
        """
        if self._forks != elsewhere.forks:
            elsewhere.refuse()
        with self._lock:
            if self.stop_reason or self.evaluations + self._under_way >= self._max_evaluations:
                self._end(StopReason.EVALUATIONS)
            self._under_way += 1
        try:
            try:
                value = self._objective(solution)
            except BaseException:
                with self._lock:
                    self._under_way -= 1
                raise
            return self._record(solution, value)
        except Exception as error:
            self._passing(error)
            raise

    def offer(self, solution: Any) -> float:
        """As `evaluate`, but it never raises: for callbacks of native solvers, which check `over`.

        Once the run is over it returns infinity. An error ends the run, which then fails with it.
        """
        before = self.evaluations
        try:
            return self.evaluate(solution)
        except StopRun:
            return self._last_cost if self.evaluations > before else math.inf
        except Exception as error:
            self._lose(error)
            return math.inf

    def evaluate_many(
        self, points: Iterable[Any], map: Callable[..., Iterable[Any]] = map
    ) -> list[float]:
        """The costs of several solutions, computed by `map`, which may be a pool's.

        They are counted in order, as by `evaluate`, and none past the budget is computed.
        """
        if "unordered" in getattr(map, "__name__", ""):
            raise ValueError("evaluate_many needs a map that keeps the order, such as pool.imap")
        self._check()
        with self._lock:
            room = self.remaining - self._under_way
            allowed = list(islice(points, room))
            self._under_way += len(allowed)
        costs, left = [], len(allowed)
        try:
            for solution, value in zip(allowed, map(self._portable, allowed), strict=True):
                left -= 1
                costs.append(self._record(solution, value))
        finally:
            with self._lock:
                self._under_way -= left
        if len(allowed) == room:
            self._end(StopReason.EVALUATIONS)
        return costs

    def report(
        self, solution: Any, objective: float, *, violation: float = 0.0, evaluations: int = 1
    ) -> None:
        """Offer a solution that the solver scored itself, `evaluations` after its last report.

        `objective` is in the problem's own sense. With None for a solution it is stored unverified.
        """
        self._check()
        try:
            with self._lock:
                seconds = self._count(evaluations)
                cost = self._sign * float(objective)
                if cost <= self._to_beat:
                    self._consider(solution, cost, violation, seconds)
                if self.evaluations >= self._max_evaluations:
                    self._end(StopReason.EVALUATIONS)
        except Exception as error:
            self._passing(error)
            raise

    def spend(self, evaluations: int = 0) -> None:
        """Count evaluations that found nothing better, and check the budget."""
        self._check()
        with self._lock:
            self._count(evaluations)
            if self.evaluations >= self._max_evaluations:
                self._end(StopReason.EVALUATIONS)

    def log(self, **values: float) -> None:
        """Add a point to each named series, at the present evaluation count."""
        if self._forks != elsewhere.forks:
            elsewhere.refuse()
        for name, value in values.items():
            try:
                point = self.evaluations, number(value), self._clock.read()
            except TypeError:
                raise TypeError(f"run.log takes numbers, but {name} is {value!r:.60}") from None
            with self._lock:
                self._metrics.setdefault(name, Series()).append(point)

    def bound(self, value: float) -> None:
        """A proven bound on the optimum, in the problem's own sense. It never ends the solver."""
        value, notes = float(value), self._notes
        tighter = notes.bound is None or self._sign * value > self._sign * notes.bound
        if tighter and abs(value) < _NO_BOUND and not self.over:
            notes.bound = value
            self.log(bound=value)

    def recommend(self, solution: Any) -> None:
        """On a noisy problem, the last solution named so is the run's result, not its best draw."""
        # A solver may do this on its way out, once it has been told that time is up.
        if self.noisy and self._clock.read() <= 1.02 * self._max_seconds + 0.05:
            self._notes.recommended = self._problem.encode(solution), copy.deepcopy(solution)

    def keep(self, path: str | os.PathLike[str]) -> None:
        """Store the file with the run, as it is now and under its own name.

        Another file of the same name gets a number in front, as in 2-log.txt.
        """
        files, name, whole = self._notes.files, os.path.basename(path), os.path.abspath(path)
        namesakes = self._notes.kept_from.setdefault(name, {})
        if earlier := namesakes.setdefault(whole, len(namesakes)):
            name = f"{earlier + 1}-{name}"
        room = MAX_KEPT_BYTES - sum(len(kept) for key, kept in files.items() if key != name)
        with self.untimed():
            if (size := os.path.getsize(path)) <= room:
                files[name] = Path(path).read_bytes()
                return
        self.info["not kept"] = [*self.info.get("not kept", ()), f"{name} ({size:,} bytes)"]
        log.warning("A file was not kept, as a run may keep %d MiB in all.", MAX_KEPT_BYTES >> 20)

    def stop(self, reason: str) -> NoReturn:
        """End the run. The first reason given is its `stop_reason`.

        One of PROOFS, within the budget, makes the run solved. What only the runner can know, such
        as "target" or "timeout", is kept as "claimed target" and so on, and counts for nothing.
        """
        if reason in (*PROOFS, StopReason.SECONDS) and self._clock.read() > self._max_seconds:
            self._end(StopReason.SECONDS)
        self._end(f"claimed {reason}" if reason in RUNNER_ONLY else reason)

    @contextmanager
    def untimed(self) -> Iterator[None]:
        """Stop the clock for imports and for loading that later runs will reuse."""
        self._clock.pause()
        try:
            yield
        finally:
            self._clock.resume()

    @cached_property
    def _portable(self) -> elsewhere.Objective:
        return elsewhere.Objective(self._problem)

    def _end(self, reason: str) -> NoReturn:
        self.stop_reason = self.stop_reason or reason
        if threading.get_ident() == self._thread:
            raise StopRun
        if self._on_stop_in_thread:
            self._on_stop_in_thread()
        raise _StopThread

    def _check(self) -> None:
        if self._forks != elsewhere.forks:
            elsewhere.refuse()
        if self.stop_reason:
            self._end(self.stop_reason)

    def _record(self, solution: Any, value: Any) -> float:
        """Count an evaluation that was allowed. Another thread may have used up the rest since."""
        with self._lock:
            self._under_way -= 1
            cost = self._sign * (float(value) if isinstance(value, float) else number(value))
            if self.stop_reason and self.stop_reason != StopReason.EVALUATIONS:
                self._end(self.stop_reason)
            self.evaluations += 1
            self._last_cost = cost = math.inf if (undefined := cost != cost) else cost
            seconds = self._clock.read()
            if seconds > self._max_seconds:
                self._end(StopReason.SECONDS)
            if cost <= self._to_beat and not undefined:
                self._consider(solution, cost, self._problem.violation(solution), seconds)
            if self.evaluations >= self._max_evaluations:
                self._end(StopReason.EVALUATIONS)
        return cost

    def _passing(self, error: BaseException) -> None:
        """The solver may catch it and go on. Whether it did can only be told later."""
        if not isinstance(error, StopRun):
            earlier, self._raised = self._raised, error
            if earlier and threading.get_ident() == self._thread and was_swallowed(earlier):
                self._lose(earlier)

    def _lose(self, error: BaseException) -> None:
        if not isinstance(error, StopRun) and not self._error:
            self._error, self.stop_reason = error, self.stop_reason or StopReason.ERROR

    def _count(self, evaluations: int) -> float:
        if evaluations < 0:
            raise ValueError(f"evaluations must not be negative, but is {evaluations}")
        self.evaluations += int(evaluations)
        if self.evaluations > self._max_evaluations:
            self._end(StopReason.EVALUATIONS)
        seconds = self._clock.read()
        if seconds > self._max_seconds:
            self._end(StopReason.SECONDS)
        return seconds

    def _consider(self, solution: Any, cost: float, violation: float, seconds: float) -> None:
        violation = checked_violation(violation) if violation else 0.0
        if violation != violation:
            violation = math.inf
        best = self.best
        if best and (violation, cost) >= (best.violation, self._sign * best.objective):
            return
        objective = self._sign * cost
        encoded = None if solution is None else self._problem.encode(solution)
        if self._keeps_given:
            self._given = _own_form(solution)
        # Best(...) would add a Python call to every improvement.
        self.best = tuple.__new__(Best, (encoded, objective, violation, self.evaluations, seconds))
        self._trace.append((self.evaluations, seconds, objective, violation))
        if self._on_improvement:
            self._on_improvement()
        if not violation:
            self._to_beat = cost
            if cost <= self._target:
                self._end(StopReason.TARGET)


def watch(run: Run, on_improvement: Callable[[], None], on_pause: Callable[[bool], None]) -> None:
    """Let whoever supervises the run hear of new best solutions and of the clock stopping."""
    run._on_improvement = on_improvement
    run._clock.on_pause = on_pause


def on_stop_in_thread(run: Run, listener: Callable[[], None]) -> None:
    run._on_stop_in_thread = listener


def notes_of(run: Run) -> Notes:
    return run._notes


def clock_of(run: Run) -> Clock:
    return run._clock


def timed_metrics(run: Run) -> dict[str, list[tuple[int, float, float]]]:
    return {name: series.points() for name, series in run._metrics.items()}


def given(run: Run) -> Any:
    """The best solution as the solver gave it, where JSON data would be of another type."""
    return run._given


def drive(run: Run, search: Callable[[], object]) -> None:
    """Call `search` on the run's clock until it returns or the run stops it."""
    run._thread, elsewhere.misused[0] = threading.get_ident(), 0
    run._clock.start()
    try:
        with Strays(run._lose):
            if (returned := search()) is not None and isinstance(returned, Mapping):
                run.info.update(returned)
    except StopRun:
        pass
    except Exception as error:
        # A native library turns our stop into an error of its own, or fails on its way out.
        if isinstance(error, RunFailed) or not (run.stop_reason or _lost(run, error)):
            raise
        if not _lost(run, error):
            print("After the run's end:", *traceback.format_exception_only(error), file=sys.stderr)
    finally:
        _await_threads(run)
        run._clock.stop()
    if lost := _lost(run):
        raise lost
    if elsewhere.misused[0]:
        raise RunFailed("run was used in another process", elsewhere.ADVICE)
    run.stop_reason = run.stop_reason or StopReason.FINISHED


def _lost(run: Run, arrived: BaseException | None = None) -> BaseException | None:
    """An error that the solver was not given the chance to handle."""
    raised = run._raised
    if run._error or raised is None or raised is arrived:
        return run._error
    return raised if was_swallowed(raised) or not (run.best or arrived) else None


def _await_threads(run: Run) -> None:
    """The last evaluations of a budget may still be under way in other threads."""
    deadline = time.monotonic() + _THREAD_SECONDS
    while (
        run._under_way and run.stop_reason == StopReason.EVALUATIONS and time.monotonic() < deadline
    ):
        time.sleep(0.001)
    with run._lock:  # the last of them may be in the middle of being recorded
        pass


def _own_form(solution: Any) -> Any:
    if type(solution) is list and _NUMBERS.issuperset(map(type, solution)):
        return None
    return copy.deepcopy(solution)
