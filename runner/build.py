"""Makes problems and solvers from their definitions.

A definition is the JSON description that a sweep stores. It names files by digest, and `fetch` gives
their content. The user's functions in it have already been imported, and come as `code`.
"""

import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from algorithms import ContinuousProblem, InputError, Problem, Solver
from algorithms.core.parameters.signature import Parameters
from algorithms.core.problem import InstanceFile
from algorithms.reading.remarks import Reading
from algorithms.registry import KINDS, SOLVERS, as_kind, kind_name, registered_solver
from algorithms.system.scratch import kept_file
from runner.identity.definitions import BUILDER, OBJECTIVE, Definition, Fetch
from runner.identity.features import add_name_and_features, features_of
from runner.programs.solver import program_solver
from runner.usercode.objects import name_of
from runner.usercode.tracebacks import user_traceback
from storage.records import to_json

Code = Mapping[str, Any]
"""The user's functions in a definition, by their role in it."""


class ProblemFacts(NamedTuple):
    """What planning needs to know of a problem, as plain data."""

    sense: str
    dimension: int
    continuous: bool
    precision: float
    optimum: float | None
    absolute_gaps: bool
    metric: str
    caveat: str | None
    features: dict[str, Any]
    classes: set[str]
    """The names of its class and of all that it derives from."""
    reading: Reading


def facts_of(problem: Problem, definition: Definition, fetch: Fetch) -> ProblemFacts:
    """Return what planning needs of a problem that was built from this definition.

    A problem that came from a file has that file checked by a second reader, where there is one.
    """
    reading = Reading()
    if "file" in definition and definition["kind"] not in (OBJECTIVE, BUILDER):
        content = fetch(definition["file"])
        reading = KINDS[definition["kind"]].reading(content, problem, definition["params"])
    return ProblemFacts(
        str(problem.sense),
        int(problem.dimension),
        isinstance(problem, ContinuousProblem),
        float(problem.precision),
        None if problem.optimum is None else float(problem.optimum),
        bool(problem.absolute_gaps),
        str(getattr(problem, "metric", "")),
        problem.caveat(),
        json.loads(to_json(features_of(problem, definition))),
        set(map(class_name, type(problem).__mro__)),
        reading,
    )


def class_name(kind: type) -> str:
    """Return a name for the class that is the same in every process."""
    return f"{kind.__module__}:{kind.__qualname__}"


def is_built_in(definition: Definition) -> bool:
    """Tell whether a problem or solver needs no process of its own, being ours or an external program."""
    if "code" in definition or "noisy" in definition:
        return False
    if "kind" in definition:
        return definition["kind"] in KINDS.builtin
    return "command" in definition or definition["name"] in SOLVERS.builtin


def build_solver(definition: Definition, code: Code, fetch: Fetch) -> Solver:
    """Return the solver that a definition describes: a program, a user's function or a built-in."""
    if "command" in definition:
        return program_solver(definition["command"][0], definition, fetch, {})
    if code:
        return Solver(name_of(code["main"]), code["main"])
    solver = registered_solver(definition["name"])
    _check_version(solver.name, definition["version"], solver.traits.version)
    return solver


def build_problem(definition: Definition, code: Code, fetch: Fetch) -> Problem:
    """Return the problem that a definition describes, with its parameters and file attached."""
    data = [fetch(definition["file"])] if "file" in definition else []
    problem = _build(definition, code, data)
    if problem.sense not in ("min", "max"):
        raise InputError(f"a problem's sense is 'min' or 'max', not {problem.sense!r}")
    vars(problem)["instance_parameters"] = definition["params"]  # its class may be frozen
    if data:
        vars(problem)["instance_file"] = InstanceFile(definition["filename"], data[0])
    if "called" in definition:
        add_name_and_features(problem, definition)
    return problem


def _build(definition: Definition, code: Code, data: list[bytes]) -> Problem:
    """Make the problem: of a registered kind, from a user's builder, or round a user's objective."""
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
    """Return the function, given those of the problem's parameters that it takes."""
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
        hint = ""
        if isinstance(error, IndexError) and "used as indices" in str(error):
            hint = "\nTo index a table by a model's variables, use lookup or where."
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
