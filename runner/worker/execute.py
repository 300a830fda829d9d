"""One run from its task to its verified outcome, in this process."""

import json
import math
import random
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import numpy as np

from algorithms import Problem, Run
from algorithms.core.opaque import Opaque
from algorithms.core.run import Best, drive, is_untimed
from algorithms.usercode.tracebacks import origin, user_traceback
from runner.errors import RunFailed
from runner.identity.limits import decode_limits
from runner.identity.provenance import environment
from runner.worker.library import Library
from storage.records import Outcome, Point, Task, storable, to_json

MAX_ERROR_CHARACTERS = 20_000
_TOLERANCE = 1e-9

Observer = Callable[[Run, float | None], AbstractContextManager[Any]]
uninterruptible = threading.Lock()
"""While this is held, a timeout waits."""


def execute(task: Task, library: Library, observe: Observer | None = None) -> Outcome:
    """Whatever the solver raises becomes a failed outcome."""
    budget, timeout = decode_limits(task.budget)
    run = None
    try:
        problem, solver, has_user_code = library.load(task.problem, task.solver)
        arguments = solver.parameters.restore(json.loads(task.params))
        if has_user_code:  # which may draw from the global generators
            random.seed(task.seed)
            np.random.seed(task.seed if task.seed < 2**32 else divmod(task.seed, 2**32))
        run = active = Run(problem, budget, task.seed)

        def search() -> None:
            with _alarm(active, timeout) if timeout else nullcontext():
                solver.function(problem.lend(), active, **arguments)

        with observe(run, timeout) if observe else nullcontext():
            drive(run, search)
        outcome = _spent(task, run)._replace(stop_reason=storable(str(run.stop_reason)))
        if run.stop_reason == "timeout":
            outcome = timed_out(outcome, timeout)
        elif run.stop_reason == "finished" and not run.evaluations and not run.best:
            message = "the solver returned without calling run.evaluate or run.report"
            return failed(outcome, "no solution reported", message)
        return verified(outcome, problem, run.best, run.trace)
    except RunFailed as error:
        return failed(_spent(task, run), error.cause, str(error))
    except (Exception, SystemExit) as error:
        return failed(_spent(task, run), origin(error), user_traceback(error))


def verified(
    outcome: Outcome, problem: Problem, best: Best | None, trace: Sequence[Point]
) -> Outcome:
    """The outcome with its best solution, if the problem scores that as the solver did."""
    if best is None:
        return outcome
    checked = best.solution is not None and not isinstance(problem, Opaque)
    objective, violation = map(float, problem.score(best.solution) if checked else best[1:3])
    if not (_agree(objective, best.objective) and _agree(violation, best.violation)):
        return failed(
            outcome,
            "score mismatch",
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
        solution=None if best.solution is None else to_json(best.solution),
        trace=[*earlier, (best.evaluations, best.seconds, objective, violation)],
    )


def failed(outcome: Outcome, cause: str, error: str) -> Outcome:
    if len(error) > MAX_ERROR_CHARACTERS:
        error = f"{error[: MAX_ERROR_CHARACTERS // 2]}\n...\n{error[-MAX_ERROR_CHARACTERS // 2 :]}"
    return outcome._replace(
        status="failed", stop_reason="error", cause=storable(cause), error=storable(error)
    )


def timed_out(outcome: Outcome, timeout: float | None) -> Outcome:
    message = f"timeout: the run was still going after {timeout:g} s"
    return outcome._replace(status="timeout", stop_reason="timeout", cause="timeout", error=message)


def _spent(task: Task, run: Run | None) -> Outcome:
    if run is None:
        return Outcome(task.run, "done", environment().key)
    evaluations = min(run.evaluations, run.budget.evaluations or run.evaluations)
    return Outcome(
        task.run,
        "done",
        environment().key,
        evaluations=evaluations,
        seconds=run.seconds,
        metrics=run.metrics,
    )


def _agree(scored: float, claimed: float) -> bool:
    return math.isclose(scored, claimed, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)


@contextmanager
def _alarm(run: Run, timeout: float) -> Iterator[None]:
    """Stop a solver that is in Python or asleep. One stuck in C is left to its supervisor."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def ring(*_: object) -> None:
        left = timeout - run.seconds  # the clock may have stood still
        signal.setitimer(signal.ITIMER_REAL, max(left, 0.05))
        if left <= 0 and not uninterruptible.locked() and not is_untimed(run):
            run.stop_reason = "timeout"
            run.stop("timeout")

    previous = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, timeout)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
