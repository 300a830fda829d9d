"""`runner.catalogue`: the installed problem kinds and solvers."""

import inspect
import typing
from collections.abc import Callable
from typing import Any

from algorithms import Problem
from algorithms.core.parameters.signature import REQUIRED, Parameters
from algorithms.registry import KINDS, SOLVERS, builtin_solver


def catalogue() -> list[dict[str, Any]]:
    """A row for each; `fits` holds a kind's file extensions, or the kinds that a solver takes."""
    kinds = dict(KINDS.working())
    rows = [
        _row("problem", name, kind.build, kind.parameters, list(kind.extensions))
        for name, kind in kinds.items()
    ]
    made = {
        name: typing.get_type_hints(kind.build).get("return", Problem)
        for name, kind in kinds.items()
    }
    for solver in map(builtin_solver, dict(SOLVERS.working())):
        fits = [
            name
            for name, hint in made.items()
            if any(issubclass(one, solver.problem_types) for one in typing.get_args(hint) or [hint])
        ]
        rows.append(_row("solver", solver.name, solver.function, solver.parameters, fits))
    return rows


def _row(
    role: str, name: str, function: Callable[..., Any], parameters: Parameters, fits: list[str]
) -> dict[str, Any]:
    return {
        "type": role,
        "name": name,
        "description": (inspect.getdoc(function) or "").partition("\n")[0],
        "fits": fits,
        "parameters": [
            {
                "name": p.name,
                "type": p.type_name,
                "required": p.default is REQUIRED,
                "default": None if p.stored_default is REQUIRED else p.stored_default,
                "description": p.description,
            }
            for p in parameters.declared.values()
        ],
    }
