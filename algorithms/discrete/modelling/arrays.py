"""Arrays of expressions. NumPy's functions do with them what they do with numbers, or raise.

NumPy hands a call over to an argument that has `__array_ufunc__` or `__array_function__`. Those of
`Array` and of `Expression` lead to `call_ufunc` and `call_function` here. Most calls go back to
NumPy, on plain arrays of objects. The others use our own versions, from elementwise.py.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.discrete.modelling import elementwise
from algorithms.discrete.modelling.symbolic import is_expression

_NO_MASK = "which entries hold is not known yet, so there is no mask; write where(condition, x, 0)"
_COMMUTING = {np.multiply: operator.mul, np.add: operator.add}


class Array(np.ndarray):
    """A NumPy array of expressions whose comparisons give conditions, not True or False."""

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return call_function(function, arguments, options)

    def __hash__(self) -> int:  # type: ignore[override]
        raise InputError("an array of expressions is no key of a dictionary; use lookup(table, x)")

    def __getitem__(self, index: Any) -> Any:
        if type(index) is int:  # by far the commonest
            return super().__getitem__(index)
        indices = index if isinstance(index, tuple) else (index,)
        if not any(is_expression(one) or isinstance(one, Array) for one in indices):
            return super().__getitem__(index)
        if any(map(_is_mask, indices)):
            raise InputError(_NO_MASK)
        return self.at(*indices)

    def at(self, *indices: Any) -> Any:
        """Return the elements at `indices`, one for each axis, which may be or hold expressions."""
        return each(partial(_element_at, self), *indices)

    def astype(self, dtype: Any, *_: Any, **__: Any) -> Any:
        """Return expressions with the values that a cast to `dtype` would give, or refuse to round."""
        kind = np.dtype(dtype).kind
        if kind == "b":
            return self != 0
        if kind in "iu" and not all(x.is_whole() for x in self.flat if is_expression(x)):
            raise InputError("expressions cannot be rounded; keep them whole, and use //")
        return 1 * self  # which makes numbers of truth values

    def between(self, low: Any, high: Any) -> Any:
        """Return the conditions `low <= self <= high`, element by element."""
        return each(lambda x, least, most: x.between(least, most), self, low, high)

    def implies(self, other: Any) -> Any:
        """Return the conditions that `other` holds wherever this does, element by element."""
        return each(lambda premise, conclusion: premise.implies(conclusion), self, other)

    def mean(self, axis: Any = None, *_: Any, **options: Any) -> Any:
        """Return the mean along `axis`, or of all elements."""
        total = self.sum(axis, **options)
        return total / (self.size // np.size(total))


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """Choose between two values by a condition. Arrays are taken element by element.

    Both branches are always worked out, so both must be defined for all values of the variables.

    Args:
        condition: An expression, a number or an array of them. It holds where it is not 0.
        then: The value where the condition holds.
        otherwise: The value where it does not.

    Returns:
        An expression, or an array of them if any argument is an array.

    Examples:
        >>> from algorithms.discrete import Model, where
        >>> model = Model()
        >>> load = model.variable(range(10), name="load")
        >>> model.minimise(where(load > 0, 100 + 2 * load, 0))
        >>> model.score({"load": 3}).objective, model.score({"load": 0}).objective
        (106.0, 0.0)
    """
    return each(elementwise.if_else, condition, then, otherwise)


def each(function: Callable[..., Any], *arguments: Any) -> Any:
    """Apply `function` to the arguments element by element, with broadcasting."""
    ufunc = np.frompyfunc(function, len(arguments), 1)
    return _as_ours(ufunc(*map(_as_plain, arguments)))


def call_ufunc(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Return the result of a ufunc's `method`, such as `np.add.reduce`, on inputs with expressions."""
    first, last = inputs[0], inputs[-1]
    if isinstance(first, np.number) and is_expression(last) and ufunc in _COMMUTING:
        return _COMMUTING[ufunc](last, first.item())  # a short cut for `cost[i] * x[i]`

    arguments = [_as_plain(value) for value in inputs]
    if method in ("at", "reduceat"):
        arguments[1] = inputs[1]  # these are indices
    options = _plain_options(options)
    name = ufunc.__name__
    if name not in elementwise.UFUNCS:
        return _as_ours(getattr(ufunc, method)(*arguments, **options, dtype=object))
    if method == "reduce" and name in elementwise.OF_ANY_NUMBER and "out" not in options:
        return _reduce_at_once(elementwise.OF_ANY_NUMBER[name], arguments[0], **options)
    ours = np.frompyfunc(elementwise.UFUNCS[name], ufunc.nin, 1)
    return _as_ours(getattr(ours, method)(*arguments, **options))


