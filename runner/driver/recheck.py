"""Scores a stored solution of each of the user's problems again, before its runs are trusted.

A run's id cannot cover what native code reads, environment variables or installed packages. If any
of those has changed the problem, the score shows it.
"""

import json
import logging
import socket
from contextlib import closing

from algorithms import InputError, Score
from runner.errors import SweepError
from runner.identity.definitions import OBJECTIVE, Definition
from runner.plan.plan import Plan
from runner.protocol import Step
from runner.supervisor.bases import Bases
from runner.supervisor.local import local_start
from runner.supervisor.process import Crashed
from storage import earlier
from storage.queries import Record
from storage.store import Store

log = logging.getLogger("runner")

_SLOW_SECONDS = 1.0
"""An objective that no run has evaluated faster than this is not tried."""
_PATIENCE_SECONDS = 5.0
_SLOW = "one evaluation is slow"
_REDO = "To make those runs again, add --redo; with --where problem=NAME, for one problem only."


def check_stored_runs(store: Store, plan: Plan, sweep: int, advice: str = _REDO) -> None:
    """Warn of each problem that has changed. SweepError if new runs would be mixed with its old."""
    problems = {problem.key: json.loads(problem.definition) for problem in plan.problems}
    own = [key for key, definition in problems.items() if "code" in definition]
    solvers = {g.record.key: g.definition for g in plan.solvers if "code" in g.definition}
    stored = earlier.oldest_solutions(store, sweep, own) if own else []
    changes: dict[str, str] = {}
    skipped: dict[str, list[str]] = {}
    slow_code: list[Definition] = []
    with closing(Bases(local_start(plan.assets.fetch))) as bases:
        for row in stored:
            definition = problems[row["problem"]]
            # What the solver's module does on import held for the stored score too.
            solver = [solvers[row["solver"]]] if row["solver"] in solvers else []
            is_slow = definition["code"] in slow_code
            found = _SLOW if is_slow else _score(bases, row, definition, *solver)
            if isinstance(found, Score):
                changes[row["problem"]] = _change(definition["called"], row, found)
            elif found:
                skipped.setdefault(found, []).append(definition["called"])
                slow_code += [definition["code"]] if found == _SLOW else []
    for reason, names in skipped.items():
        listed = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")
        log.warning("The stored runs on %s were not checked by scoring again: %s.", listed, reason)
    if not changes:
        return
    more = [f"So have {len(changes) - 5} more problems."] if len(changes) > 5 else []
    message = "\n".join([*list(changes.values())[:5], *more, advice])
    # Another machine may rightly give another value, and then no --redo would settle it.
    here = {row["problem"] for row in stored if row["host"] == socket.gethostname()}
    if earlier.has_runs_to_make(store, sweep, here & changes.keys()):
        raise SweepError(f"{message}\nNothing was run, as new runs would be mixed with the old.")
    log.warning("%s", message)


def _score(
    bases: Bases, row: Record, definition: Definition, *solver: Definition
) -> Score | str | None:
    """None if the stored score holds; the score now if it does not; or why we cannot tell."""
    if "noisy" in definition:
        return "it is noisy"
    if definition["kind"] == OBJECTIVE and (row["pace"] or 0) > _SLOW_SECONDS:
        return _SLOW
    stored = Score(row["objective"], row["violation"])
    try:
        with closing(bases.of(definition, *solver)[1].fork()) as process:
            solution = json.loads(row["solution"])
            return process.call(Step.SCORE_STORED, solution, stored, seconds=_PATIENCE_SECONDS)
    except InputError as error:
        if isinstance(error, Crashed) and not error.cause:
            return _SLOW
        return f"scoring the stored form of a solution failed ({str(error).splitlines()[-1]})"


def _change(name: str, row: Record, now: Score) -> str:
    then = Score(row["objective"], row["violation"])
    field = "objective" if now.objective != then.objective else "violation"
    return (
        f"The problem {name} has changed since its runs were stored: the solution of {row['run_id']} "
        f"had the {field} {getattr(then, field):.12g}, and now has {getattr(now, field):.12g}. The "
        "cause is not among its tracked files. It may be a file that native code reads, an "
        "environment variable or an installed package."
    )
