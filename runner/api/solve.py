"""`runner.solve`: one run, with no Ray and no store.

It is planned as a sweep of one run, so it gets the id and the result that it would have in any sweep.
"""

import json
import logging
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from algorithms import InputError, Problem
from algorithms.core.errors import choose
from runner.api.one_run import run_locally
from runner.identity.limits import decode_limits
from runner.identity.provenance import environment
from runner.outcomes import judge_alone
from runner.plan.grids.space import is_single_value
from runner.plan.one_entry import is_sweep_file, plan_one_entry
from runner.plan.plan import Plan
from runner.plan.shorthand import shorthand
from runner.usercode.code import refuse_if_importing
from storage.records import ConfigRecord, Outcome, PlannedRun, ProblemRecord, Task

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
    """Make one run on this machine, and return its result. Nothing is stored.

    A solver that fails raises nothing: the result has the `status` `"failed"` and its `error`.

    Args:
        problem: An instance file, a kind from `catalogue`, `my.py:f`, a function, a `Problem`, or
            a whole problem entry as a dictionary. It may also be a sweep file, of which one entry
            is then tried, with the first value of each axis.
        solver: A solver's name, `my.py:f`, a function, or a whole solver entry as a dictionary.
            With a sweep file, it is the label of one of its entries; by default the first.
        params: One value for each of some parameters. Each goes to the solver if that has it, and
            otherwise to the problem; a name such as `"problem.size"` always goes to the problem.
            With a sweep file, all go to the solver.
        seed: The run's seed.
        kind: The kind of an instance file, if its extension and content do not say.
        best_known: The value that the gap is measured from, or a file of published values.
        evaluations: The most evaluations of the objective, as a number or a formula such as
            `"100 * n"`.
        seconds: The most time, without loading and compiling, as a number or a formula.
        target_gap: Stop at this gap to the best known value; 0.01 is 1%.
        target_error: Stop at this absolute distance from the best known value.
        timeout: A hard limit on wall time, in seconds. By default it is twice `seconds` plus 30,
            or on the CPU clock ten times.
        clock: What `seconds` counts: `"wall"`, the default, or `"cpu"`.
        on: With a sweep file, the name of the problem to run on; by default its first.

    Returns:
        The row that the `results` view would hold, with the solution. A value that is not known
        is None.

        - `run_id`, `problem`, `solver`, `label`, `params`, `seed`: which run it was. `sweep` is None.
        - `status`: `"done"`, `"failed"` or `"timeout"`, with a `stop_reason` and any `error`.
        - `solution`, `objective`: the best solution, and its value in the problem's own `sense`.
        - `feasible`, `violation`: whether it meets the constraints, and by how much it misses.
        - `verified`: whether the problem gave that value on scoring the solution again.
        - `best_known`, `gap`: the value to compare with, and how much worse the run is, as a fraction.
        - `solved`, `bound`: whether it reached its target or proved its result, and any proven bound.
        - `flag`: a word for a reason to doubt the result.
        - `evaluations`, `seconds`, `cpu_seconds`, `memory`: what it used, on the machine `host`.
        - `exit_code`: that of an external program.
        - `std_error`: the standard error of a noisy problem's objective.
        - `resumed`: always 0, as only sweeps take checkpoints.
        - `info`, `features`: what the solver reported besides, and the problem's features.

    Raises:
        InputError: If an argument has a mistake, the solver does not take the problem, or the
            arguments stand for more than one run.

    Examples:
        >>> import runner
        >>> result = runner.solve("sphere", "random-search", {"dimension": 2}, evaluations=100)
        >>> result["problem"], result["status"], result["stop_reason"]
        ('sphere(dimension=2)', 'done', 'evaluations')

        Your own functions work too:

        >>> def bowl(x):
        ...     return (x[0] - 1) ** 2
        >>> def try_whole_numbers(problem, run):
        ...     for x in range(-3, 4):
        ...         run.evaluate([x])
        >>> result = runner.solve({"kind": bowl, "bounds": [[-3, 3]]}, try_whole_numbers)
        >>> result["solution"], result["objective"], result["evaluations"]
        ([1.0], 0.0, 7)
    """
    refuse_if_importing()
    limits = {
        "evaluations": evaluations,
        "seconds": seconds,
        "timeout": timeout,
        "clock": clock,
        "target_gap": target_gap,
        "target_error": target_error,
    }
    budget = {key: value for key, value in limits.items() if value is not None}
    values = {name: _never_a_range(value) for name, value in (params or {}).items()}
    if isinstance(problem, os.PathLike):
        problem = os.fspath(problem)
    if isinstance(problem, str) and kind is None and is_sweep_file(Path(problem)):
        if best_known is not None or not isinstance(solver, str | None):
            raise InputError(
                f"with a sweep file, its own problems and solvers are used: edit {problem}"
            )
        plan = plan_one_entry(problem, solver, values, budget)
    elif solver is None or on is not None:
        raise InputError(
            "give --solver. Only a sweep file has its own, and problems to choose from."
        )
    else:
        axes = {name: [value] for name, value in values.items()}
        spec = shorthand(
            [problem], [solver], axes, kind=kind, best_known=best_known, budget=budget, seeds=[seed]
        )
        plan = Plan(spec)
        _refuse_several_runs(plan)
    return _make_first_run(plan, _problem_named(on, plan), seed)


