"""One run of a solver on a problem, in this process, up to the claim that is then scored."""

import json
import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from algorithms import Budget, Problem, Run, Solver, StopReason
from algorithms.core.recording.drive import drive
from algorithms.core.recording.record import Best, RunRecord
from algorithms.core.run import record_of
from algorithms.system import usage
from runner.identity.limits import decode_limits
from runner.protocol import Claim, failed, timed_out
from runner.worker.checkpoints import CheckpointPolicy, RunCheckpoints
from runner.worker.process.alarm import Alarm
from runner.worker.process.memory import PeakMemory
from runner.worker.process.reporter import pickled_solution
from runner.worker.scoring import failure, stored_info
from storage.records import Outcome, Task, storable

_FAIR_SHARE = 0.75
"""A run that is limited by wall time counts as starved if it has a core for less than this."""

Observer = Callable[[RunRecord, float | None], AbstractContextManager[Any]]
"""Is given a run's record and timeout, and is entered for as long as the solver works."""


class Executor:
    """Makes runs one after another, and measures what each costs.

    Attributes:
        error: The exception that ended the last run, if one did.
        untimed_seconds: How long the last run's clock stood still, as it does for compiling.
    """

    def __init__(self, alarm: Alarm, observe: Observer | None = None) -> None:
        self.error: BaseException | None = None
        self.untimed_seconds = 0.0
        self._alarm = alarm
        self._observe = observe
        self._peak = PeakMemory()
        self._has_several_cpus = usage.cpus_per_run() > 1

    def execute(
        self,
        task: Task,
        environment: str,
        problem: Problem,
        solver: Solver,
        noisy: bool = False,
        policy: CheckpointPolicy | None = None,
    ) -> Claim:
        """Make the task's run and return its claim. Whatever the solver raises becomes a failure.

        `environment` is the key of the machine and the versions, which is stored with the outcome.
        Without a `policy`, the run takes no checkpoints.
        """
        budget, timeout = decode_limits(task.budget)
        run = Run(problem, budget, task.seed, noisy=noisy)
        record = record_of(run)
        record.solver = solver.function
        lent = problem.lend()
        if policy:
            record.checkpoints = RunCheckpoints(task, run, lent, policy, self._alarm.reset)
        self.error = None

        def search() -> object:
            self._alarm.set(record, timeout)
            began = time.perf_counter()
            try:
                return solver.function(lent, run, **arguments)
            finally:
                # A run that was resumed has more time on its clock than has passed here.
                self.untimed_seconds = max(0.0, time.perf_counter() - began - record.clock.wall())
                self._alarm.clear()

        self._peak.begin()
        counts_waiting = self._has_several_cpus and budget.seconds
        waited_before = usage.waiting_seconds() if counts_waiting else 0.0
        try:
            arguments = solver.parameters.restore(json.loads(task.params))
            with self._observe(record, timeout) if self._observe else nullcontext():
                run.info.update(drive(record, search))
        except (Exception, SystemExit) as error:
            self.error = error
        waited = usage.waiting_seconds() - waited_before if counts_waiting else 0.0
        outcome = self._outcome(task, environment, run, waited)
        record.checkpoints = None  # it refers to the run, and a cycle would keep both in memory
        if self.error:
            return Claim(failure(outcome, self.error))
        return _claim(outcome, record, timeout)

    def _outcome(self, task: Task, environment: str, run: Run, waited: float) -> Outcome:
        """Return what the run has spent and logged, as yet without its solution."""
        record, budget = record_of(run), run.budget
        memory = self._peak.end()
        if memory:
            memory = max(memory, record.earlier_peak_bytes)
        wall, cpu = record.clock.wall(), record.clock.cpu()
        program = record.program
        if program:
            memory = program.memory or memory
            # The system's exact figure covers only the program's last start.
            if program.cpu_seconds is not None and not record.times_resumed:
                cpu = program.cpu_seconds
        files = {storable(name): content for name, content in record.files.contents.items()}
        return Outcome(
            task.run,
            "done",
            environment,
            evaluations=min(record.evaluations, budget.evaluations or record.evaluations),
            seconds=wall,
            stop_reason=storable(str(record.stop_reason)),
            bound=record.bound,
            cpu_seconds=cpu,
            memory=memory,
            exit_code=program.exit_code if program else None,
            info=stored_info(run.info) if run.info else None,
            starved=_is_starved(budget, wall, cpu, waited),
            resumed=record.times_resumed,
            metrics=record.metrics(),
            files=files or None,
        )


def _is_starved(budget: Budget, wall: float, cpu: float, waited: float) -> bool:
    """Tell whether a run used up its wall time while other work kept it from the CPU.

    A solver need not use all its cores, but then it should never have to wait for one.
    """
    used_its_time = budget.clock == "wall" and wall >= max(0.9 * (budget.seconds or math.inf), 0.1)
    return used_its_time and min(cpu, wall - waited) < _FAIR_SHARE * wall


def _claim(outcome: Outcome, record: RunRecord, timeout: float | None) -> Claim:
    """Add the run's solution and trace to the outcome of a solver that raised no error."""
    best, original = record.best, record.best_original
    if record.recommendation:  # fresh draws will give it its score
        best = Best(record.recommendation.encoded, 0.0, 0.0, 0, 0.0)
        original = record.recommendation.original
    did_something = record.evaluations or best or record.bound is not None or record.program
    if record.stop_reason == StopReason.TIMEOUT:
        outcome = timed_out(outcome, timeout)
    elif record.stop_reason == StopReason.FINISHED and not did_something:
        message = "the solver returned without calling run.evaluate or run.report"
        outcome = failed(outcome, "no solution reported", message)
    return Claim(outcome, best, pickled_solution(original), record.trace.points())
