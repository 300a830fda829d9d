"""`runner.solve`: one run in this process, with no Ray and no store."""

import json
import logging
import os
from collections.abc import Callable, Mapping
from typing import Any

from algorithms import InputError, Problem
from algorithms.usercode.workspace import refuse_if_importing
from runner.identity.provenance import environment
from runner.plan.plan import Plan
from runner.plan.shorthand import shorthand
from runner.worker.here import execute_here
from storage.records import Outcome, ProblemRecord, Task

log = logging.getLogger("runner")


def solve(
    problem: str | os.PathLike[str] | Problem | Callable[..., Any],
    solver: str | Callable[..., Any],
    params: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    kind: str | Callable[..., Any] | None = None,
    best_known: float | str | None = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    target_gap: float | None = None,
    timeout: float | None = None,
) -> dict[str, Any]:
    """The row that `results` would hold for this run, plus its `solution`. Nothing is stored.

    `problem` is a file, a kind, `my.py:f`, a function or a Problem.
    `params` are the solver's and the problem's.
    """
    refuse_if_importing("the runner")
    budget = {
        "evaluations": evaluations,
        "seconds": seconds,
        "target_gap": target_gap,
        "timeout": timeout,
    }
    spec = shorthand(
        [os.fspath(problem) if isinstance(problem, os.PathLike) else problem],
        [solver],
        {name: [_one(value)] for name, value in (params or {}).items()},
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
    outcome = execute_here(task, definitions, plan.assets.fetch)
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


def _one(value: Any) -> Any:
    """A sweep would take a dictionary for a range."""
    is_table = isinstance(value, Mapping) and [str(key).lower() for key in value] != ["value"]
    return {"value": value} if is_table and "num" not in value else value


def _gap(problem: ProblemRecord, outcome: Outcome) -> tuple[float | None, str | None]:
    """The `gap` and `flag` of the results view."""
    known = problem.best_known
    if known is None or outcome.objective is None or outcome.violation:
        return None, None
    worse = known - outcome.objective if problem.sense == "max" else outcome.objective - known
    beaten = problem.proven and worse < -problem.slack * (1 + abs(known))
    return worse / (abs(known) or 1), "beats proven optimum" if beaten else None
