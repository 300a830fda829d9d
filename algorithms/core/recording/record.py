"""The runner's record of one run: what it has spent, what it has found and why it ended.

A solver never sees the record. It calls the methods of its `Run`, which call those here. The
record compares solutions by their cost, which is the objective, negated if the problem maximises.
"""

import copy
import math
import sys
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

from algorithms.core.budget import Budget
from algorithms.core.problem import Problem, checked_violation
from algorithms.core.recording import other_processes
from algorithms.core.recording.checkpoints import Checkpoints
from algorithms.core.recording.kept_files import KeptFiles
from algorithms.core.recording.lost_errors import was_swallowed
from algorithms.core.recording.series import Series
from algorithms.core.stop import PROOFS, RUNNER_ONLY, StopReason, StopRun, StopThread
from algorithms.core.values import number
from algorithms.system import usage
from algorithms.system.clock import Clock

TracePoint = tuple[int, float, float, float]
"""Evaluations, seconds, objective and violation. A plain tuple, as millions are sent about."""
MetricPoint = tuple[int, float, float]
"""Evaluations, the logged value and seconds."""

_NO_BOUND = 1e20  # what solvers write for infinity
_NUMBERS = frozenset({int, float, bool})
_IN_A_SNAPSHOT = (
    *("evaluations", "last_cost", "best", "best_original", "trace", "bound", "recommendation"),
    *("files", "_best_feasible_cost", "_metrics", "times_resumed"),
)


class Best(NamedTuple):
    """A run's best solution as JSON data, its score, and when it was found."""

    solution: Any
    objective: float
    violation: float
    evaluations: int
    seconds: float


class Recommendation(NamedTuple):
    """The solution that a solver has named as its result on a noisy problem."""

    encoded: Any
    original: Any


class ProgramUsage(NamedTuple):
    """How an external program ended, and what it used where the system says so."""

    exit_code: int
    """Its exit code, or minus the signal that killed it."""
    cpu_seconds: float | None = None
    memory: int | None = None


