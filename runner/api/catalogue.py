"""`runner.catalogue`: the installed problem kinds and solvers, which `runner list` shows."""

import inspect
import typing
from collections.abc import Callable
from typing import Any

from algorithms import Problem
from algorithms.core.parameters.signature import REQUIRED, Parameter, Parameters
from algorithms.registry import KINDS, SOLVERS, registered_solver


def catalogue() -> list[dict[str, Any]]:
    """List the problem kinds and solvers that can be used by name, those of plugins included.

    Returns:
        A dictionary for each, the kinds first, with these keys.

        - `type`: `"problem"` or `"solver"`.
        - `name`: what a sweep file calls it.
        - `description`: one line on what it is.
        - `fits`: a kind's file extensions, or the names of the kinds that a solver takes.
        - `parameters`: a dictionary for each, with its `name`, `type`, `default` and
          `description`, and whether it is `required`.

    Examples:
        >>> import runner
        >>> by_name = {row["name"]: row for row in runner.catalogue()}
        >>> by_name["tsp"]["type"], by_name["tsp"]["fits"]
        ('problem', ['.tsp', '.atsp'])
        >>> "sphere" in by_name["random-search"]["fits"]
        True
    """
    rows = []
    classes_by_kind = {}
    for name, kind in KINDS.working():
        rows.append(_row("problem", name, kind.build, kind.parameters, list(kind.extensions)))
        classes_by_kind[name] = _problem_classes(kind.build)
    for name in dict(SOLVERS.working()):
        solver = registered_solver(name)
        fits = [
            kind_name
            for kind_name, classes in classes_by_kind.items()
            if any(issubclass(each, solver.problem_types) for each in classes)
        ]
        rows.append(_row("solver", solver.name, solver.function, solver.parameters, fits))
    return rows


def _problem_classes(build: Callable[..., Any]) -> tuple[type, ...]:
    """Return the classes that a kind may build, as its return annotation has them."""
    annotation = typing.get_type_hints(build).get("return", Problem)
    return typing.get_args(annotation) or (annotation,)


def _row(
    type_: str, name: str, function: Callable[..., Any], parameters: Parameters, fits: list[str]
) -> dict[str, Any]:
    return {
        "type": type_,
        "name": name,
        "description": (inspect.getdoc(function) or "").partition("\n")[0],
        "fits": fits,
        "parameters": [_describe(parameter) for parameter in parameters.declared.values()],
    }


def _describe(parameter: Parameter) -> dict[str, Any]:
    return {
        "name": parameter.name,
        "type": parameter.type_name,
        "required": parameter.default is REQUIRED,
        "default": None if parameter.stored_default is REQUIRED else parameter.stored_default,
        "description": parameter.description,
    }
