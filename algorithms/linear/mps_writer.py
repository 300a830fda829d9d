"""Writes a linear program as free MPS, for external programs to read.

Numbers have 17 digits, so that none is rounded. Variables are called x0, x1 and so on, rows are
called r0, r1 and so on, and the objective is the row `cost`.

The argument `lp` is always a LinearProgram. That class imports this module, so it is not named here.
"""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any


def mps_text(lp: Any) -> str:
    """Return the whole MPS file for `lp`."""
    kinds = [_row_kind(low, high) for low, high in zip(lp.row_lower, lp.row_upper, strict=True)]
    lines = ["NAME generated"]
    if lp.sense == "max":
        lines += ["OBJSENSE", "    MAX"]
    lines += ["ROWS", " N cost"]
    lines += [f" {kind} r{row}" for row, kind in enumerate(kinds)]
    lines += ["COLUMNS", *_columns(lp)]
    lines += ["RHS", *_right_sides(lp, kinds)]
    lines += ["RANGES", *_ranges(lp, kinds)]
    lines += ["BOUNDS", *_bounds(lp)]
    lines += ["ENDATA"]
    return "\n".join(lines) + "\n"


def _row_kind(low: float, high: float) -> str:
    """E for =, G for >=, L for <= and N for no limit. A row with two limits is G with a range."""
    if low == high:
        return "E"
    if low > -math.inf:
        return "G"
    if high < math.inf:
        return "L"
    return "N"


def _columns(lp: Any) -> Iterator[str]:
    """Each variable's cost and coefficients, with markers round each stretch of integers."""
    matrix = lp.A.tocsc()
    integers = set(lp.integers.tolist())
    for are_integers, columns in groupby(range(lp.dimension), lambda column: column in integers):
        if are_integers:
            yield " M 'MARKER' 'INTORG'"
        for column in columns:
            yield f" x{column} cost {lp.c[column]:.17g}"
            entries = slice(matrix.indptr[column], matrix.indptr[column + 1])
            for row, value in zip(matrix.indices[entries], matrix.data[entries], strict=True):
                yield f" x{column} r{row} {value:.17g}"
        if are_integers:
            yield " M 'MARKER' 'INTEND'"


def _right_sides(lp: Any, kinds: list[str]) -> Iterator[str]:
    if lp.constant:
        yield f" rhs cost {-lp.constant:.17g}"  # CPLEX and HiGHS negate it as they read it
    for row, kind in enumerate(kinds):
        if kind == "L":
            yield f" rhs r{row} {lp.row_upper[row]:.17g}"
        elif kind != "N":
            yield f" rhs r{row} {lp.row_lower[row]:.17g}"


def _ranges(lp: Any, kinds: list[str]) -> Iterator[str]:
    for row, kind in enumerate(kinds):
        if kind == "G" and lp.row_upper[row] < math.inf:
            yield f" range r{row} {lp.row_upper[row] - lp.row_lower[row]:.17g}"


def _bounds(lp: Any) -> Iterator[str]:
    """Both bounds of every variable, since readers differ on what a missing one is."""
    for column, (low, high) in enumerate(zip(lp.lower, lp.upper, strict=True)):
        yield f" LO bound x{column} {low:.17g}" if low > -math.inf else f" MI bound x{column}"
        yield f" UP bound x{column} {high:.17g}" if high < math.inf else f" PL bound x{column}"