class RunRecord:
    """Counts a run's evaluations against its budget, and keeps its trace and best solution.

    Several threads may evaluate at once. So an evaluation is begun, which takes its place in the
    budget, and is finished or cancelled later; the objective is computed in between, with no lock.
    """

    def __init__(self, problem: Problem, budget: Budget, noisy: bool) -> None:
        self.problem = problem
        self.clock = Clock(cpu=budget.clock == "cpu")
        self.max_evaluations = budget.evaluations or sys.maxsize
        self.evaluations = 0
        self.under_way = 0
        """How many evaluations have been begun and are not yet counted."""
        self.last_cost = math.inf
        self.stop_reason: str | None = None

        self.best: Best | None = None
        self.best_original: Any = None
        """The best solution as the solver gave it, where JSON data would be of another type."""
        self.trace: Series[TracePoint] = Series()
        self.bound: float | None = None
        self.recommendation: Recommendation | None = None
        self.files = KeptFiles()
        self.program: ProgramUsage | None = None

        self.passed_error: BaseException | None = None
        """The last error that was raised in the solver by its Run."""
        self.lost_error: BaseException | None = None
        """An error that the solver had no chance to handle. The run fails with it."""

        self.solver: Callable[..., Any] | None = None
        """The function that a worker has been asked to run."""
        self.checkpoints: Checkpoints | None = None
        self.times_resumed = 0
        self.earlier_peak_bytes = 0
        """The most memory that the run has used before it was resumed."""
        self.on_improvement: Callable[[], None] | None = None
        self.on_stop_in_thread: Callable[[], None] | None = None
        self.lock = threading.RLock()
        self.solver_thread = threading.get_ident()

        self._fork_depth: int | None = other_processes.fork_depth
        self._sign = -1.0 if problem.sense == "max" else 1.0
        self._max_seconds = budget.seconds or math.inf
        # No cost is ever at or below NaN. A lucky draw must not end a noisy run.
        self._target = math.nan if budget.target is None or noisy else self._sign * budget.target
        self._best_feasible_cost = math.inf
        self._metrics: dict[str, Series[MetricPoint]] = {}
        self._has_own_encoding = type(problem).encode is not Problem.encode

    def __getstate__(self) -> dict[str, Any]:
        """Make a copy that can be read. No process is at its depth, so it refuses all else."""
        readable = ("evaluations", "max_evaluations", "stop_reason")
        return {name: getattr(self, name) for name in readable} | {
            "_fork_depth": None,
            "checkpoints": None,
        }

    def snapshot(self) -> dict[str, Any]:
        """Return all that the run has spent and found. It is no copy, so pickle it at once."""
        peak = max(self.earlier_peak_bytes, usage.peak_bytes())
        found = {name: getattr(self, name) for name in _IN_A_SNAPSHOT}
        return found | {"wall": self.clock.wall(), "cpu": self.clock.cpu(), "peak": peak}

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Become the record of which this is a snapshot. The clock must be paused meanwhile."""
        with self.lock:
            for name in _IN_A_SNAPSHOT:
                setattr(self, name, snapshot[name])
            self.clock.move_to(snapshot["wall"], snapshot["cpu"])
            self.earlier_peak_bytes = snapshot["peak"]
            self.times_resumed += 1

    def check_running(self) -> None:
        """Raise StopRun if the run is over, and an error if this is a copy in another process."""
        if self._fork_depth != other_processes.fork_depth:
            other_processes.refuse()
        if self.stop_reason:
            self.end(self.stop_reason)

    def begin_evaluation(self) -> None:
        """Take a place in the budget for one evaluation, or end the run if there is none."""
        if self._fork_depth != other_processes.fork_depth:
            other_processes.refuse()
        with self.lock:
            if self.stop_reason or self.evaluations + self.under_way >= self.max_evaluations:
                self.end(StopReason.EVALUATIONS)
            self.under_way += 1

    def cancel_evaluations(self, count: int) -> None:
        """Give back the places of evaluations that were begun and will give no value."""
        with self.lock:
            self.under_way -= count

    def finish_evaluation(self, solution: Any, value: Any) -> float:
        """Count an evaluation that was begun, whose objective returned `value`. Return its cost."""
        with self.lock:
            self.under_way -= 1
            cost = self._sign * (float(value) if isinstance(value, float) else number(value))
            # Another thread may have found the budget full, but this evaluation has its place.
            if self.stop_reason and self.stop_reason != StopReason.EVALUATIONS:
                self.end(self.stop_reason)
            self.evaluations += 1
            self.last_cost = math.inf if math.isnan(cost) else cost
            seconds = self.clock.read()
            if seconds > self._max_seconds:
                self.end(StopReason.SECONDS)
            if cost <= self._best_feasible_cost:  # never true of NaN
                self._keep_if_best(solution, cost, self.problem.violation(solution), seconds)
            if self.evaluations >= self.max_evaluations:
                self.end(StopReason.EVALUATIONS)
            return self.last_cost

    def count_report(
        self, solution: Any, objective: float, violation: float, evaluations: int
    ) -> None:
        """Count `evaluations` that the solver made by itself, the last of which found `solution`."""
        with self.lock:
            seconds = self._count(evaluations)
            cost = self._sign * float(objective)
            if cost <= self._best_feasible_cost:
                self._keep_if_best(solution, cost, violation, seconds)
            if self.evaluations >= self.max_evaluations:
                self.end(StopReason.EVALUATIONS)

    def count_fruitless(self, evaluations: int) -> None:
        """Count `evaluations` that the solver made by itself, and that found nothing better."""
        with self.lock:
            self._count(evaluations)
            if self.evaluations >= self.max_evaluations:
                self.end(StopReason.EVALUATIONS)

    def add_metric(self, name: str, value: float) -> None:
        """Add a point to the series of this name."""
        if self._fork_depth != other_processes.fork_depth:
            other_processes.refuse()
        point = self.evaluations, value, self.clock.read()
        with self.lock:
            self._metrics.setdefault(name, Series()).append(point)

    def metrics(self) -> dict[str, list[MetricPoint]]:
        """Return the points of each logged series, by its name."""
        return {name: series.points() for name, series in self._metrics.items()}

    def is_tighter_bound(self, value: float) -> bool:
        """Tell whether `value` is a finite bound, and tighter than the one that is recorded."""
        is_tighter = self.bound is None or self._sign * value > self._sign * self.bound
        return is_tighter and abs(value) < _NO_BOUND

    def recommend(self, solution: Any) -> None:
        """Take a copy of the solution as the run's result, unless it comes too late."""
        # A solver may do this on its way out, just after it has been told that time is up.
        if self.clock.read() <= 1.02 * self._max_seconds + 0.05:
            encoded = self.problem.encode(solution)
            self.recommendation = Recommendation(encoded, copy.deepcopy(solution))

    def accepted_reason(self, reason: str) -> str:
        """Return the stop reason to record when the solver says `reason`."""
        is_late = self.clock.read() > self._max_seconds
        if is_late and reason in (*PROOFS, StopReason.SECONDS):
            return StopReason.SECONDS
        return f"claimed {reason}" if reason in RUNNER_ONLY else reason

    def end(self, reason: str) -> NoReturn:
        """Record the reason, unless there is one already, and unwind the calling thread."""
        self.stop_reason = self.stop_reason or reason
        if threading.get_ident() == self.solver_thread:
            raise StopRun
        if self.on_stop_in_thread:
            self.on_stop_in_thread()
        raise StopThread

    def pass_to_solver(self, error: BaseException) -> None:
        """Note an error that is about to be raised in the solver.

        The solver may catch it and go on, or a native library may swallow it. Which of the two
        happened can only be told later, so this looks at the error before it.
        """
        if isinstance(error, StopRun):
            return
        earlier, self.passed_error = self.passed_error, error
        if earlier and threading.get_ident() == self.solver_thread and was_swallowed(earlier):
            self.fail_with(earlier)

    def fail_with(self, error: BaseException) -> None:
        """End the run with an error that cannot be raised in the solver. The first one counts."""
        if not isinstance(error, StopRun) and not self.lost_error:
            self.lost_error = error
            self.stop_reason = self.stop_reason or StopReason.ERROR

    def _count(self, evaluations: int) -> float:
        """Add to the count and return the time. End the run if either is past the budget."""
        if evaluations < 0:
            raise ValueError(f"evaluations must not be negative, but is {evaluations}")
        self.evaluations += int(evaluations)
        if self.evaluations > self.max_evaluations:
            self.end(StopReason.EVALUATIONS)
        seconds = self.clock.read()
        if seconds > self._max_seconds:
            self.end(StopReason.SECONDS)
        return seconds

    def _keep_if_best(self, solution: Any, cost: float, violation: float, seconds: float) -> None:
        violation = checked_violation(violation) if violation else 0.0
        if math.isnan(violation):
            violation = math.inf
        best = self.best
        if best and (violation, cost) >= (best.violation, self._sign * best.objective):
            return
        objective = self._sign * cost
        encoded = None if solution is None else self.problem.encode(solution)
        if not self._has_own_encoding:
            self.best_original = _copy_unless_plain(solution)
        # Best(...) would add a Python call to every improvement.
        self.best = tuple.__new__(Best, (encoded, objective, violation, self.evaluations, seconds))
        self.trace.append((self.evaluations, seconds, objective, violation))
        if self.on_improvement:
            self.on_improvement()
        if not violation:
            self._best_feasible_cost = cost
            if cost <= self._target:
                self.end(StopReason.TARGET)


def _copy_unless_plain(solution: Any) -> Any:
    """Return a copy, or None for a list of numbers, which is the same as its JSON data."""
    if type(solution) is list and _NUMBERS.issuperset(map(type, solution)):
        return None
    return copy.deepcopy(solution)
