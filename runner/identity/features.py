"""The numbers and words that describe a problem."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from algorithms import Problem
from runner.identity.definitions import Definition


def features_of(problem: Problem, definition: Definition) -> dict[str, Any]:
    """Return a problem's finite numbers and words by name.

    They are its size `n`, any from a table, its parameters and its own. The later of these prevail.
    """
    own = problem.features() if callable(problem.features) else problem.features
    merged = {
        "n": problem.dimension,
        **definition.get("listed", {}),
        **definition["params"],
        **(own if isinstance(own, Mapping) else {}),  # a class may have put the name to another use
    }
    plain = {str(k): v.item() if isinstance(v, np.generic) else v for k, v in merged.items()}
    return {
        name: value
        for name, value in plain.items()
        if isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value))
    }


def add_name_and_features(problem: Problem, definition: Definition) -> None:
    """Give a problem the name and features that the sweep knows it by, where it has none."""
    if isinstance(problem.features, Mapping):
        vars(problem)["features"] = features_of(problem, definition) | dict(problem.features)
    if "name" not in vars(problem) and type(problem).name == "":
        vars(problem)["name"] = definition.get("called", "")
