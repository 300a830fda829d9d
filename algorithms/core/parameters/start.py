"""The `start` parameter that built-in searches share."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import SOLUTION
from algorithms.core.problem import Problem

Start = Annotated[
    Any, SOLUTION, Field(description="a solution to begin from, or a .json or .tour file")
]


def check_start(problem: Problem, parameters: Mapping[str, Any]) -> None:
    """Raise InputError if `parameters` has a `start` that is malformed or outside the bounds."""
    start = parameters.get("start")
    if start is None:
        return
    try:
        violation = problem.violation(start)
    except (ValueError, TypeError, LookupError) as error:
        raise InputError(f"start is not a solution of this problem: {error}") from None
    lower, upper = getattr(problem, "lower", None), getattr(problem, "upper", None)
    if violation and lower is not None and ((start < lower) | (start > upper)).any():
        raise InputError("start lies outside the problem's bounds")
