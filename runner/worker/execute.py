"""One run from its task to its verified outcome, in this process."""

import copy
import json
import math
import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from algorithms import Problem, Run
from algorithms.core.errors import RunFailed
from algorithms.core.opaque import Opaque
from algorithms.core.problem import score_of
from algorithms.core.run import Best, drive, given
from algorithms.usercode.tracebacks import origin, user_traceback
from runner.identity.limits import decode_limits
from runner.identity.provenance import environment
from runner.worker.alarm import Alarm
from runner.worker.library import Library, Scene
from storage.records import Outcome, Point, Task, storable, to_json

MAX_ERROR_CHARACTERS = 20_000
_TOLERANCE = 1e-9
_MISMATCH = "score mismatch"
_TAMPERED = "Here the run had changed the problem, or a module that it uses: work on a copy."
_CHANGED = "{} has changed since the sweep was planned. Sweep again, to run on it as it is now."
_NOT_FOUND = (
    "\nA file that your code opens reaches other nodes only if its entry lists it in `files`."
)

Conclusion = Callable[[Problem], Outcome]
Observer = Callable[[Run, float | None], AbstractContextManager[Any]]


class Executor:
    def __init__(self, library: Library, alarm: Alarm, observe: Observer | None = None) -> None:
        self.library, self._alarm, self._observe = library, alarm, observe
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
                return self._conclusion(task, scene)[0](scene.problem)
            os.chdir(scene.starts[start])
            guard.begin(task.seed)
            conclude, error_met = self._conclusion(task, scene)
            self.checked = may_check and guard.due
            outcome = self.fairly(conclude, scene)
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

    def fairly(self, conclude: Conclusion, scene: Scene) -> Outcome:
        """The outcome as an untouched problem gives it. The scene is left ready for the next run."""
        outcome = conclude(scene.problem)
        if not (guard := scene.guard):
            return outcome
        if self._tidy(scene):
            folder = Path.cwd()
            try:
                scene = self.library.load(*scene.keys)
            except (Exception, SystemExit) as error:
                return failure(outcome._replace(objective=None, verified=None), error)
            os.chdir(folder if folder.is_dir() else scene.starts[0])
            first, outcome = outcome, conclude(scene.problem)
            self._tidy(scene)
            if outcome.cause == _MISMATCH and first.cause != _MISMATCH:
                outcome = outcome._replace(error=f"{outcome.error} {_TAMPERED}")
        guard.data.after_run()
        return outcome

    def _tidy(self, scene: Scene) -> bool:
        assert scene.guard and scene.leftovers
        self.spoilt |= scene.leftovers.end()
        return scene.guard.reset(self.checked)

    def _conclusion(self, task: Task, scene: Scene) -> tuple[Conclusion, BaseException | None]:
        """Makes the run. Returns how to score it, and the error that ended it, if any."""
        budget, timeout = decode_limits(task.budget)
        problem, solver, run = scene.problem, scene.solver, Run(scene.problem, budget, task.seed)

        def search() -> None:
            self._alarm.set(run, timeout)
            try:
                solver.function(problem.lend(), run, **arguments)
            finally:
                self._alarm.clear()

        try:
            arguments = solver.parameters.restore(json.loads(task.params))
            with self._observe(run, timeout) if self._observe else nullcontext():
                drive(run, search)
        except (Exception, SystemExit) as error:
            ended = failure(_spent(task, scene, run), error)
            return lambda _: ended, error
        outcome = _spent(task, scene, run)._replace(stop_reason=storable(str(run.stop_reason)))
        if run.stop_reason == "timeout":
            outcome = timed_out(outcome, timeout)
        elif run.stop_reason == "finished" and not run.evaluations and not run.best:
            message = "the solver returned without calling run.evaluate or run.report"
            outcome = failed(outcome, "no solution reported", message)
        return partial(verified, outcome, run.best, given(run), run.trace), None


def verified(
    outcome: Outcome, best: Best | None, original: Any, trace: Sequence[Point], problem: Problem
) -> Outcome:
    """The outcome with its best solution, if the problem scores that as the solver did.

    `original` is the solution in the solver's own form, or None if that is its stored form.
    """
    if best is None:
        return outcome
    checked = best.solution is not None and not isinstance(problem, Opaque)
    try:
        solution = None if best.solution is None else to_json(best.solution)
        objective, violation = best.objective, best.violation
        if checked:
            objective, violation = score_of(
                problem, best.solution if original is None else copy.deepcopy(original)
            )
    except (Exception, SystemExit) as error:
        return failure(outcome, error)
    if not (_agree(objective, best.objective) and _agree(violation, best.violation)):
        return failed(
            outcome,
            _MISMATCH,
            f"score mismatch: the solver claimed objective {best.objective!r} and violation "
            f"{best.violation!r}, but its solution scores {objective!r} and {violation!r}. "
            "An objective must be deterministic and leave its argument unchanged.",
        )
    # A timeout may have struck between recording the best and tracing it.
    earlier = trace[:-1] if trace and trace[-1][1] == best.seconds else trace
    return outcome._replace(
        objective=objective,
        violation=violation,
        verified=checked,
        solution=solution,
        trace=[*earlier, (best.evaluations, best.seconds, objective, violation)],
    )


def failure(outcome: Outcome, error: BaseException) -> Outcome:
    if isinstance(error, RunFailed):
        return failed(outcome, error.cause, str(error))
    hint = _NOT_FOUND if isinstance(error, FileNotFoundError) else ""
    return failed(outcome, origin(error), user_traceback(error) + hint)


def failed(outcome: Outcome, cause: str, error: str) -> Outcome:
    if len(error) > MAX_ERROR_CHARACTERS:
        error = f"{error[: MAX_ERROR_CHARACTERS // 2]}\n...\n{error[-MAX_ERROR_CHARACTERS // 2 :]}"
    return outcome._replace(
        status="failed", stop_reason="error", cause=storable(cause), error=storable(error)
    )


def timed_out(outcome: Outcome, timeout: float | None) -> Outcome:
    message = f"timeout: the run was still going after {timeout:g} s"
    return outcome._replace(status="timeout", stop_reason="timeout", cause="timeout", error=message)


def _spent(task: Task, scene: Scene, run: Run) -> Outcome:
    evaluations = min(run.evaluations, run.budget.evaluations or run.evaluations)
    return Outcome(
        task.run,
        "done",
        scene.environment.key,
        evaluations=evaluations,
        seconds=run.seconds,
        metrics=run.metrics,
    )


def _agree(scored: float, claimed: float) -> bool:
    return math.isclose(scored, claimed, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
