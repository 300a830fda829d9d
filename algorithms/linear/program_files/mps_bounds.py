"""Reads the BOUNDS section of an MPS file, for `mps_format`.

A line such as `UP BND x 4` has a kind of bound, the name of a set of bounds, a variable and a value.
The set's name may be missing and is ignored, and some kinds need no value.
"""

import math
from collections.abc import Iterable

from algorithms.core.errors import InputError
from algorithms.linear.program_files.draft import Draft, not_linear
from algorithms.linear.program_files.mps_syntax import mps_number

# The kinds that need a value: lower, upper, fixed, and lower or upper for an integer.
_SETS_LOWER = ("LO", "LI", "FX")
_SETS_UPPER = ("UP", "UI", "FX")
# The kinds that imply their bounds: free, minus infinity, plus infinity and binary.
_IMPLIED_LOWER = {"FR": -math.inf, "MI": -math.inf, "BV": 0}
_IMPLIED_UPPER = {"FR": math.inf, "PL": math.inf, "BV": 1}
_WITH_VALUE = {*_SETS_LOWER, *_SETS_UPPER}
_KINDS = {*_WITH_VALUE, *_IMPLIED_LOWER, *_IMPLIED_UPPER}
_INTEGER_KINDS = ("LI", "UI", "BV")
_SEMI_CONTINUOUS_KINDS = ("SC", "SI")


def read_bounds(draft: Draft, lines: Iterable[tuple[int, list[str]]]) -> None:
    """Put the bounds into `draft`, which has all its columns. Each line is its number and fields."""
    seen: set[tuple[str, int]] = set()
    for line, (first, *fields) in lines:
        kind = first.upper()
        name = _variable_name(draft, kind, fields, line)
        column = draft.columns[name]
        if (kind, column) in seen:
            raise InputError(f"line {line}: a duplicate {kind} bound for {name}")
        seen.add((kind, column))

        if kind in _SETS_LOWER:
            draft.lower[column] = mps_number(fields[-1], line)
        if kind in _SETS_UPPER:
            draft.upper[column] = mps_number(fields[-1], line)
        if kind in _IMPLIED_LOWER:
            draft.lower[column] = _IMPLIED_LOWER[kind]
        if kind in _IMPLIED_UPPER:
            draft.upper[column] = _IMPLIED_UPPER[kind]
        if kind in _INTEGER_KINDS:
            draft.integers.add(column)
    _follow_cplex_where_readers_differ(draft)


def _variable_name(draft: Draft, kind: str, fields: list[str], line: int) -> str:
    """Check a bound's line, and return its variable. `fields` are those after the kind."""
    if kind in _SEMI_CONTINUOUS_KINDS:
        raise not_linear(line, "semi-continuous variables")
    fewest = 2 if kind in _WITH_VALUE else 1
    if kind not in _KINDS or not fewest <= len(fields) <= 3:
        raise InputError(f"line {line}: expected a bound such as UP BND x 4")
    # A kind that needs no value may have one all the same.
    ends_in_value = kind in _WITH_VALUE or len(fields) == 3 or fields[-1] not in draft.columns
    name = fields[-2] if ends_in_value and len(fields) > 1 else fields[-1]
    if name not in draft.columns:
        raise InputError(f"line {line}: the column of '{' '.join(fields)}' is not defined")
    return name


def _follow_cplex_where_readers_differ(draft: Draft) -> None:
    """Fill in the two sorts of missing bound that solvers disagree on, each with a caveat."""
    negative = [
        column for column, upper in draft.upper.items() if upper < 0 and column not in draft.lower
    ]
    if negative:
        draft.lower |= dict.fromkeys(negative, -math.inf)
        draft.caveats.append(
            f"with a negative upper bound and no lower one, {draft.describe(negative)} may go down "
            "without limit, as in CPLEX and CBC; HiGHS and GLPK keep the lower bound at 0"
        )
    unbounded = sorted(draft.integers - draft.lower.keys() - draft.upper.keys())
    if unbounded:
        draft.upper |= dict.fromkeys(unbounded, 1)
        draft.caveats.append(
            f"with no bounds, the integer {draft.describe(unbounded)} is taken as 0 or 1, as in "
            "CPLEX and HiGHS; some readers set no upper bound"
        )
