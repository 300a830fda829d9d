"""One run from its task to its verified outcome, in this process."""

import json
import math
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from algorithms import Run
from algorithms.core import usage
from algorithms.core.run import Best, clock_of, drive, given, notes_of, timed_metrics
from runner.identity.limits import decode_limits
from runner.identity.provenance import environment
from runner.worker.alarm import Alarm
from runner.worker.library import Library, Scene
from runner.worker.memory import Peak
from runner.worker.verdict import (
    MISMATCH,
    Claim,
    Noise,
    failed,
    failure,
    stored_info,
    timed_out,
    verified,
)
from storage.records import Outcome, Task, storable

_FAIR_SHARE = 0.75
_TAMPERED = "Here the run had changed the problem, or a module that it uses: work on a copy."
_CHANGED = "{} has changed since the sweep was planned. Sweep again, to run on it as it is now."

Observer = Callable[[Run, float | None], AbstractContextManager[Any]]


class Executor:
    def __init__(self, library: Library, alarm: Alarm, observe: Observer | None = None) -> None:
        self.library, self._alarm, self._observe = library, alarm, observe
        self._peak, self._cpus = Peak(), int(os.environ.get("RUNNER_CPUS", "1"))
        self.checked = True
        """False if the last run may have changed a large part of the state unnoticed."""
        self.spoilt = False
        """A run has left processes or threads, after which a worker had better be replaced."""

    def execute(self, task: Task, may_check: bool = True) -> Outcome:
        """Whatever the solver raises becomes a failed outcome.

        Without `may_check`, earlier runs are unchecked, so a large change could be theirs.
        """
        start, moved = 0, False
        while True:
            try:
                scene = self.library.load(task.problem, task.solver)
            except (Exception, SystemExit) as error:
                return failure(Outcome(task.run, "failed", environment().key), error)
            if not (guard := scene.guard):
                self.checked = True
                return _conclusion(self._attempt(task, scene)[0], task, scene)
            os.chdir(scene.starts[start])
            guard.begin(task.seed)
            claim, error_met = self._attempt(task, scene)
            self.checked = may_check and guard.due
            outcome = self.fairly(claim, task, scene)
            if guard.data.changed:  # the next load takes the store's copy
                guard.usable = False
                if moved:
                    return failed(
                        Outcome(task.run, "failed", scene.environment.key),
                        "a data file changed",
                        _CHANGED.format(guard.data.changed),
                    )
                moved = True
            elif isinstance(error_met, FileNotFoundError) and start + 1 < len(scene.starts):
                start += 1
            else:
                return outcome

    def fairly(self, claim: Claim, task: Task, scene: Scene) -> Outcome:
        """The outcome as an untouched problem gives it. The scene is left ready for the next run."""
        # Scoring comes first, so that one look suffices where nothing has changed. Not so for a
        # noisy problem, whose generators will have, and whose score is costly.
        first = None if scene.draws else _conclusion(claim, task, scene)
        if not (guard := scene.guard):
            assert first
            return first
        outcome = first
        if self._tidy(scene) or outcome is None:
            folder = Path.cwd()
            try:
                scene = self.library.load(*scene.keys)
            except (Exception, SystemExit) as error:
                return failure(claim.outcome, error)
            os.chdir(folder if folder.is_dir() else scene.starts[0])
            outcome = _conclusion(claim, task, scene)
            self._tidy(scene)
            if first and outcome.cause == MISMATCH != first.cause:
                outcome = outcome._replace(error=f"{outcome.error} {_TAMPERED}")
        guard.data.after_run()
        return outcome

    def _tidy(self, scene: Scene) -> bool:
        assert scene.guard and scene.leftovers
        self.spoilt |= scene.leftovers.end()
        return scene.guard.reset(self.checked)

    def _attempt(self, task: Task, scene: Scene) -> tuple[Claim, BaseException | None]:
        """Makes the run. Returns its result, and the error that ended it, if any."""
        budget, timeout = decode_limits(task.budget)
        problem, solver, error = scene.problem, scene.solver, None
        run = Run(problem, budget, task.seed, noisy=bool(scene.draws))

        def search() -> object:
            self._alarm.set(run, timeout)
            try:
                return solver.function(problem.lend(), run, **arguments)
            finally:
                self._alarm.clear()

        self._peak.begin()
        waited = usage.waiting_seconds() if self._cpus > 1 and budget.seconds else None
        try:
            arguments = solver.parameters.restore(json.loads(task.params))
            with self._observe(run, timeout) if self._observe else nullcontext():
                drive(run, search)
        except (Exception, SystemExit) as raised:
            error = raised
        outcome = self._spent(task, scene, run, waited and usage.waiting_seconds() - waited)
        if error:
            return Claim(failure(outcome, error), None, None, ()), error
        best, original = run.best, given(run)
        if recommended := notes_of(run).recommended:
            best, original = Best(recommended[0], 0.0, 0.0, 0, 0.0), recommended[1]
        if run.stop_reason == "timeout":
            outcome = timed_out(outcome, timeout)
        elif run.stop_reason == "finished" and not (
            run.evaluations or best or outcome.bound is not None or outcome.exit_code is not None
        ):
            message = "the solver returned without calling run.evaluate or run.report"
            outcome = failed(outcome, "no solution reported", message)
        return Claim(outcome, best, original, run.trace), None

    def _spent(self, task: Task, scene: Scene, run: Run, waited: float | None) -> Outcome:
        notes, clock, budget = notes_of(run), clock_of(run), run.budget
        memory = self._peak.end(scene.leftovers.started() if scene.leftovers else set())
        self.spoilt |= self._peak.stuck and bool(scene.guard)
        wall, cpu = clock.wall(), clock.cpu() if notes.cpu_seconds is None else notes.cpu_seconds
        limited = budget.clock == "wall" and wall >= max(0.9 * (budget.seconds or math.inf), 0.1)
        return Outcome(
            task.run,
            "done",
            scene.environment.key,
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


def _conclusion(claim: Claim, task: Task, scene: Scene) -> Outcome:
    if not scene.draws or not scene.guard:
        return verified(claim, scene.problem)
    target = decode_limits(task.budget).budget.target
    return verified(claim, scene.problem, Noise(scene.draws, task.seed, scene.guard.begin, target))
