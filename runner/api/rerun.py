"""`runner.rerun`: repeat a stored run on this machine, and see whether it comes out the same.

A run's trace has a point for each improvement: its evaluations, seconds, objective and violation.
"""

import json
import logging
from collections.abc import Sequence
from typing import Any

from algorithms import InputError
from runner.api.one_run import run_locally
from runner.identity.limits import decode_limits
from storage import imported, queries
from storage.location import Location
from storage.records import Outcome, Point, Task
from storage.store import Store

log = logging.getLogger("runner")

_TIMEOUT_FACTOR = 4
"""This machine may be much slower than the one that made the run."""


def rerun(run_id: str, db: Location = None) -> dict[str, Any]:
    """Repeat a stored run from the store's own copy of its code and instance, and compare.

    A run that the clock stopped is repeated up to the evaluation of its last improvement, so its
    status and its number of evaluations are not compared. The store is not changed.

    Args:
        run_id: The run's id, from the `run_id` column of the results.
        db: The store, as a path or a URL; by default `$RUNNER_DB`, or else `results.db`.

    Returns:
        A dictionary with these keys.

        - `run_id`: as given.
        - `matches`: whether the run came out the same.
        - `differences`: those of `"objective"`, `"violation"`, `"solution"`, `"status"`,
          `"evaluations"` and `"trace"` that did not. Times are never compared.
        - `stored_status`, `stored_objective`: those of the stored run.
        - `status`, `objective`, `error`: those of the repeat.

    Raises:
        InputError: If there is no such run, it has not finished, or it is an imported value.
        StoreError: If the store does not exist or cannot be used.

    Examples:
        >>> import runner
        >>> spec = {"budget": {"evaluations": 50}, "problems": "sphere", "solvers": "random-search"}
        >>> _ = runner.sweep(spec, progress=False)
        >>> with runner.open_results() as results:
        ...     run_id = results.runs().run_id[0]
        >>> repeat = runner.rerun(run_id)
        >>> repeat["matches"], repeat["differences"]
        (True, [])
    """
    with Store(db) as store:
        found = queries.stored_run(store, run_id.strip())
        if not found:
            raise InputError(f"{store.name} has no run '{run_id}'. The results view lists run_id.")
        task, stored, trace = found
        if not stored:
            raise InputError(f"run {run_id} has not finished, so there is nothing to compare with")
        if task.solver.startswith(imported.PREFIX):
            raise InputError(f"run {run_id} is an imported value, so there is nothing to repeat")
        compared = ["objective", "violation", "solution"]
        last_improvement = trace[-1][0] if trace else 0
        if stored["stop_reason"] in ("seconds", "timeout") and last_improvement:
            task = _limited_to(last_improvement, task)
        else:
            compared += ["status", "evaluations"]
        definitions = queries.definitions(store, [task.problem, task.solver])
        outcome = run_locally(task, definitions, lambda digest: queries.file(store, digest))
    differences = [field for field in compared if not _agree(field, stored, outcome)]
    if _without_times(trace) != _without_times(outcome.trace):
        differences.append("trace")
    if differences and stored["resumed"]:
        log.warning(
            "The stored run went on from a checkpoint, which not every solver does exactly."
        )
    return {
        "run_id": run_id,
        "matches": not differences,
        "differences": differences,
        "stored_status": stored["status"],
        "status": outcome.status,
        "stored_objective": stored["objective"],
        "objective": outcome.objective,
        "error": outcome.error,
    }


def _limited_to(evaluations: int, task: Task) -> Task:
    """Return the task with a budget of so many evaluations in place of its seconds."""
    budget, timeout = decode_limits(task.budget)
    limits = {
        "evaluations": evaluations,
        "target": budget.target,
        "timeout": _TIMEOUT_FACTOR * (timeout or 0),
    }
    return task._replace(budget=json.dumps(limits))


def _agree(field: str, stored: queries.Record, outcome: Outcome) -> bool:
    if field == "solution" and outcome.solution:
        # The store parses a solution's JSON, unless that is a lone number or word.
        return stored[field] in (outcome.solution, json.loads(outcome.solution))
    return stored[field] == getattr(outcome, field)


def _without_times(trace: Sequence[Point]) -> list[tuple[int, float, float]]:
    return [(evaluations, objective, violation) for evaluations, _, objective, violation in trace]