def _never_a_range(value: Any) -> Any:
    """Mark a dictionary as one value, which a sweep would otherwise take for a range."""
    if isinstance(value, Mapping) and not is_single_value(value) and "num" not in value:
        return {"value": value}
    return value


def _refuse_several_runs(plan: Plan) -> None:
    if plan.size > 1:
        names = ", ".join(problem.name for problem in plan.problems[:3])
        raise InputError(f"solve makes one run, but this is {plan.size:,} (on {names}). Use sweep.")


def _problem_named(name: str | None, plan: Plan) -> ProblemRecord:
    if not name:
        return plan.problems[0]
    by_name = {problem.name: problem for problem in plan.problems}
    return by_name[choose(name, by_name, "problem")]


def _make_first_run(plan: Plan, problem: ProblemRecord, seed: int) -> dict[str, Any]:
    """Run the plan's first configuration on the problem, and return the result."""
    config = next(plan.configs(problem), None)
    if not config:
        raise InputError(f"exclude leaves nothing to run on {problem.name}")
    run = next(plan.runs_of(problem.key, config.key, [seed]))
    solver = plan.solvers[0].record
    definitions = {problem.key: problem.definition, solver.key: solver.definition}
    task = Task(0, problem.key, solver.key, config.params, run.budget, run.seed)
    outcome = run_locally(task, definitions, plan.assets.fetch)
    for name, points in (outcome.metrics or {}).items():
        _evaluations, last_value, _seconds = points[-1]
        log.info("Last logged %s: %.10g", name, last_value)
    return _result_row(run, problem, config, outcome)


def _result_row(
    run: PlannedRun, problem: ProblemRecord, config: ConfigRecord, outcome: Outcome
) -> dict[str, Any]:
    judged = judge_alone(outcome, problem, decode_limits(run.budget).budget)
    return {
        "sweep": None,
        "run_id": run.key,
        "problem": problem.name,
        "solver": config.name,
        "label": config.label,
        "params": json.loads(config.params),
        "seed": run.seed,
        "status": outcome.status,
        "objective": outcome.objective,
        "feasible": outcome.violation == 0,
        "violation": outcome.violation,
        "best_known": problem.best_known,
        "gap": judged.gap,
        "evaluations": outcome.evaluations,
        "seconds": outcome.seconds,
        "stop_reason": outcome.stop_reason,
        "error": outcome.error,
        "host": environment().host,
        "sense": problem.sense,
        "flag": judged.flag,
        "verified": outcome.verified,
        "solved": judged.solved,
        "bound": outcome.bound,
        "cpu_seconds": outcome.cpu_seconds,
        "memory": outcome.memory,
        "exit_code": outcome.exit_code,
        "std_error": outcome.std_error,
        "info": json.loads(outcome.info) if outcome.info else None,
        "features": json.loads(problem.features),
        "resumed": outcome.resumed,
        "solution": json.loads(outcome.solution) if outcome.solution else None,
    }
