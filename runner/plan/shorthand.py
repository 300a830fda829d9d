"""Makes the sweep that flags such as `--problem`, `--solver` and `-p` stand for.

The result is a dictionary with the structure of a sweep file, which is then planned like any other.

A problem kind is a named way to make problems, such as `tsp`, which reads a file, or `sphere`.
"""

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
from algorithms.registry import KINDS, registered_solver, split_extension
from runner.plan.assets import Assets
from runner.plan.own_code.inspection import Inspector
from runner.plan.own_code.signatures import solver_parameters
from runner.plan.sweep_file.program import ProgramEntry
from runner.plan.sweep_file.spec import problem_entry
from runner.plan.sweep_file.syntax import parse_yaml
from runner.programs.solver import program_parameters
from runner.usercode.objects import name_of

_NEVER_AXES = ("bounds", "best_known", "constraints", "equalities", "integers")
_PROBLEMS_IN_NAME = 3


def parse_assignments(assignments: Sequence[str]) -> dict[str, list[Any]]:
    """Return the values of each `-p name=1,2,3` by its name. Each value is read as YAML."""
    values: dict[str, list[Any]] = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        with located(f"-p {assignment}"):
            if not name or not text:
                raise InputError("write it as name=value or name=1,2,3")
            if name in values:
                raise InputError(f"{name} is given twice; list its values as {name}=1,2,3")
            # A table may be written as in TOML too: {log = [1, 9]} becomes {log: [1, 9]}.
            text = re.sub(r"([{,] *[a-z]+) *=", r"\1: ", text)
            values[name] = parse_yaml(f"[{text}]")
    return values


def parse_seeds(text: str) -> int | list[int]:
    """Return what `--seeds` stands for: `5` is a count, while `3,7` and `3,` are lists."""
    try:
        if "," in text:
            return [int(seed) for seed in text.split(",") if seed.strip()]
        return int(text)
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
    """Return a sweep, as a dictionary, of these solvers on these problems.

    Args:
        problems: Files, globs, kinds, the user's own code, or whole entries.
        solvers: Names, the user's own code, or whole entries.
        parameters: The values of each parameter. One goes to the solvers that have it. If none
            has, or it is written as `problem.name`, it goes to the problems.
        kind: The kind of the problems that are files.
        best_known: A number, a file, or a table of keys as text, for all the problems.
        budget: The keys of the [budget] table. Those that are None are left out.
        seeds: A count or a list.
        name: The sweep's name; by default one such as "snr on sphere".
    """
    if not problems or not solvers:
        raise InputError("give a sweep file, or both --problem and --solver")
    solver_entries = [
        dict(each) if isinstance(each, Mapping) else {"name": each} for each in solvers
    ]
    problem_entries = [problem_entry(problem, kind) for problem in problems]
    if parameters:
        _hand_out(parameters, solver_entries, problem_entries)
    if best_known is not None:
        for entry in problem_entries:
            entry["best_known"] = _parse_best_known(best_known)
    return {
        "name": name or _default_name(solver_entries, problems),
        "seeds": seeds,
        "budget": {key: value for key, value in budget.items() if value is not None},
        "problems": problem_entries,
        "solvers": solver_entries,
    }


def _hand_out(
    parameters: Mapping[str, list[Any]],
    solver_entries: list[dict[str, Any]],
    problem_entries: list[dict[str, Any]],
) -> None:
    """Write each parameter into the entries that it is meant for."""
    signatures = [_parameters_of(entry) for entry in solver_entries]
    has_own_problem = any(is_reference(entry.get("kind", "")) for entry in problem_entries)
    for key, values in parameters.items():
        entries = [
            entry
            for entry, signature in zip(solver_entries, signatures, strict=True)
            if signature.accepts(key)
        ]
        if not entries or key.startswith("problem."):
            key = key.removeprefix("problem.")
            entries = problem_entries
            if not has_own_problem:
                _refuse_unknown(key, signatures)
        for entry in entries:
            entry[key] = _as_written(key, values)


def _parameters_of(solver_entry: dict[str, Any]) -> Parameters:
    if "command" in solver_entry:
        return program_parameters(ProgramEntry.of(solver_entry).command, {})
    solver = solver_entry.get("name", "")
    if not is_reference(solver):
        return registered_solver(solver).parameters
    with closing(Inspector(Assets())) as inspector:
        found = inspector.discover(solver, Path.cwd(), [Path.cwd()])
        return solver_parameters(found, name_of(solver))


def _refuse_unknown(key: str, of_solvers: list[Parameters]) -> None:
    """Catch a misspelling here, where the suggestion can be a solver's parameter too."""
    of_kinds = [kind.parameters for _, kind in KINDS.working()]
    known = [name for parameters in (*of_solvers, *of_kinds) for name in parameters.declared]
    choose(key, [*known, "best_known", "noisy"], "parameter")


def _as_written(key: str, values: list[Any]) -> Any:
    """Return a parameter's values as a sweep file would have them."""
    if len(values) != 1:
        return values
    would_become_an_axis = isinstance(values[0], list | tuple | range | np.ndarray)
    if would_become_an_axis and key not in _NEVER_AXES:
        return values
    return values[0]


def _parse_best_known(given: str | float) -> Any:
    if isinstance(given, str) and given.startswith("{"):
        table = parse_assignments([f"best_known={given}"])["best_known"][0]
        return table or given
    try:
        return float(given)
    except ValueError:
        return given


def _default_name(solver_entries: list[dict[str, Any]], problems: Sequence[Any]) -> str:
    solver_names = [name_of(entry.get("name")) for entry in solver_entries]
    problem_names = [
        name_of(problem) if is_reference(problem) else split_extension(Path(problem))[0]
        for problem in problems[:_PROBLEMS_IN_NAME]
    ]
    if len(problems) > _PROBLEMS_IN_NAME:
        problem_names.append("...")
    return f"{'+'.join(solver_names)} on {'+'.join(problem_names)}"
