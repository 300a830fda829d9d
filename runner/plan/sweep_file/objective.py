"""The keys of a [[problems]] entry that make the user's function an objective over a box.

An entry is such an objective if it has `bounds`. A list under one of these keys is never a grid axis.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from runner.plan.sweep_file.tables import Code, Entry, OneOrMore, Real, Whole, has_key, validated

_SENSES = {
    "min": "min",
    "minimise": "min",
    "minimize": "min",
    "max": "max",
    "maximise": "max",
    "maximize": "max",
}


def _sense(word: Any) -> Any:
    return _SENSES.get(word.lower(), word) if isinstance(word, str) else word


def _pairs(bounds: Any) -> list[list[Any]]:
    if not _is_sequence(bounds) or not all(
        _is_sequence(pair) and len(pair) == 2 for pair in bounds
    ):
        raise ValueError("should be one [lower, upper] pair per variable, as in [[-5, 5], [0, 1]]")
    return [list(pair) for pair in bounds]


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


class Objective(Entry):
    """The keys of an objective. Any other key is a parameter of its function."""

    bounds: Annotated[list[list[Real]], Field(min_length=1), BeforeValidator(_pairs)]
    """One `[lower, upper]` pair for each variable."""
    sense: Annotated[Literal["min", "max"], BeforeValidator(_sense)] = "min"
    """Whether the objective is minimised (`"min"`) or maximised (`"max"`)."""
    integers: Annotated[list[Whole], OneOrMore] = []
    """The indices, from 0, of the variables that must be whole numbers."""
    tolerance: Annotated[Real, Field(ge=0)] = 1e-6
    """By how much a feasible solution may miss its constraints and equalities."""
    constraints: Annotated[list[Code], OneOrMore] = []
    """Functions that must give at most 0, by their names in the same file or as `other.py:g`."""
    equalities: Annotated[list[Code], OneOrMore] = []
    """Functions that must give 0, by their names in the same file or as `other.py:g`."""
    gradient: Code | None = None
    """A function that gives the objective's gradient."""

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Objective | None":
        """Return the objective that an entry's `given` keys describe, or None if it has no bounds."""
        return validated(cls, given) if has_key(given, "bounds") else None

    def options(self) -> dict[str, Any]:
        """Return the keys that hold plain data, for the definition. Defaults are left out."""
        plain = {"bounds", "sense", "integers", "tolerance"}
        return self.model_dump(include=plain, exclude_defaults=True)

    def other_functions(self, objective: Any) -> dict[str, Any]:
        """Return the constraints, equalities and gradient by their roles in the definition.

        A role is a name such as "constraints 0002", whose zeros keep them in order when sorted.
        `objective` is the entry's own function, or its reference.
        """
        by_role = {}
        for key, functions in (("constraints", self.constraints), ("equalities", self.equalities)):
            for number, function in enumerate(functions):
                by_role[f"{key} {number:04}"] = _in_file_of(objective, function)
        if self.gradient is not None:
            by_role["gradient"] = _in_file_of(objective, self.gradient)
        return by_role


def _in_file_of(objective: Any, function: Any) -> Any:
    """Make a bare name such as `g` into `my.py:g` if the objective is `my.py:f`."""
    if isinstance(objective, str) and isinstance(function, str) and function.isidentifier():
        file = objective.rpartition(":")[0]
        return f"{file}:{function}"
    return function
