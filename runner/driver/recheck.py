"""Scores a stored solution of each of the user's problems again, before its runs are trusted.

A run's id cannot cover what native code reads, environment variables or installed packages. If any
of those has changed the problem, the score shows it, or the numbers that the problem holds.
"""

import json
import logging
import shlex
import socket
from collections import Counter
from contextlib import closing
from typing import NamedTuple

from algorithms import InputError, Score
from runner.caveats import listed
from runner.errors import SweepError
from runner.identity.definitions import OBJECTIVE, Definition
from runner.identity.provenance import installed_version
from runner.plan.plan import Plan
from runner.protocol import Step
from runner.supervisor.bases import Bases
from runner.supervisor.local import local_start
from runner.supervisor.process import Crashed
from storage import earlier, queries
from storage.queries import Record
from storage.store import Store

log = logging.getLogger("runner")

_SLOW_SECONDS = 1.0
"""An objective that no run has evaluated faster than this is not tried."""
_PATIENCE_SECONDS = 5.0
_SLOW = "one evaluation is slow"
_SHOWN = 5
_CAUSES = (
    "The cause is not among its tracked files. It may be a file that native code reads, an "
    "environment variable or an installed package."
)
_REDO = "To make those runs again, add --redo; with --where problem=NAME, for one problem only."
_NO_PART_IN_RESULTS = ("ray", "solver-runner")
"""Our own solvers have versions of their own, which are part of a run's identity."""


class _Change(NamedTuple):
    message: str
    is_certain: bool


class StoredRuns:
    """The check of one plan. Make it before the plan is registered, which replaces definitions."""

    def __init__(self, store: Store, plan: Plan) -> None:
        self._store, self._plan = store, plan
        problems = {problem.key: json.loads(problem.definition) for problem in plan.problems}
        self._problems = {key: found for key, found in problems.items() if "code" in found}
        self._solvers = {g.record.key: g.definition for g in plan.solvers if "code" in g.definition}
        self._before = queries.definitions(store, list(self._problems))
        self._skipped: dict[str, list[str]] = {}
        self._slow_code: list[Definition] = []

    def check(self, sweep: int, advice: str = _REDO) -> None:
        """Warn of each problem that has changed. SweepError if new runs would join its old ones."""
        _warn_of_other_versions(self._store, sweep)
        if not self._before:
            return
        rows = earlier.oldest_solutions(self._store, sweep, list(self._before))
        with closing(Bases(local_start(self._plan.assets.fetch))) as bases:
            changes = {row["problem"]: found for row in rows if (found := self._change(bases, row))}
        for reason, names in self._skipped.items():
            log.warning(
                "The stored runs on %s were not checked by scoring again: %s.",
                listed(names, 3),
                reason,
            )
        if not changes:
            return
        lines = [change.message for change in changes.values()]
        more = [f"So have {len(lines) - _SHOWN} more problems."] if lines[_SHOWN:] else []
        message = "\n".join([*lines[:_SHOWN], *more, f"{_CAUSES} {advice}"])
        certain = [key for key, change in changes.items() if change.is_certain]
        if earlier.has_runs_to_make(self._store, sweep, certain):
            raise SweepError(
                f"{message}\nNothing was run, as new runs would be mixed with the old."
            )
        log.warning("%s", message)

    def _change(self, bases: Bases, row: Record) -> _Change | None:
        definition = self._problems[row["problem"]]
        name, now = definition["called"], definition["numbers"]
        before = json.loads(self._before[row["problem"]]).get("numbers", {})
        differing = [key for key in now if key and before.get(key, now[key]) != now[key]]
        scored = self._score(bases, row)
        if not scored:
            message = f"The problem {name} has changed: see its {', '.join(differing[:3])}."
            return _Change(message, False) if differing else None
        score, may_be_reshaped = scored
        field = "objective" if score.objective != row["objective"] else "violation"
        message = (
            f"The problem {name} has changed since its runs were stored: the solution of "
            f"{row['run_id']} had the {field} {row[field]:.12g}, and now has {getattr(score, field):.12g}."
        )
        if may_be_reshaped and not differing:
            doubt = "Or else its solutions score differently once they are stored as JSON."
            return _Change(f"{message} {doubt}", False)
        # Another machine may rightly give another value, and then no --redo would settle it.
        return _Change(message, row["host"] == socket.gethostname())

    def _score(self, bases: Bases, row: Record) -> tuple[Score, bool] | None:
        """As `score` in the worker; also None if we cannot tell, and then the reason is noted."""
        definition = self._problems[row["problem"]]
        is_slow = definition["kind"] == OBJECTIVE and (row["pace"] or 0) > _SLOW_SECONDS
        if "noisy" in definition:
            reason = "it is noisy"
        elif is_slow or definition["code"] in self._slow_code:
            reason = _SLOW
        else:
            # What the solver's module does on import held for the stored score too.
            solver = [self._solvers[row["solver"]]] if row["solver"] in self._solvers else []
            stored = json.loads(row["solution"]), Score(row["objective"], row["violation"])
            try:
                with closing(bases.of(definition, *solver)[1].fork()) as process:
                    return process.call(Step.SCORE_STORED, *stored, seconds=_PATIENCE_SECONDS)
            except InputError as error:
                reason = f"a solution's stored form fails to score ({str(error).splitlines()[-1]})"
                if isinstance(error, Crashed) and not error.cause:
                    reason = _SLOW
                    self._slow_code.append(definition["code"])
        self._skipped.setdefault(reason, []).append(definition["called"])
        return None


def _warn_of_other_versions(store: Store, sweep: int) -> None:
    """Name each package that the sweep's finished runs were made with in another version."""
    runs: Counter[tuple[str, str]] = Counter()
    for machine in queries.environments(store, sweep):
        runs.update(dict.fromkeys(machine["versions"].items(), machine["runs"]))
    for (package, then), count in sorted(runs.items()):
        now = installed_version(package)
        if package not in _NO_PART_IN_RESULTS and now not in (None, then):
            log.warning(
                f"{count:,} finished run(s) were made with %s %s, but %s is installed now. They are "
                "kept. To make them again, add: --redo --where %s",
                *(package, then, now, shlex.quote(f"version.{package}={then}")),
            )
