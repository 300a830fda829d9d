"""The base class of expressions, which refuses every use that needs a value.

While a model is being built, an expression has no value. Left to itself, Python would often carry
on regardless: `x in {1, 2}` would be False, and `prices.get(x, 0)` would be 0. The model would then
be quietly wrong, so each such use is an error that says what to write.

The code for arrays knows expressions by `is_expression`, so that `Expression` can import that code.
"""

from typing import Any, NoReturn

from algorithms.core.errors import InputError

_USE_LOOKUP = "an expression cannot index a list or an array of numbers; use lookup(table, x)"

_refused_as_index: list[int] = []
"""The serial number of the last expression that was tried as an index: see `__array_interface__`."""


class Symbolic:
    """Something that stands for a number which is not known yet. `Expression` is the one subclass."""

    __slots__ = ()
    _serial: int

    def __bool__(self) -> bool:
        raise InputError(
            "an expression has no value while the model is being built, so it cannot be used in `if`, "
            "`and`, `or`, `not`, `in`, min(), max() or `a <= x <= b`. Use &, |, ~, minimum(), "
            "maximum() and x.between(a, b), or multiply by the comparison, which is 0 or 1."
        )

    def __float__(self) -> float:
        raise InputError(
            "an expression has no value while the model is being built, so it cannot become a "
            "number, be rounded or go into the functions of math. Use //, log, exp or lookup."
        )

    __int__ = __float__

    def __hash__(self) -> int:
        raise InputError(
            "an expression has no value to look for in a set or a dictionary. Write "
            "np.isin(x, [5, 6]) or lookup(table, x). To keep data about variables, key the "
            "dictionary by their indices or names."
        )

    def __index__(self) -> int:
        _refused_as_index[:] = [self._serial]
        raise InputError(_USE_LOOKUP)

    @property
    def __array_interface__(self) -> NoReturn:
        """Repeat the error of `__index__`, which NumPy hides in `table[x]`.

        NumPy drops that error and tries to make an array of the index, which begins here. It would
        end in "only integers, slices ... are valid indices", with no word of `lookup`. We cannot
        always raise, since `np.array([x, y])` comes here too; hence the memory of the last index.
        """
        if _refused_as_index and _refused_as_index.pop() == self._serial:
            raise InputError(_USE_LOOKUP)
        raise AttributeError


def is_expression(value: Any) -> bool:
    """Return whether `value` is an `Expression`, for code that cannot import that class."""
    return isinstance(value, Symbolic)
