"""Arrays of expressions. NumPy's functions do with them what they do with numbers, or raise."""

import operator
import sys
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.discrete.modelling import graph as ops
from algorithms.discrete.modelling.expression import Expression, Truth, as_truth, is_binary

_NO_MASK = "which entries hold is not known yet, so there is no mask; write where(condition, x, 0)"


class Array(np.ndarray):
    """A NumPy array of expressions whose comparisons give conditions, not truth values."""

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        return _ufunc(self, ufunc, method, *inputs, **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _function(self, function, types, arguments, options)

    def __getitem__(self, index: Any) -> Any:
        if type(index) is not int:
            indices = index if isinstance(index, tuple) else (index,)
            if any(isinstance(i, Expression | Array) for i in indices):
                if any(isinstance(x, Truth) for i in indices for x in _plain(i).flat):
                    raise InputError(_NO_MASK)
                return self.at(*indices)
        return super().__getitem__(index)

    def at(self, *indices: Any) -> Any:
        return each(partial(_element, self), *indices)

    def astype(self, dtype: Any, *_: Any, **__: Any) -> Any:
        kind = np.dtype(dtype).kind
        if kind == "b":
            return self != 0
        if kind in "iu" and not all(x.is_whole() for x in self.flat if isinstance(x, Expression)):
            raise InputError("expressions cannot be rounded; keep them whole, and use //")
        return 1 * self

    def between(self, low: Any, high: Any) -> Any:
        return each(Expression.between, self, low, high)

    def implies(self, other: Any) -> Any:
        return each(Expression.implies, self, other)

    def mean(self, axis: Any = None, *_: Any, **options: Any) -> Any:
        total = self.sum(axis, **options)
        return total / (self.size // np.size(total))


def each(function: Callable[..., Any], *arguments: Any) -> Any:
    """Element by element, with broadcasting."""
    return _wrapped(np.frompyfunc(function, len(arguments), 1)(*map(_plain, arguments)))


def extreme(op: int, *items: Any) -> Any:
    """As a balanced tree, so that one changed argument touches few nodes."""
    plain = max if op == ops.MAX else min
    level = [item for item in items if isinstance(item, Expression)]
    numbers = [item for item in items if not isinstance(item, Expression)]
    if not level:
        return plain(numbers)
    while len(level) > 1:
        paired = [a.combine(op, b) for a, b in zip(level[::2], level[1::2], strict=False)]
        level = paired + level[2 * len(paired) :]
    return level[0].combine(op, plain(numbers)) if numbers else level[0]


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """If-then-else, also element by element. Both branches must be defined for all values."""

    def one(condition: Any, a: Any, b: Any) -> Any:
        if not isinstance(condition, Expression):
            return a if condition else b
        return (holds := _truth(condition)) * a + (1 - holds) * b

    return each(one, condition, then, otherwise)


def let_sparse_matrices_multiply() -> None:
    """SciPy gives the right operand of `matrix @ x` no say, so we step in for our own arrays."""
    base: Any = getattr(sys.modules.get("scipy.sparse._base"), "_spbase", None)
    theirs = getattr(base, "_matmul_dispatch", None)
    if theirs is None or hasattr(theirs, "__wrapped__"):
        return

    @wraps(theirs)
    def multiply(matrix: Any, x: Any) -> Any:
        if not isinstance(x, Array):
            return theirs(matrix, x)
        if matrix.shape[-1] != len(x):
            raise ValueError(f"the shapes {matrix.shape} and {x.shape} do not fit")
        rows = matrix.reshape(-1, len(x)).tocsr()
        product = np.empty((rows.shape[0], *x.shape[1:]), object)
        for i in range(len(product)):
            span = slice(*rows.indptr[i : i + 2])
            product[i] = rows.data[span] @ x[rows.indices[span]] + 0 * x[0]
        return product.view(Array) if matrix.ndim > 1 else product.view(Array)[0]

    base._matmul_dispatch = multiply


def _truth(value: Any) -> Any:
    if not isinstance(value, Expression):
        return int(bool(value))
    return value if is_binary(value) else value != 0


def _element(array: Array, *indices: Any) -> Any:
    """A variable indexed by variables."""
    index, *rest = indices
    if isinstance(index, slice) or index is None or index is ... or len(indices) != array.ndim:
        raise InputError("with a variable index, give one index for each axis, and no slices")
    if not isinstance(index, Expression):
        return _element(array[index], *rest) if rest else array[index]
    index.graph.check_index(index.node, len(array))
    low, high, _ = index.graph.ranges[index.node]
    return sum((index == k) * _element(array, k, *rest) for k in range(int(low), int(high) + 1))


def _unary(op: int, x: Any) -> Any:
    return x.combine(op, x) if isinstance(x, Expression) else ops.apply(op, x, x)


def _plain(value: Any) -> Any:
    if isinstance(value, Expression):
        (box := np.empty((), object))[()] = value
        return box
    if np.ma.is_masked(value):
        raise InputError("a masked array does not work with expressions; use its filled(0)")
    return np.asarray(value, object)


def _wrapped(result: Any) -> Any:
    if isinstance(result, list | tuple):
        return type(result)(map(_wrapped, result)) if type(result) in (list, tuple) else result
    return (
        result.view(Array) if isinstance(result, np.ndarray) and result.dtype == object else result
    )


# Those that NumPy would work out on objects by asking whether a comparison is true.
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "maximum": partial(extreme, ops.MAX),
    "minimum": partial(extreme, ops.MIN),
    "logical_or": lambda *items: as_truth(extreme(ops.MAX, *map(_truth, items or [0]))),
    "logical_and": lambda *items: as_truth(extreme(ops.MIN, *map(_truth, items or [1]))),
    "logical_xor": lambda a, b: _truth(a) != _truth(b),
    "logical_not": lambda a: as_truth(1 - _truth(a)),
    "clip": lambda a, low, high: extreme(ops.MIN, extreme(ops.MAX, a, low), high),
    "sign": lambda a: 1 * (a > 0) - 1 * (a < 0),
    "sqrt": lambda a: a**0.5,
    "fabs": abs,
    "log": partial(_unary, ops.LOG),
    "log1p": lambda a: _unary(ops.LOG, 1 + a),
    "exp": partial(_unary, ops.EXP),
}
_ELEMENTWISE |= {"fmax": _ELEMENTWISE["maximum"], "fmin": _ELEMENTWISE["minimum"]}
_TREES = ("maximum", "minimum", "fmax", "fmin", "logical_or", "logical_and")
_QUICK = {np.multiply: operator.mul, np.add: operator.add}


def _ufunc(_: Any, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    if isinstance(inputs[0], np.number) and isinstance(inputs[-1], Expression) and ufunc in _QUICK:
        return _QUICK[ufunc](inputs[-1], inputs[0].item())
    plain, ours = list(map(_plain, inputs)), _ELEMENTWISE.get(ufunc.__name__)
    options.pop("dtype", None)
    if options.pop("where", True) is not True:
        raise InputError("the option where= does not work with expressions; use np.where")
    if out := options.pop("out", None):
        options["out"] = tuple(np.asarray(x) for x in out)
    if method in ("at", "reduceat"):
        plain[1] = inputs[1]
    if not ours:
        return _wrapped(getattr(ufunc, method)(*plain, **options | {"dtype": object}))
    if method == "reduce" and ufunc.__name__ in _TREES and not out:
        return _reduced(ours, plain[0], **options)
    return _wrapped(getattr(np.frompyfunc(ours, ufunc.nin, 1), method)(*plain, **options))


def _reduced(function: Any, array: Any, axis: Any = 0, keepdims: bool = False, **more: Any) -> Any:
    axes = np.arange(array.ndim)[slice(None) if axis is None else np.atleast_1d(axis)].tolist()
    rows = np.moveaxis(array, axes, range(array.ndim - len(axes), array.ndim))
    initial = [more["initial"]] if isinstance(more.get("initial"), int | float | np.number) else []
    result = np.empty(rows.shape[: array.ndim - len(axes)], object)
    for index in np.ndindex(result.shape):
        result[index] = function(*rows[(*index, ...)].flat, *initial)
    return _wrapped(np.expand_dims(result, axes) if keepdims else result[()])


def _isin(x: Any, values: Any, invert: bool = False) -> Any:
    options = list(values) if isinstance(values, set | frozenset) else np.ravel(values).tolist()
    found = each(lambda one: extreme(ops.MAX, 0 * one, *(one == value for value in options)), x)
    return each(as_truth, 1 - found if invert else found)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: where,
    np.isin: _isin,
    np.count_nonzero: lambda x, **options: np.sum(each(_truth, x), **options),
}


def _function(_: Any, function: Any, types: Any, arguments: Any, options: Any) -> Any:
    if function is np.where and len(arguments) != 3:
        raise InputError("which entries hold is not known yet; give np.where both branches")
    if ours := _FUNCTIONS.get(function):
        return ours(*arguments, **options)
    return _wrapped(function._implementation(*arguments, **options))


Expression.__array_ufunc__, Expression.__array_function__ = _ufunc, _function