def call_function(function: Any, arguments: Any, options: Any) -> Any:
    """Return the result of a NumPy function that is no ufunc, on arguments with expressions."""
    if function is np.where:
        if len(arguments) != 3:
            raise InputError("which entries hold is not known yet; give np.where both branches")
        return where(*arguments, **options)
    if function is np.isin:
        return _isin(*arguments, **options)
    if function is np.count_nonzero:
        return _count_nonzero(*arguments, **options)
    # NumPy's own version. Calling `function` itself would lead back here.
    return _as_ours(function._implementation(*arguments, **options))


def _plain_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return a ufunc's options as they apply to plain arrays of objects."""
    if options.get("where", True) is not True:
        raise InputError("the option where= does not work with expressions; use np.where")
    plain = {key: value for key, value in options.items() if key not in ("dtype", "where", "out")}
    if options.get("out"):
        plain["out"] = tuple(np.asarray(array) for array in options["out"])
    return plain


def _reduce_at_once(
    function: Callable[..., Any],
    array: Any,
    axis: Any = 0,
    keepdims: bool = False,
    initial: Any = None,
) -> Any:
    """Reduce as a ufunc does, but give `function` all the elements at once, not two at a time."""
    all_axes = np.arange(array.ndim)
    axes = (all_axes if axis is None else all_axes[np.atleast_1d(axis)]).tolist()
    kept_axes = array.ndim - len(axes)
    reduced_last = np.moveaxis(array, axes, range(kept_axes, array.ndim))
    extra = [initial] if isinstance(initial, int | float | np.number) else []
    result = np.empty(reduced_last.shape[:kept_axes], object)
    for index in np.ndindex(result.shape):
        result[index] = function(*reduced_last[(*index, ...)].flat, *extra)
    if keepdims:
        return _as_ours(np.expand_dims(result, axes))
    return _as_ours(result if result.ndim else result.item())


def _isin(x: Any, values: Any, invert: bool = False) -> Any:
    options = list(values) if isinstance(values, set | frozenset) else np.ravel(values).tolist()
    found = each(partial(elementwise.equals_any, options), x)
    return each(elementwise.as_truth, 1 - found if invert else found)


def _count_nonzero(x: Any, **options: Any) -> Any:
    return np.sum(each(elementwise.nonzero, x), **options)


def _is_mask(index: Any) -> bool:
    """Return whether NumPy would take this index for a mask, were its values known."""
    return any(is_expression(x) and x.is_truth for x in _as_plain(index).flat)


def _element_at(array: Array, *indices: Any) -> Any:
    """Return one element. A variable index gives the sum over k of `(index == k) * array[k]`."""
    index, *later = indices
    if isinstance(index, slice) or index is None or index is ... or len(indices) != array.ndim:
        raise InputError("with a variable index, give one index for each axis, and no slices")
    if not is_expression(index):
        return _element_at(array[index], *later) if later else array[index]
    index.graph.check_index(index.node, len(array))
    low, high, _ = index.graph.ranges[index.node]
    return sum((index == k) * _element_at(array, k, *later) for k in range(int(low), int(high) + 1))


def _as_plain(value: Any) -> Any:
    """Return a plain array of objects, which NumPy will not hand back to us."""
    if is_expression(value):
        array = np.empty((), object)
        array[()] = value
        return array
    if np.ma.is_masked(value):
        raise InputError("a masked array does not work with expressions; use its filled(0)")
    return np.asarray(value, object)


def _as_ours(result: Any) -> Any:
    """Return NumPy's result with each array of objects in it as an `Array`."""
    if type(result) in (list, tuple):
        return type(result)(map(_as_ours, result))
    if isinstance(result, np.ndarray) and result.dtype == object:
        return result.view(Array)
    return result
