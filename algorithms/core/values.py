"""Turns what users' functions return into the numbers and JSON data that are stored."""

import dataclasses
import enum
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

_PLAIN = frozenset({int, float, str, bool, type(None)})


def number(value: Any, what: str = "the objective") -> float:
    """Return a real number, or the only element of an array or tuple, as a float.

    For anything else, raise a TypeError that says that `what` returned it.
    """
    if isinstance(value, float | int):
        return float(value)
    if isinstance(value, np.ndarray) and type(value) is not np.ndarray and np.ma.is_masked(value):
        value = np.ma.filled(np.ma.asarray(value, float), np.nan)
    item = value
    if isinstance(value, np.ndarray | tuple | list):
        with suppress(ValueError):
            item = np.asarray(value).item()
    if isinstance(item, complex | np.complexfloating):
        if not item.imag:
            return float(item.real)
    else:
        with suppress(TypeError, ValueError, RuntimeError):
            return float(item)
    hint = " Is a return missing?" if value is None else ""
    raise TypeError(f"{what} returned {value!r:.100}, but it must return one real number.{hint}")


def json_data(value: Any) -> Any:
    """Return a copy of the value that is made of lists, dictionaries and plain values alone."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, list | tuple):
        return list(value) if _PLAIN.issuperset(map(type, value)) else list(map(json_data, value))
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufU":
        return value.tolist()
    if isinstance(value, Mapping):
        return {_key(key): json_data(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return _in_order(list(map(json_data, value)))
    if isinstance(value, enum.Enum):
        return json_data(value.value)
    if dataclasses.is_dataclass(value):
        return {f.name: json_data(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if hasattr(value, "__array__") and (listed := np.asarray(value).tolist()) is not value:
        return json_data(listed)
    if isinstance(value, Iterable) and hasattr(value, "__len__"):
        return list(map(json_data, value))
    raise TypeError(
        f"a solution that holds {value!r:.60} cannot be stored. Use numbers, text, lists and "
        "dictionaries, or give the problem an encode method that returns those."
    )


def _in_order(items: list[Any]) -> list[Any]:
    """Sort a set's items, by their text if they cannot be compared."""
    try:
        return sorted(items)
    except TypeError:
        return sorted(items, key=repr)


def _key(key: Any) -> Any:
    plain = json_data(key)
    return plain if type(plain) in _PLAIN else str(plain)
