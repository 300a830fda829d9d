"""Command-line flags as the sweep file they stand for."""

import re
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from algorithms import InputError
from algorithms.core.errors import choose, located
from algorithms.core.parameters.signature import Parameters
from algorithms.references import is_reference
from algorithms.registry import KINDS, builtin_solver, split_extension
from runner.plan.assets import Assets
from runner.plan.document import parse_yaml
from runner.plan.inspection import Inspector
from runner.plan.program import ProgramEntry
from runner.plan.signatures import signature_of
from runner.plan.spec import problem_entry
from runner.programs.solver import program_parameters
from runner.usercode.objects import name_of

_NEVER_AXES = ("bounds", "best_known", "constraints", "equalities", "integers")


def parse_assignments(assignments: Sequence[str]) -> dict[str, list[Any]]:
    """`name=1,2,3` as a list of values, each read as YAML."""
    values: dict[str, list[Any]] = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        with located(f"-p {assignment}"):
            if not name or not text:
                raise InputError("write it as name=value or name=1,2,3")
            if name in values:
                raise InputError(f"{name} is given twice; list its values as {name}=1,2,3")
            # Tables may be written as in TOML too.
            values[name] = parse_yaml(f"[{re.sub(r'([{,] *[a-z]+) *=', _colon, text)}]")
    return values


def _colon(match: re.Match[str]) -> str:
    return f"{match[1]}: "


def parse_seeds(text: str) -> int | list[int]:
    """`5` is five seeds; `3,7` and `3,` are lists."""
    try:
        return [int(s) for s in text.split(",") if s.strip()] if "," in text else int(text)
    except ValueError:
        raise InputError(f"--seeds {text}: give a count such as 5, or a list such as 3,7") from None


def shorthand(
    problems: Sequence[Any],
    solvers: Sequence[Any],
    parameters: Mapping[str, list[Any]],
    *,
    kind: Any = None,
    best_known: str | float | None = None,
    budget: Mapping[str, Any],
    seeds: int | list[int] = 1,
    name: str | None = None,
) -> dict[str, Any]:
    """A parameter goes to the solvers that have it; otherwise, or as `problem.name`, to problems."""
    if not problems or not solvers:
        raise InputError("give a sweep file, or both --problem and --solver")
    solver_entries: list[dict[str, Any]] = [
        dict(s) if isinstance(s, Mapping) else {"name": s} for s in solvers
    ]
    problem_entries = [problem_entry(problem, kind) for problem in problems]
    accepted = [_parameters(entry) for entry in solver_entries] if parameters else []
    for key, values in parameters.items():
        takers = [e for e, p in zip(solver_entries, accepted, strict=True) if p.accepts(key)]
        if not takers or key.startswith("problem."):
            key, takers = key.removeprefix("problem."), problem_entries
            if not any(is_reference(entry.get("kind", "")) for entry in problem_entries):
                known = [
                    n
                    for p in (*accepted, *(k.parameters for _, k in KINDS.working()))
                    for n in p.declared
                ]
                choose(key, [*known, "best_known", "noisy"], "parameter")
        for entry in takers:
            lone = len(values) == 1 and (key in _NEVER_AXES or not _is_axis(values[0]))
            entry[key] = values[0] if lone else values
    if best_known is not None:
        for entry in problem_entries:
            is_table = isinstance(best_known, str) and best_known.startswith("{")
            given = (
                parse_assignments([f"best_known={best_known}"])["best_known"][0]
                if is_table
                else None
            )
            entry["best_known"] = given or _number_or_path(best_known)
    names = "+".join(name_of(entry.get("name")) for entry in solver_entries)
    stems = [name_of(p) if is_reference(p) else split_extension(Path(p))[0] for p in problems]
    return {
        "name": name or f"{names} on {'+'.join(stems[:3])}{'+...' * (len(stems) > 3)}",
        "seeds": seeds,
        "budget": {key: value for key, value in budget.items() if value is not None},
        "problems": problem_entries,
        "solvers": solver_entries,
    }


def _is_axis(value: Any) -> bool:
    """Whether a sweep would take it for several values."""
    return isinstance(value, list | tuple | range | np.ndarray)


def _parameters(entry: dict[str, Any]) -> Parameters:
    if "command" in entry:
        return program_parameters(ProgramEntry.of(entry).command, {})
    if not is_reference(solver := entry.get("name", "")):
        return builtin_solver(solver).parameters
    with closing(Inspector(Assets())) as inspector:
        found = inspector.discover(solver, Path.cwd(), [Path.cwd()])
        parameters = signature_of(found, name_of(solver), leading=2, is_solver=True)
    assert parameters
    return parameters


def _number_or_path(value: str | float) -> str | float:
    try:
        return float(value)
    except ValueError:
        return value
