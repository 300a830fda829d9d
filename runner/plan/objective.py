"""The keys that make a user's function an objective over a box. None of them is an axis."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from runner.plan.spec import Code, Entry, validated
from runner.plan.tables import Real, Whole, listed


def _sense(word: Any) -> Any:
    spellings = {f"{s}{end}": s for s in ("min", "max") for end in ("", "imise", "imize")}
    return spellings.get(word.lower(), word) if isinstance(word, str) else word


def _pairs(bounds: Any) -> Any:
    if isinstance(bounds, list | tuple | np.ndarray):
        bounds = [list(b) if isinstance(b, tuple | np.ndarray) else b for b in bounds]
    if not isinstance(bounds, list) or not all(isinstance(b, list) and len(b) == 2 for b in bounds):
        raise ValueError("should be one [lower, upper] pair per variable, as in [[-5, 5], [0, 1]]")
    return bounds


References = Annotated[list[Code], BeforeValidator(listed)]


class Objective(Entry):
    bounds: Annotated[list[list[Real]], Field(min_length=1), BeforeValidator(_pairs)]
    sense: Annotated[Literal["min", "max"], BeforeValidator(_sense)] = "min"
    integers: Annotated[list[Whole], BeforeValidator(listed)] = []
    tolerance: Annotated[Real, Field(ge=0)] = 1e-6
    constraints: References = []
    equalities: References = []
    gradient: Code | None = None

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Objective | None":
        """None without bounds."""
        return validated(cls, given) if "bounds" in map(str.lower, given) else None

    def options(self) -> dict[str, Any]:
        plain = {"bounds", "sense", "integers", "tolerance"}
        return self.model_dump(include=plain, exclude_defaults=True)

    def functions(self, main: Any) -> dict[str, Any]:
        """By role. A bare name is a function in the objective's own file."""
        named = {
            f"{role} {number:04}": reference
            for role in ("constraints", "equalities")
            for number, reference in enumerate(getattr(self, role))
        } | ({"gradient": self.gradient} if self.gradient is not None else {})
        if not isinstance(main, str):
            return named
        file = main.rpartition(":")[0]
        return {
            role: f"{file}:{name}" if isinstance(name, str) and name.isidentifier() else name
            for role, name in named.items()
        }
