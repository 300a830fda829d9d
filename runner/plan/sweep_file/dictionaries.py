"""Handles a sweep that a Python caller gives as a dictionary instead of a file."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from algorithms import Problem
from algorithms.core.parameters.literals import PathText
from runner.usercode.objects import name_of

_PARAMETER_DEPTH = 2
"""A parameter is inside this many dictionaries: the sweep, and its entry."""


def as_file_data(value: Any, depth: int = 0) -> Any:
    """Return the data that a file would give: tuples, ranges and arrays become lists.

    That holds for the sweep's structure and its axes. The values on an axis, and one written as
    `{"value": ...}`, keep their types, since the user's function is to get them as they are.
    `depth` is the number of dictionaries that `value` is inside.
    """
    if isinstance(value, os.PathLike | np.generic):
        return _parameter_value(value)
    if isinstance(value, Mapping):
        table = {}
        for key, item in value.items():
            if depth == _PARAMETER_DEPTH and str(key).lower() == "value":
                table[key] = _parameter_value(item)
            else:
                table[key] = as_file_data(item, depth + 1)
        return table
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        if depth >= _PARAMETER_DEPTH:
            return [_parameter_value(item) for item in value]
        return [as_file_data(item, depth) for item in value]
    return value


def _parameter_value(value: Any) -> Any:
    """Return the value with its paths as text and its NumPy scalars as Python's."""
    if isinstance(value, os.PathLike):
        return PathText(os.fspath(value))
    if isinstance(value, np.generic):
        return value.item()
    if type(value) in (list, tuple):
        return type(value)(_parameter_value(item) for item in value)
    if type(value) is dict:
        return {key: _parameter_value(item) for key, item in value.items()}
    return value


def as_text(data: Any) -> str:
    """Return JSON for the store to keep in place of a file's text. Functions appear by name."""
    return json.dumps(_describe(data), indent=2)


def _describe(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_describe(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return _describe(value.tolist())
    if isinstance(value, int | float | str | None):
        return value
    if callable(value) or isinstance(value, Problem):
        return f"<{name_of(value)}>"
    return str(value)
