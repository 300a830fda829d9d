"""`runner.solve`: one run, with no Ray and no store."""

import json
import logging
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from algorithms import InputError, Problem
from runner.api.one_run import execute_here
from runner.identity.limits import decode_limits
from runner.identity.provenance import environment
from runner.outcomes import judge_alone
from runner.plan.entry import is_sweep_file, one_entry
from runner.plan.plan import Plan
from runner.plan.shorthand import shorthand
from runner.usercode.code import refuse_if_importing
from storage.records import Task

log = logging.getLogger("runner")


def solve(
    problem: str | os.PathLike[str] | Problem | Callable[..., Any] | dict[str, Any],
    solver: str | Callable[..., Any] | Mapping[str, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    kind: str | Callable[..., Any] | None = None,
    best_known: float | str | None = None,
    evaluations: int | str | None = None,
    seconds: float | str | None = None,
    target_gap: float | None = None,
    target_error: float | None = None,
    timeout: float | None = None,
    clock: str | None = None,
    on: str | None = None,
) -> dict[str, Any]:
    """The row that `results` would hold for this run, plus its `solution`. Nothing is stored.

    `problem` is a file, a kind, `my.py:f`, a function or a Problem. It and `solver` may be whole entries.
    `params` are the solver's and the problem's.

    If `problem` is a sweep file, `solver` is the label of one of its entries and `on` the name of
    one of its problems. The first of each is the default, as is the first value of each axis.
    """
    refuse_if_importing()
    limits = {"evaluations": evaluations, "seconds": seconds, "timeout": timeout, "clock": clock}
    limits |= {"target_gap": target_gap, "target_error": target_error}
    budget = {key: value for key, value in limits.items() if value is not None}
    what = os.fspath(problem) if isinstance(problem, os.PathLike) else problem
    values = {name: [_one(value)] for name, value in (params or {}).items()}
    if isinstance(what, str) and kind is None and is_sweep_file(Path(what)):
        plan, chosen = one_entry(what, solver, on, values, budget, best_known)
    elif solver is None or on is not None:
        raise InputError(
            "give --solver. Only a sweep file has its own, and problems to choose from."
        )
    else:
        plan = Plan(
            shorthand(
                [what],
                [solver],
                values,
                kind=kind,
                best_known=best_known,
                budget=budget,
                seeds=[seed],
            )
        )
        if plan.size > 1:
            names = ", ".join(problem.name for problem in plan.problems[:3])
            raise InputError(
                f"solve makes one run, but this is {plan.size:,} (on {names}). Use sweep."
            )
        (chosen,) = plan.problems
    if not (config := next(plan.configs(chosen), None)):
        raise InputError(f"exclude leaves nothing to run on {chosen.name}")
    run = next(plan.runs_of(chosen.key, config.key, [seed]))
    definitions = {chosen.key: chosen.definition, config.solver: plan.solvers[0].record.definition}
    task = Task(0, chosen.key, config.solver, config.params, run.budget, run.seed)
    outcome = execute_here(task, definitions, plan.assets.fetch)
    for name, points in (outcome.metrics or {}).items():
        log.info("Last logged %s: %.10g", name, points[-1][1])
    found = outcome._asdict()
    meaning = judge_alone(outcome, chosen, decode_limits(run.budget).budget)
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
        "gap": meaning.gap,
        **{name: found[name] for name in ("evaluations", "seconds", "stop_reason", "error")},
        "host": environment().host,
        "sense": chosen.sense,
        "flag": meaning.flag,
        "verified": outcome.verified,
        "solved": meaning.solved,
        **{name: found[name] for name in ("bound", "cpu_seconds", "memory")},
        **{name: found[name] for name in ("exit_code", "std_error")},
        "info": outcome.info and json.loads(outcome.info),
        "features": json.loads(chosen.features),
        "solution": outcome.solution and json.loads(outcome.solution),
    }


def _one(value: Any) -> Any:
    """A sweep would take a dictionary for a range."""
    is_table = isinstance(value, Mapping) and [str(key).lower() for key in value] != ["value"]
    return {"value": value} if is_table and "num" not in value else value
