"""One run in this process, with no Ray: `runner.solve` and `runner.rerun`."""

import json
import logging
import os
import random
from collections.abc import Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from algorithms import InputError
from runner.definitions import Fetch
from runner.limits import decode_limits
from runner.plan.plan import Plan
from runner.plan.shorthand import shorthand
from runner.provenance import environment
from runner.worker.execute import execute
from runner.worker.library import Library
from storage import queries
from storage.location import Location
from storage.records import Outcome, ProblemRecord, Task
from storage.store import Store

log = logging.getLogger("runner")


def solve(
    problem: str | os.PathLike[str],
    solver: str,
    params: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    kind: str | None = None,
    best_known: float | str | None = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    target_gap: float | None = None,
    timeout: float | None = None,
) -> dict[str, Any]:
    """The row that `results` would hold for this run, plus its `solution`. Nothing is stored.

    `problem` is a file, a kind or `my.py:f`. `params` are the solver's and the problem's.
    """
    budget = {
        "evaluations": evaluations,
        "seconds": seconds,
        "target_gap": target_gap,
        "timeout": timeout,
    }
    spec = shorthand(
        [os.fspath(problem)],
        [solver],
        {
            name: [value.tolist() if isinstance(value, np.ndarray) else value]
            for name, value in (params or {}).items()
        },
        kind=kind,
        best_known=best_known,
        budget=budget,
        seeds=[seed],
    )
    plan = Plan(spec)
    if plan.size > 1:
        names = ", ".join(problem.name for problem in plan.problems[:3])
        raise InputError(f"solve makes one run, but this is {plan.size:,} (on {names}). Use sweep.")
    (chosen,), (config,), (run,) = plan.problems, plan.configs(), plan.runs()
    definitions = {chosen.key: chosen.definition, config.solver: plan.solvers[0].record.definition}
    task = Task(0, chosen.key, config.solver, config.params, run.budget, run.seed)
    outcome = _execute_here(task, definitions, plan.assets.fetch)
    for name, points in (outcome.metrics or {}).items():
        log.info("Last logged %s: %.10g", name, points[-1][1])
    gap, flag = _gap(chosen, outcome)
    return {
        "sweep": None,
        "run_id": run.key,
        "problem": chosen.name,
        "solver": config.name,
        "label": config.label,
        "params": json.loads(config.params),
        "seed": run.seed,
        "status": outcome.status,
        "objective": outcome.objective,
        "feasible": outcome.violation == 0,
        "violation": outcome.violation,
        "best_known": chosen.best_known,
        "gap": gap,
        "evaluations": outcome.evaluations,
        "seconds": outcome.seconds,
        "stop_reason": outcome.stop_reason,
        "error": outcome.error,
        "host": environment().host,
        "sense": chosen.sense,
        "flag": flag,
        "verified": outcome.verified,
        "solution": outcome.solution and json.loads(outcome.solution),
    }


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
        outcome = _execute_here(task, definitions, lambda name: queries.file(store, name))
    again = outcome._asdict() | {"solution": outcome.solution and json.loads(outcome.solution)}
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


def _execute_here(task: Task, definitions: Mapping[str, str], fetch: Fetch) -> Outcome:
    library = Library(
        lambda name: definitions[name].encode() if name in definitions else fetch(name)
    )
    states = random.getstate(), np.random.get_state()
    try:
        with threadpool_limits(1):  # as on a worker: the thread count can change a sum's last bit
            return execute(task, library)
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def _gap(problem: ProblemRecord, outcome: Outcome) -> tuple[float | None, str | None]:
    """The `gap` and `flag` of the results view."""
    known = problem.best_known
    if known is None or outcome.objective is None or outcome.violation:
        return None, None
    worse = known - outcome.objective if problem.sense == "max" else outcome.objective - known
    beaten = problem.proven and worse < -problem.slack * (1 + abs(known))
    return worse / (abs(known) or 1), "beats proven optimum" if beaten else None
