"""One run of a solver on a problem, in this process, up to the claim that is then scored."""

import json
import math
import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from algorithms import Problem, Run, Solver
from algorithms.core.run import Best, clock_of, drive, given, notes_of, timed_metrics
from algorithms.system import usage
from runner.identity.limits import decode_limits
from runner.protocol import Claim, failed, timed_out
from runner.worker.process.alarm import Alarm
from runner.worker.process.memory import Peak
from runner.worker.process.reporter import pickled_solution
from runner.worker.scoring import failure, stored_info
from storage.records import Outcome, Task, storable

_FAIR_SHARE = 0.75

Observer = Callable[[Run, float | None], AbstractContextManager[Any]]


class Executor:
    """Makes runs one after another, and measures what each costs."""

    def __init__(self, alarm: Alarm, observe: Observer | None = None) -> None:
        self.error: BaseException | None = None
        """What ended the last run, if it failed so."""
        self.untimed_seconds = 0.0
        """How long the last run's clock stood still, as for compiling."""
        self._alarm, self._observe = alarm, observe
        self._peak, self._cpus = Peak(), int(os.environ.get("RUNNER_CPUS", "1"))

    def execute(
        self, task: Task, environment: str, problem: Problem, solver: Solver, noisy: bool = False
    ) -> Claim:
        """Whatever the solver raises becomes a failed outcome. `environment` is stored with it."""
        budget, timeout = decode_limits(task.budget)
        run, self.error = Run(problem, budget, task.seed, noisy=noisy), None

        def search() -> object:
            self._alarm.set(run, timeout)
            began = time.perf_counter()
            try:
                return solver.function(problem.lend(), run, **arguments)
            finally:
                self.untimed_seconds = time.perf_counter() - began - clock_of(run).wall()
                self._alarm.clear()

        self._peak.begin()
        waited = usage.waiting_seconds() if self._cpus > 1 and budget.seconds else None
        try:
            arguments = solver.parameters.restore(json.loads(task.params))
            with self._observe(run, timeout) if self._observe else nullcontext():
                drive(run, search)
        except (Exception, SystemExit) as error:
            self.error = error
        outcome = self._spent(task, environment, run, waited and usage.waiting_seconds() - waited)
        if self.error:
            return Claim(failure(outcome, self.error))
        best = run.best
        if recommended := notes_of(run).recommended:
            best = Best(recommended[0], 0.0, 0.0, 0, 0.0)
        if run.stop_reason == "timeout":
            outcome = timed_out(outcome, timeout)
        elif run.stop_reason == "finished" and not (
            run.evaluations or best or outcome.bound is not None or outcome.exit_code is not None
        ):
            message = "the solver returned without calling run.evaluate or run.report"
            outcome = failed(outcome, "no solution reported", message)
        return Claim(
            outcome,
            best,
            pickled_solution(recommended[1] if recommended else given(run)),
            run.trace,
        )

    def _spent(self, task: Task, environment: str, run: Run, waited: float | None) -> Outcome:
        notes, clock, budget = notes_of(run), clock_of(run), run.budget
        memory = self._peak.end()
        wall, cpu = clock.wall(), clock.cpu() if notes.cpu_seconds is None else notes.cpu_seconds
        limited = budget.clock == "wall" and wall >= max(0.9 * (budget.seconds or math.inf), 0.1)
        return Outcome(
            task.run,
            "done",
            environment,
            evaluations=min(run.evaluations, budget.evaluations or run.evaluations),
            seconds=wall,
            stop_reason=storable(str(run.stop_reason)),
            bound=notes.bound,
            cpu_seconds=cpu,
            memory=notes.memory or memory,
            exit_code=notes.exit_code,
            info=stored_info(run.info) if run.info else None,
            # A solver need not use all its cores, but then it should never wait for one.
            starved=limited and min(cpu, wall - (waited or 0)) < _FAIR_SHARE * wall,
            metrics=timed_metrics(run),
            files={storable(name): kept for name, kept in notes.files.items()} or None,
        )
