"""Makes problems and solvers from their definitions."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from algorithms import ContinuousProblem, InputError, Problem, Solver
from algorithms.core.parameters import Parameters
from algorithms.core.problem import InstanceFile
from algorithms.core.scratch import kept_file
from algorithms.registry import KINDS, as_kind, builtin_solver, kind_name
from algorithms.usercode.objects import name_of
from algorithms.usercode.tracebacks import user_traceback
from runner.identity.definitions import BUILDER, OBJECTIVE, Definition, Fetch
from runner.identity.features import introduce
from runner.worker.programs.solver import program_solver

Code = Mapping[str, Any]
"""The user's functions in a definition, by their role in it."""


def build_solver(definition: Definition, code: Code, fetch: Fetch) -> Solver:
    if "command" in definition:
        return program_solver(definition["command"][0], definition, fetch, {})
    if code:
        return Solver(name_of(code["main"]), code["main"])
    solver = builtin_solver(definition["name"])
    _check_version(solver.name, definition["version"], solver.traits.version)
    return solver


def build_problem(definition: Definition, code: Code, fetch: Fetch) -> Problem:
    data = [fetch(definition["file"])] if "file" in definition else []
    problem = _build(definition, code, data)
    if problem.sense not in ("min", "max"):
        raise InputError(f"a problem's sense is 'min' or 'max', not {problem.sense!r}")
    vars(problem)["instance_parameters"] = definition["params"]  # its class may be frozen
    if data:
        vars(problem)["instance_file"] = InstanceFile(definition["filename"], data[0])
    if "called" in definition:
        introduce(problem, definition)
    return problem


def _build(definition: Definition, code: Code, data: list[bytes]) -> Problem:
    kind, params = definition["kind"], definition["params"]
    if kind not in (OBJECTIVE, BUILDER):
        found = as_kind(code["main"]) if code else KINDS[kind_name(kind)]
        _check_version(kind, definition["version"], found.version)
        return found.build(*data, **found.parameters.restore(params))
    if isinstance(code["main"], Problem):
        return code["main"]
    if kind == BUILDER:
        paths = [kept_file(definition["filename"], content) for content in data]
        return _call_builder(_bound(code["main"], params, len(data)), paths)
    functions = {
        role: _bound(function, params, 1, "noisy" in definition)
        for role, function in sorted(code.items())
    }
    return ContinuousProblem(
        functions["main"],
        gradient=functions.get("gradient"),
        constraints=[f for role, f in functions.items() if role.startswith("constraints")],
        equalities=[f for role, f in functions.items() if role.startswith("equalities")],
        **definition["options"],
    )


def _bound(
    function: Any, params: dict[str, Any], leading: int, noisy: bool = False
) -> Callable[..., Any]:
    """The function, given those of the problem's parameters that it takes."""
    parameters = Parameters(function, leading)
    arguments = parameters.restore({k: v for k, v in params.items() if parameters.accepts(k)})
    if noisy and "rng" in parameters.declared and "rng" not in arguments:
        arguments["rng"] = np.random.default_rng()  # each run seeds it
    return partial(function, **arguments) if arguments else function


def _call_builder(build: Callable[..., Any], paths: list[Path]) -> Problem:
    try:
        problem = build(*paths)
    except InputError:
        raise
    except Exception as error:
        indexed = isinstance(error, IndexError) and "used as indices" in str(error)
        hint = "\nTo index a table by a model's variables, use lookup or where." * indexed
        raise InputError(f"building the problem failed:\n{user_traceback(error)}{hint}") from error
    if not isinstance(problem, Problem):
        raise InputError(
            f"the function returned {type(problem).__name__}, not a Problem. "
            "If it is an objective, give its bounds; if it has a score method, derive its class "
            "from algorithms.Problem."
        )
    return problem


def _check_version(name: str, wanted: int, installed: int) -> None:
    if wanted != installed:
        raise InputError(
            f"this run is of version {wanted} of '{name}', but version {installed} is installed"
        )
