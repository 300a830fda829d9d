"""Scores a stored solution of each of the user's problems again, before its runs are trusted.

A run's id cannot cover what native code reads, environment variables or installed packages. If any
of those has changed the problem, the score shows it. Failing that, the problem's definition may: its
entry "numbers" has a digest of the numbers that each of its variables held when it was built.
"""

import json
import logging
import shlex
import socket
from collections import Counter, defaultdict
from contextlib import closing
from typing import NamedTuple

from algorithms import InputError, Score
from runner.caveats import listed
from runner.errors import SweepError
from runner.identity.definitions import OBJECTIVE, Definition, Fetch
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
_TIMEOUT_SECONDS = 5.0
_MAX_CHANGES_SHOWN = 5
_TOO_SLOW = "one evaluation is slow"
_CAUSES = (
    "The cause is not among its tracked files. It may be a file that native code reads, an "
    "environment variable or an installed package."
)
_REDO = "To make those runs again, add --redo; with --where problem=NAME, for one problem only."
_NO_PART_IN_RESULTS = ("ray", "solver-runner")
"""Our own solvers have versions of their own, which are part of a run's identity."""


class _Change(NamedTuple):
    """Evidence that a problem has changed. Only what `is_certain` stops a sweep."""

    message: str
    is_certain: bool


class _CannotScore(Exception):
    """A stored solution cannot be scored again. The message says why."""


