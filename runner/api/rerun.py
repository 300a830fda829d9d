"""`runner.rerun`: repeat a stored run on this machine."""

import json
from typing import Any

from algorithms import InputError
from runner.api.one_run import execute_here
from runner.identity.limits import decode_limits
from storage import imported, queries
from storage.location import Location
from storage.store import Store


def rerun(run_id: str, db: Location = None) -> dict[str, Any]:
    """Repeat a stored run from the store's own copy of its code and instance, and compare.

    A run that the clock stopped is repeated up to the evaluation of its last improvement.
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
        by_clock = stored["stop_reason"] in ("seconds", "timeout") and bool(trace and trace[-1][0])
        if by_clock:
            budget, timeout = decode_limits(task.budget)
            limits = {
                "evaluations": trace[-1][0],
                "target": budget.target,
                "timeout": 4 * (timeout or 0),
            }
            task = task._replace(budget=json.dumps(limits))
        definitions = queries.definitions(store, task[1:3])
        outcome = execute_here(task, definitions, lambda name: queries.file(store, name))
    again = outcome._asdict() | {"solution": outcome.solution and json.loads(outcome.solution)}
    if stored["solution"] == outcome.solution:  # a lone number or word comes back as its JSON
        again["solution"] = outcome.solution
    compared = ["objective", "violation", "solution"] + (
        [] if by_clock else ["status", "evaluations"]
    )
    differences = [name for name in compared if stored[name] != again[name]]
    if [(p[0], *p[2:]) for p in trace] != [(p[0], *p[2:]) for p in outcome.trace]:
        differences.append("trace")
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
