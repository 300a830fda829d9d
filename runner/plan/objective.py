"""The keys that make a user's function an objective over a box. None of them is an axis."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from runner.plan.spec import Entry, Real, validated


def _sense(word: Any) -> Any:
    spellings = {f"{s}{end}": s for s in ("min", "max") for end in ("", "imise", "imize")}
    return spellings.get(word.lower(), word) if isinstance(word, str) else word


def _pairs(bounds: Any) -> Any:
    if not isinstance(bounds, list) or not all(isinstance(b, list) and len(b) == 2 for b in bounds):
        raise ValueError("should be one [lower, upper] pair per variable, as in [[-5, 5], [0, 1]]")
    return bounds


class Objective(Entry):
    bounds: Annotated[list[list[Real]], Field(min_length=1), BeforeValidator(_pairs)]
    sense: Annotated[Literal["min", "max"], BeforeValidator(_sense)] = "min"


def split_objective(given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]] | None:
    """The objective's options and the function's own parameters; None without bounds."""
    if "bounds" not in map(str.lower, given):
        return None
    objective = validated(Objective, given)
    options = objective.model_dump(include=set(Objective.model_fields), exclude_defaults=True)
    return options, objective.parameters