class StoredRuns:
    """The check of the runs that `store` has on the user's own problems in a sweep.

    Make it before the sweep is registered, which replaces the stored definitions, and call `check`
    afterwards. `problems` and `solvers` are the sweep's definitions by key, and `fetch` gives their files.
    """

    def __init__(
        self,
        store: Store,
        problems: dict[str, Definition],
        solvers: dict[str, Definition],
        fetch: Fetch,
    ) -> None:
        self._store = store
        self._fetch = fetch
        # Only the user's own problems and solvers have "code".
        self._problems = {key: problem for key, problem in problems.items() if "code" in problem}
        self._solvers = {key: solver for key, solver in solvers.items() if "code" in solver}
        self._stored_problems = queries.definitions(store, list(self._problems))
        self._skipped: dict[str, list[str]] = defaultdict(list)  # problems' names, by reason
        self._slow_code: list[Definition] = []

    @classmethod
    def of(cls, store: Store, plan: Plan) -> "StoredRuns":
        """Return the check for a sweep that has just been planned."""
        problems = {problem.key: json.loads(problem.definition) for problem in plan.problems}
        solvers = {group.record.key: group.definition for group in plan.solvers}
        return cls(store, problems, solvers, plan.assets.fetch)

    def check(self, sweep: int, advice: str = _REDO) -> None:
        """Warn of each problem that has changed, and of runs made with other package versions.

        Args:
            sweep: The id of the registered sweep.
            advice: What the user can do about a changed problem. It ends the message.

        Raises:
            SweepError: If new runs would join the old ones of a problem that has certainly changed.
        """
        _warn_of_other_versions(self._store, sweep)
        if not self._stored_problems:
            return
        changes = self._changes(sweep)
        for reason, names in self._skipped.items():
            log.warning(
                "The stored runs on %s were not checked by scoring again: %s.",
                listed(names, 3),
                reason,
            )
        if not changes:
            return
        lines = [change.message for change in changes.values()][:_MAX_CHANGES_SHOWN]
        if len(changes) > _MAX_CHANGES_SHOWN:
            lines.append(f"So have {len(changes) - _MAX_CHANGES_SHOWN} more problems.")
        message = "\n".join([*lines, f"{_CAUSES} {advice}"])
        certain = [key for key, change in changes.items() if change.is_certain]
        if earlier.has_runs_to_make(self._store, sweep, certain):
            raise SweepError(
                f"{message}\nNothing was run, as new runs would be mixed with the old."
            )
        log.warning("%s", message)

    def _changes(self, sweep: int) -> dict[str, _Change]:
        """Return the evidence for each problem that seems to have changed, by its key."""
        runs = earlier.oldest_solutions(self._store, sweep, list(self._stored_problems))
        changes = {}
        with closing(Bases(local_start(self._fetch))) as bases:
            for run in runs:
                if change := self._change(bases, run):
                    changes[run["problem"]] = change
        return changes

    def _change(self, bases: Bases, run: Record) -> _Change | None:
        """Return what one stored `run` shows to have changed about its problem, if anything."""
        name = self._problems[run["problem"]]["called"]
        variables = self._changed_variables(run["problem"])
        try:
            disagreement = self._score_again(bases, run)
        except _CannotScore as reason:
            self._skipped[str(reason)].append(name)
            disagreement = None
        if not disagreement:
            if not variables:
                return None
            message = f"The problem {name} has changed: see its {', '.join(variables[:3])}."
            return _Change(message, is_certain=False)
        score, json_may_be_to_blame = disagreement
        field = "objective" if score.objective != run["objective"] else "violation"
        message = (
            f"The problem {name} has changed since its runs were stored: the solution of "
            f"{run['run_id']} had the {field} {run[field]:.12g}, and now has {getattr(score, field):.12g}."
        )
        if json_may_be_to_blame and not variables:
            message += " Or else its solutions score differently once they are stored as JSON."
            return _Change(message, is_certain=False)
        # Another machine may rightly give another value, and then no --redo would settle it.
        return _Change(message, is_certain=run["host"] == socket.gethostname())

    def _changed_variables(self, problem: str) -> list[str]:
        """Return the problem's variables that hold other numbers than when it was last stored."""
        now = self._problems[problem]["numbers"]
        before = json.loads(self._stored_problems[problem]).get("numbers", {})
        return [name for name in now if name and name in before and before[name] != now[name]]

    def _score_again(self, bases: Bases, run: Record) -> tuple[Score, bool] | None:
        """Have a worker process score the run's solution, or raise `_CannotScore`.

        Returns:
            None if it still has its stored score. Otherwise its new score, and whether the
            difference may only come from the form that it lost in being stored as JSON.
        """
        problem = self._problems[run["problem"]]
        if "noisy" in problem:
            raise _CannotScore("it is noisy")
        is_slow = problem["kind"] == OBJECTIVE and (run["pace"] or 0) > _SLOW_SECONDS
        if is_slow or problem["code"] in self._slow_code:
            raise _CannotScore(_TOO_SLOW)
        definitions = [problem]
        if run["solver"] in self._solvers:
            # What the solver's module does on import held for the stored score too.
            definitions.append(self._solvers[run["solver"]])
        solution = json.loads(run["solution"])
        stored = Score(run["objective"], run["violation"])
        try:
            _, with_problem_built = bases.of(*definitions)
            with closing(with_problem_built.fork()) as process:
                return process.call(Step.SCORE_STORED, solution, stored, seconds=_TIMEOUT_SECONDS)
        except InputError as error:
            if isinstance(error, Crashed) and not error.cause:  # it ran out of time
                self._slow_code.append(problem["code"])
                raise _CannotScore(_TOO_SLOW) from None
            last_line = str(error).splitlines()[-1]
            raise _CannotScore(f"a solution's stored form fails to score ({last_line})") from None


def _warn_of_other_versions(store: Store, sweep: int) -> None:
    """Name each package that the sweep's finished runs were made with in another version."""
    runs: Counter[tuple[str, str]] = Counter()
    for machine in queries.environments(store, sweep):
        for package, version in machine["versions"].items():
            runs[package, version] += machine["runs"]
    for (package, version), count in sorted(runs.items()):
        installed = installed_version(package)
        if package not in _NO_PART_IN_RESULTS and installed not in (None, version):
            log.warning(
                f"{count:,} finished run(s) were made with %s %s, but %s is installed now. They are "
                "kept. To make them again, add: --redo --where %s",
                package,
                version,
                installed,
                shlex.quote(f"version.{package}={version}"),
            )
