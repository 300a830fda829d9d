"""Makes problems and solvers from their definitions."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from algorithms import ContinuousProblem, InputError, Problem, Solver
from algorithms.core.parameters import Parameters
from algorithms.core.problem import InstanceFile
from algorithms.registry import KINDS, builtin_solver, kind_name
from algorithms.usercode.source import Source
from algorithms.usercode.tracebacks import user_traceback
from runner.identity.definitions import OBJECTIVE, Definition, Fetch
from runner.worker.programs.solver import program_solver


def sources(definition: Definition, fetch: Fetch) -> dict[str, Source]:
    """The user's functions in a definition, by their role in it."""
    found = {}
    for role, code in definition.get("code", {}).items():
        named = {code["entry"]: code["main"], **code["siblings"]}
        files = {name: fetch(key) for name, key in named.items()}
        found[role] = Source(Path(code["folder"]), code["entry"], code["function"], files).on_disk()
    return found


def build_solver(definition: Definition, code: dict[str, Source], fetch: Fetch) -> Solver:
    if "command" in definition:
        return program_solver(definition["command"][0], definition, fetch, {})
    if code:
        return Solver(code["main"].function, code["main"].load())
    solver = builtin_solver(definition["name"])
    _check_version(solver.name, definition["version"], solver.traits.version)
    return solver


def build_problem(definition: Definition, code: dict[str, Source], fetch: Fetch) -> Problem:
    data = [fetch(definition["file"])] if "file" in definition else []
    problem = _build(definition, code, data)
    problem.instance_parameters = definition["params"]
    if data:
        problem.instance_file = InstanceFile(definition["filename"], data[0])
    return problem


def _build(definition: Definition, code: dict[str, Source], data: list[bytes]) -> Problem:
    kind, params = definition["kind"], definition["params"]
    if not code:
        found = KINDS[kind_name(kind)]
        _check_version(kind, definition["version"], found.version)
        return found.build(*data, **found.parameters.restore(params))
    if kind != OBJECTIVE:
        return _call_builder(
            _bound(code["main"], params, len(data)), data, definition.get("filename", "")
        )
    functions = {role: _bound(source, params, 1) for role, source in sorted(code.items())}
    return ContinuousProblem(
        functions["main"],
        gradient=functions.get("gradient"),
        constraints=[f for role, f in functions.items() if role.startswith("constraints")],
        equalities=[f for role, f in functions.items() if role.startswith("equalities")],
        **definition["options"],
    )


def _bound(source: Source, params: dict[str, Any], leading: int) -> Callable[..., Any]:
    """The function, given those of the problem's parameters that it takes."""
    function = source.load()
    parameters = Parameters(function, leading)
    arguments = parameters.restore({k: v for k, v in params.items() if parameters.accepts(k)})
    return partial(function, **arguments) if arguments else function


def _call_builder(build: Callable[..., Any], data: list[bytes], filename: str) -> Problem:
    with tempfile.TemporaryDirectory() as folder:
        for content in data:
            Path(folder, filename).write_bytes(content)
        try:
            problem = build(*[Path(folder, filename) for _ in data])
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"building the problem failed:\n{user_traceback(error)}") from None
    if not isinstance(problem, Problem):
        raise InputError(
            f"the function returned {type(problem).__name__}, not a Problem. "
            "If it is an objective, give its bounds."
        )
    return problem


def _check_version(name: str, wanted: int, installed: int) -> None:
    if wanted != installed:
        raise InputError(
            f"this run is of version {wanted} of '{name}', but version {installed} is installed"
        )
