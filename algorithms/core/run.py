"""A solver's handle on one run.

The handle holds no results. It passes what the solver does to the runner's record of the run
(recording/record.py), which counts it, checks the budget and keeps the best solution.
"""

import logging
import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import islice
from time import perf_counter
from typing import Any, NoReturn, Self

import numpy as np

from algorithms.core.budget import Budget
from algorithms.core.problem import Problem
from algorithms.core.recording.kept_files import MAX_KEPT_BYTES
from algorithms.core.recording.other_processes import PortableObjective
from algorithms.core.recording.record import Best, RunRecord, TracePoint
from algorithms.core.stop import StopReason, StopRun
from algorithms.core.values import number

log = logging.getLogger("runner")


class Run:
    """What a solver is given to evaluate solutions, draw random numbers and learn of its budget.

    The runner makes one for each run. Threads may share it. Other processes may not: use
    `evaluate_many` for those. When the run is over, its methods end the solver by raising `StopRun`.

    Args:
        problem: The problem that scores the solutions.
        budget: When the run ends. By default it has no limit.
        seed: The seed of `rng`.
        noisy: Whether the problem's objective is random.

    Attributes:
        budget: The run's limits.
        seed: The run's seed, for a library that has a random generator of its own.
        noisy: Whether an evaluation is only a draw, so that the solver should `recommend` a solution.
        info: Anything that the solver wants to have stored with the run. A dictionary that the
            solver returns is added to it.

    Examples:
        >>> from algorithms import Budget, Solver, load_problem
        >>> def guess(problem, run):
        ...     while True:
        ...         run.evaluate(run.rng.uniform(problem.lower, problem.upper))
        >>> run = Solver("guess", guess).solve(load_problem("sphere"), Budget(evaluations=500))
        >>> run.evaluations, str(run.stop_reason), run.best.objective < 1
        (500, 'evaluations', True)
    """

    def __init__(
        self, problem: Problem, budget: Budget | None = None, seed: int = 0, *, noisy: bool = False
    ) -> None:
        self.budget = budget or Budget()
        self.seed = seed
        self.noisy = noisy
        self.info: dict[str, Any] = {}
        self._objective = problem.objective
        self._record = RunRecord(problem, self.budget, noisy)

    def __deepcopy__(self, _: object) -> Self:
        """Return the run itself: libraries copy what they are given, but there is one budget."""
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Give another process what it may read. The record's copy refuses to count anything."""
        readable = ("budget", "seed", "noisy", "rng", "_record")
        return {name: getattr(self, name) for name in readable}

    @cached_property
    def rng(self) -> np.random.Generator:
        """The run's random generator, seeded with `seed`."""
        return np.random.default_rng(self.seed)

    @property
    def evaluations(self) -> int:
        """How many evaluations have been counted so far."""
        return self._record.evaluations

    @evaluations.setter
    def evaluations(self, count: int) -> None:
        self._record.evaluations = count

    @property
    def remaining(self) -> int:
        """How many evaluations are left. It is very large if the budget does not limit them."""
        return self._record.max_evaluations - self._record.evaluations

    @property
    def seconds(self) -> float:
        """How long the run has taken so far, on the clock that its budget names."""
        return self._record.clock.read()

    @property
    def best(self) -> Best | None:
        """The best solution so far, or None before the first.

        It has the fields `solution`, `objective`, `violation`, `evaluations` and `seconds`. The
        smaller violation is the better, and between equal violations the better objective.
        """
        return self._record.best

    @property
    def stop_reason(self) -> str | None:
        """Why the run ended: a `StopReason` or the solver's own word. None while it goes on."""
        return self._record.stop_reason

    @stop_reason.setter
    def stop_reason(self, reason: str | None) -> None:
        self._record.stop_reason = reason and self._record.accepted_reason(reason)

    @property
    def over(self) -> bool:
        """Whether the solver should stop. It is for solvers that an exception cannot end."""
        with suppress(StopRun):
            self.spend()
        return bool(self._record.stop_reason)

    @property
    def trace(self) -> list[TracePoint]:
        """Each improvement so far, as `(evaluations, seconds, objective, violation)`.

        Past 10,000 improvements it holds the first 1,000, an even sample of the rest and the last.
        """
        return self._record.trace.points()

    @property
    def metrics(self) -> dict[str, list[tuple[int, float]]]:
        """The series that `log` has made, by name. Each point is `(evaluations, value)`."""
        return {
            name: [(evaluations, value) for evaluations, value, _ in points]
            for name, points in self._record.metrics().items()
        }

    def evaluate(self, solution: Any) -> float:
        """Evaluate a solution, count it, and keep a copy if it is the best so far.

        Args:
            solution: A solution in any form that the problem takes.

        Returns:
            A cost to minimise. It is the objective, negated if the problem maximises. An objective
            of NaN comes back as infinity.

        Raises:
            StopRun: The run is over. If this evaluation was the budget's last, it has been counted.
        """
        record = self._record
        record.begin_evaluation()
        try:
            try:
                value = self._objective(solution)
            except BaseException:
                record.cancel_evaluations(1)
                raise
            return record.finish_evaluation(solution, value)
        except Exception as error:
            record.pass_to_solver(error)
            raise

    def offer(self, solution: Any) -> float:
        """Evaluate a solution as `evaluate` does, but never raise.

        Use it in the callbacks of native solvers, and have those check `over`. An error in the
        objective ends the run, which then fails with that error.

        Args:
            solution: A solution in any form that the problem takes.

        Returns:
            The solution's cost, or infinity once the run is over.
        """
        record = self._record
        counted_before = record.evaluations
        try:
            return self.evaluate(solution)
        except StopRun:
            return record.last_cost if record.evaluations > counted_before else math.inf
        except Exception as error:
            record.fail_with(error)
            return math.inf

    def evaluate_many(
        self, points: Iterable[Any], map: Callable[..., Iterable[Any]] = map
    ) -> list[float]:
        """Evaluate several solutions, in parallel if `map` is a pool's.

        They are counted in order, as by `evaluate`, and none past the budget is computed.

        Args:
            points: The solutions.
            map: A function like Python's `map` that keeps the order, such as `pool.map`.

        Returns:
            The solutions' costs.

        Raises:
            StopRun: The run is over. The solutions that fitted in the budget have been counted.
        """
        if "unordered" in getattr(map, "__name__", ""):
            raise ValueError("evaluate_many needs a map that keeps the order, such as pool.imap")
        record = self._record
        record.check_running()
        with record.lock:
            room = self.remaining - record.under_way
            allowed = list(islice(points, room))
            record.under_way += len(allowed)
        costs, unfinished = [], len(allowed)
        try:
            values = map(self._portable_objective, allowed)
            for solution, value in zip(allowed, values, strict=True):
                unfinished -= 1
                costs.append(record.finish_evaluation(solution, value))
        finally:
            record.cancel_evaluations(unfinished)
        if len(allowed) == room:
            record.end(StopReason.EVALUATIONS)
        return costs

    def report(
        self, solution: Any, objective: float, *, violation: float = 0.0, evaluations: int = 1
    ) -> None:
        """Hand in a solution that the solver has scored by itself.

        The problem scores the run's final solution again, and the run fails if the two differ.

        Args:
            solution: The solution. With None, the value is stored as unverified.
            objective: Its objective, in the problem's own sense.
            violation: How far it is from feasible, or 0 if it is feasible.
            evaluations: How many evaluations the solver has made since it last reported any.

        Raises:
            StopRun: The run is over. A solution that came after the budget does not count.
        """
        record = self._record
        record.check_running()
        try:
            record.count_report(solution, objective, violation, evaluations)
        except Exception as error:
            record.pass_to_solver(error)
            raise

    def spend(self, evaluations: int = 0) -> None:
        """Count evaluations that found nothing better, and check the budget.

        Args:
            evaluations: How many the solver has made since it last reported any.

        Raises:
            StopRun: The run is over.
        """
        self._record.check_running()
        self._record.count_fruitless(evaluations)

    def log(self, **values: float) -> None:
        """Add a point to each named series, at the present count of evaluations.

        Args:
            **values: A number for each series, as in `run.log(temperature=0.5)`.
        """
        for name, value in values.items():
            try:
                checked = number(value)
            except TypeError:
                raise TypeError(f"run.log takes numbers, but {name} is {value!r:.60}") from None
            self._record.add_metric(name, checked)

    def bound(self, value: float) -> None:
        """Record a proven bound on the optimum. The tightest is kept, and this never raises StopRun.

        Args:
            value: The bound, in the problem's own sense: a lower bound if it minimises.
        """
        value = float(value)
        if self._record.is_tighter_bound(value) and not self.over:
            self._record.bound = value
            self.log(bound=value)

    def recommend(self, solution: Any) -> None:
        """Name the run's result on a noisy problem, where the best draw may only have been lucky.

        The last solution that is recommended counts. On other problems this does nothing.

        Args:
            solution: The solution that the solver believes to be the best on average.
        """
        if self.noisy:
            self._record.recommend(solution)

    def keep(self, path: str | os.PathLike[str]) -> None:
        """Store a file with the run, as it is now and under its own name.

        Another file of the same name gets a number in front, as in `2-log.txt`. A run may keep
        16 MiB in all. A file that does not fit gets a warning, and is listed in `info`.

        Args:
            path: The file to keep.
        """
        files = self._record.files
        with self.untimed():
            if files.add(path):
                return
        described = f"{files.name_for(path)} ({os.path.getsize(path):,} bytes)"
        self.info["not kept"] = [*self.info.get("not kept", ()), described]
        log.warning(
            "A file was not kept, as a run may keep %d MiB in all.", MAX_KEPT_BYTES // 2**20
        )

    def checkpoint(self, state: Any) -> None:
        """Offer the state from which the solver could go on, should the run be interrupted.

        Call it often, at a point where `state` says all that the solver needs. It costs next to
        nothing unless a checkpoint is due. The run's counts, clock, trace, series, best solution and
        random generators are saved with it. Only sweeps save checkpoints.

        Args:
            state: Anything that can be pickled, which may refer to the run and the problem. A solver
                that needs nothing but the random generators passes None.
        """
        checkpoints = self._record.checkpoints
        if checkpoints is not None and perf_counter() >= checkpoints.due_at:
            self._record.check_running()
            checkpoints.take(state)

    @property
    def restored(self) -> Any:
        """The state that was last given to `checkpoint`, if the run goes on from there; else None.

        Reading it is what takes the run forward to its checkpoint. Until then the run is as a new one.

        Examples:
            >>> from algorithms import Budget, Solver, load_problem
            >>> def shrink(problem, run):
            ...     state = run.restored or {"x": problem.upper}
            ...     while True:
            ...         state["x"] = state["x"] / 2
            ...         run.evaluate(state["x"])
            ...         run.checkpoint(state)
            >>> Solver("shrink", shrink).solve(load_problem("sphere"), Budget(9)).best.solution
            [0.01, 0.01]
        """
        checkpoints = self._record.checkpoints
        return checkpoints.restored() if checkpoints else None

    def stop(self, reason: str) -> NoReturn:
        """End the run. If it has no `stop_reason` yet, this is it.

        Args:
            reason: Any word. A proof within the budget, such as "optimal" or "infeasible", makes
                the run solved. What only the runner can know, such as "target", is stored as
                "claimed target" and counts for nothing.

        Raises:
            StopRun: Always.
        """
        self._record.end(self._record.accepted_reason(reason))

    @contextmanager
    def untimed(self) -> Iterator[None]:
        """Stop the clock inside a `with` block, for loading that later runs will reuse."""
        self._record.clock.pause()
        try:
            yield
        finally:
            self._record.clock.resume()

    @cached_property
    def _portable_objective(self) -> PortableObjective:
        return PortableObjective(self._record.problem)


def record_of(run: Run) -> RunRecord:
    """Return the record behind a handle. It is for the runner, and solvers have no use for it."""
    return run._record
