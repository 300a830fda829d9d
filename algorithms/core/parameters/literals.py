"""Parameter values that JSON would alter, such as tuples, sets, paths and enums.

Such a value is stored as Python text in a dictionary of one key: `{"$python": "(1, 2)"}`.
"""

import ast
import enum
import math
from collections.abc import Callable
from pathlib import Path, PurePath
from typing import Any

import numpy as np

TAG = "$python"
_WORDS = {"inf": math.inf, "nan": math.nan}


class PathText(str):
    """Text that was given as a path. A parameter with no type of its own gets it as one again."""


def is_literal(stored: Any) -> bool:
    """Tell whether a stored value is such a dictionary."""
    return isinstance(stored, dict) and list(stored) == [TAG]


def spell(value: Any) -> str:
    """Return the value as text. Raise TypeError for anything that `read` could not make again."""
    kind = type(value)
    if isinstance(value, enum.Enum):
        return f"enum({kind.__module__!r}, {kind.__qualname__!r}, {spell(value.value)})"
    if isinstance(value, np.generic):
        return spell(value.item())
    if value is None or kind in (bool, int, float, str, bytes):
        return repr(value)
    if isinstance(value, PurePath):
        return f"path({str(value)!r})"
    if kind is complex:
        return f"complex({value.real!r}, {value.imag!r})"
    return _spell_collection(value)


def _spell_collection(value: Any) -> str:
    kind = type(value)
    if kind is np.ndarray and value.dtype.kind in "biufcU":
        return f"array({spell(value.ravel().tolist())}, {str(value.dtype)!r}, {value.shape})"
    if kind is range:
        return f"range({value.start}, {value.stop}, {value.step})"
    if kind is dict:
        return "{" + ", ".join(f"{spell(k)}: {spell(v)}" for k, v in value.items()) + "}"
    if kind is list:
        return f"[{', '.join(map(spell, value))}]"
    if kind is tuple:
        items = ", ".join(map(spell, value))
        return f"({items},)" if len(value) == 1 else f"({items})"
    if kind in (set, frozenset):
        return f"{kind.__name__}([{', '.join(sorted(map(spell, value)))}])"
    raise TypeError(kind.__name__)


def read(text: str, find_enum: Callable[[str, str], type[enum.Enum]]) -> Any:
    """Return the value that `spell` wrote as `text`. Nothing in the text is executed.

    `find_enum` gives an enum's class from the names of its module and of itself.
    """
    makers: dict[str, Callable[..., Any]] = {
        "enum": lambda module, name, value: find_enum(module, name)(value),
        "path": Path,
        "array": lambda items, kind, shape: np.array(items, kind).reshape(shape),
        **{kind.__name__: kind for kind in (complex, range, set, frozenset)},
    }

    def value(node: Any) -> Any:
        match node:
            case ast.Call(func=ast.Name(id=name)):
                return makers[name](*map(value, node.args))
            case ast.Name():
                return _WORDS[node.id]
            case ast.UnaryOp(op=ast.USub()):
                return -value(node.operand)
            case ast.Dict():
                return dict(zip(map(value, node.keys), map(value, node.values), strict=True))
            case ast.List():
                return list(map(value, node.elts))
            case ast.Tuple():
                return tuple(map(value, node.elts))
        return ast.literal_eval(node)

    return value(ast.parse(text, mode="eval").body)


def same(a: Any, b: Any) -> bool:
    """Tell whether two values are equal, and of the same types throughout.

    NumPy's scalars count as Python's, and NaN equals NaN.
    """
    a, b = (x.item() if isinstance(x, np.generic) else x for x in (a, b))
    if type(a) is not type(b):
        return False
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    if isinstance(a, np.ndarray):
        return np.array_equal(a, b)
    return bool(a == b or (a != a and b != b))
