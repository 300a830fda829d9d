"""What NumPy's functions mean for single elements, each an expression or a number.

On an array of objects, NumPy works out most functions with Python's operators, which expressions
have. For some, such as `np.maximum`, it would ask whether a comparison is true, which is not known
yet. This file has our own versions of those, and arrays.py applies them to whole arrays.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from algorithms.discrete.modelling import operations as ops
from algorithms.discrete.modelling.symbolic import is_expression


def extreme(op: int, *items: Any) -> Any:
    """Return the greatest of `items` if `op` is MAX, and the least if it is MIN.

    The result is a balanced tree, so that one changed item touches few nodes.
    """
    of_numbers = max if op == ops.MAX else min
    layer = [item for item in items if is_expression(item)]
    numbers = [item for item in items if not is_expression(item)]
    if not layer:
        return of_numbers(numbers)
    while len(layer) > 1:
        paired = [a.combine(op, b) for a, b in zip(layer[::2], layer[1::2], strict=False)]
        left_over = layer[2 * len(paired) :]
        layer = paired + left_over
    return layer[0].combine(op, of_numbers(numbers)) if numbers else layer[0]


def nonzero(value: Any) -> Any:
    """Return what is 1 where `value` is not 0, and otherwise 0."""
    if not is_expression(value):
        return int(bool(value))
    return value if value.is_binary() else value != 0


def as_truth(value: Any) -> Any:
    """Mark a 0/1 expression as a truth value. A number is returned as it is."""
    return value.as_truth() if is_expression(value) else value


def if_else(condition: Any, then: Any, otherwise: Any) -> Any:
    """Return what equals `then` where `condition` is not 0, and `otherwise` where it is."""
    if not is_expression(condition):
        return then if condition else otherwise
    holds = nonzero(condition)
    return holds * then + (1 - holds) * otherwise


def equals_any(options: list[Any], value: Any) -> Any:
    """Return what is 1 where `value` equals one of `options`, and otherwise 0."""
    zero = 0 * value  # so that the result is an expression even if there are no options
    return extreme(ops.MAX, zero, *(value == option for option in options))


def _any(*items: Any) -> Any:
    return as_truth(extreme(ops.MAX, *map(nonzero, items))) if items else 0


def _all(*items: Any) -> Any:
    return as_truth(extreme(ops.MIN, *map(nonzero, items))) if items else 1


def _unary(op: int, value: Any) -> Any:
    if is_expression(value):
        return value.combine(op, value)
    return ops.apply(op, value, value)


OF_ANY_NUMBER: dict[str, Callable[..., Any]] = {
    "maximum": partial(extreme, ops.MAX),
    "minimum": partial(extreme, ops.MIN),
    "fmax": partial(extreme, ops.MAX),
    "fmin": partial(extreme, ops.MIN),
    "logical_or": _any,
    "logical_and": _all,
}
"""Those of our ufuncs that take any number of elements, and so can reduce an axis in one call."""

UFUNCS: dict[str, Callable[..., Any]] = {
    **OF_ANY_NUMBER,
    "logical_xor": lambda a, b: nonzero(a) != nonzero(b),
    "logical_not": lambda a: as_truth(1 - nonzero(a)),
    "clip": lambda a, low, high: extreme(ops.MIN, extreme(ops.MAX, a, low), high),
    "sign": lambda a: 1 * (a > 0) - 1 * (a < 0),  # NumPy's own booleans cannot be subtracted
    "sqrt": lambda a: a**0.5,
    "fabs": abs,
    "log": partial(_unary, ops.LOG),
    "log1p": lambda a: _unary(ops.LOG, 1 + a),
    "exp": partial(_unary, ops.EXP),
}
"""Our versions of NumPy's ufuncs, by name."""
