"""The kinds of node in a model's graph: what each computes, and what values that can give.

Every operation after LINEAR has two arguments. One that needs only one, such as ABS, takes it twice.
"""

import math
from itertools import product

from algorithms.core.errors import InputError

CONSTANT, VARIABLE, LINEAR, EQUAL, AT_MOST, LOOKUP, MAX, MIN = range(8)
TIMES, DIVIDE, QUOTIENT, REMAINDER, ABS, POWER, LOG, EXP = range(8, 16)

Range = tuple[float, float, bool]
"""The least and the greatest value that something might take, and whether it is always whole."""


# Numba compiles this too, and makes one jump table of the flat list of cases.
def apply(op: int, a: float, b: float, tolerance: float = 0.0) -> float:  # noqa: C901
    """Return the result of any operation but LOOKUP. Comparisons give 0 or 1, within `tolerance`."""
    if op == EQUAL:
        return 1.0 if abs(a - b) <= tolerance else 0.0
    if op == AT_MOST:
        return 1.0 if a <= b + tolerance else 0.0
    if op == MAX:
        return max(a, b)
    if op == MIN:
        return min(a, b)
    if op == TIMES:
        return a * b
    if op == ABS:
        return abs(a)
    if op == DIVIDE:
        return a / b
    if op == QUOTIENT:
        return a // b
    if op == REMAINDER:
        return a % b
    if op == POWER:
        return a**b
    return math.log(a) if op == LOG else math.exp(a)


def result_range(op: int, a: Range, b: Range, same_argument: bool) -> Range:
    """Return the range of an operation whose arguments have the ranges `a` and `b`.

    `same_argument` says that both are one node, as in `x * x`.

    Raises:
        InputError: The result could be undefined. A single NaN would spoil every sum above it.
    """
    if op in (EQUAL, AT_MOST):
        return 0, 1, True
    _check_defined(op, a, b)
    a_low, a_high, a_whole = a
    b_low, b_high, b_whole = b
    if op == REMAINDER:
        return min(0, b_low + 1), max(0, b_high - 1), True
    gives_fractions = op in (DIVIDE, LOG, EXP) or (op == POWER and b_low < 0)
    whole = a_whole and b_whole and not gives_fractions

    # The result is at its extremes where each argument is at one of these points.
    a_points = [a_low, a_high]
    b_points = [b_low, b_high]
    if a_low < 0 < a_high:
        a_points.append(0)
    if op == POWER and b_whole and b_low < b_high:  # odd and even powers of a negative base
        b_points += [b_low + 1, b_high - 1]

    if op == TIMES and same_argument:
        results = [x * x for x in a_points]
    else:
        try:
            results = [apply(op, float(x), float(y)) for x, y in product(a_points, b_points)]
        except OverflowError:
            results = [math.inf]
    return min(results), max(results), whole


def _check_defined(op: int, a: Range, b: Range) -> None:
    a_low, a_high, a_whole = a
    b_low, b_high, b_whole = b
    if op in (DIVIDE, QUOTIENT, REMAINDER) and b_low <= 0 <= b_high:
        raise InputError(f"a divisor must stay clear of 0, but can be {b_low:g} to {b_high:g}")
    if op in (QUOTIENT, REMAINDER) and not (a_whole and b_whole):
        raise InputError("// and % need whole numbers")
    if op == LOG and a_low <= 0:
        raise InputError(f"log is undefined for some of {a_low:g} to {a_high:g}")
    root_of_negative = a_low < 0 and not b_whole
    inverse_of_zero = a_low <= 0 <= a_high and b_low < 0
    if op == POWER and (root_of_negative or inverse_of_zero):
        raise InputError(f"a power is undefined for some of {a_low:g} to {a_high:g}")
