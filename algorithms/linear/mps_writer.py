"""Writes a linear program as free MPS, with every digit of its numbers."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np


def mps_lines(lp: Any) -> Iterator[str]:
    """Variables are called x0, x1 and so on, and rows r0, r1."""
    low, high, matrix = lp.row_lower.tolist(), lp.row_upper.tolist(), lp.A.tocsc()
    kinds = [
        "E" if a == b else "G" if a > -np.inf else "L" if b < np.inf else "N"
        for a, b in zip(low, high, strict=True)
    ]
    yield from ["NAME generated", *["OBJSENSE", "    MAX"] * (lp.sense == "max"), "ROWS", " N cost"]
    yield from (f" {kind} r{i}" for i, kind in enumerate(kinds))
    yield "COLUMNS"
    whole = np.isin(np.arange(lp.dimension), lp.integers)
    for is_whole, columns in groupby(range(lp.dimension), whole.__getitem__):
        yield from [" M 'MARKER' 'INTORG'"] if is_whole else []
        for j in columns:
            yield f" x{j} cost {lp.c[j]:.17g}"
            span = slice(matrix.indptr[j], matrix.indptr[j + 1])
            entries = zip(matrix.indices[span], matrix.data[span], strict=True)
            yield from (f" x{j} r{i} {value:.17g}" for i, value in entries)
        yield from [" M 'MARKER' 'INTEND'"] if is_whole else []
    yield from ["RHS", *[f" rhs cost {-lp.constant:.17g}"] * bool(lp.constant)]
    yield from (
        f" rhs r{i} {high[i] if k == 'L' else low[i]:.17g}" for i, k in enumerate(kinds) if k != "N"
    )
    yield "RANGES"
    yield from (
        f" range r{i} {high[i] - low[i]:.17g}"
        for i, k in enumerate(kinds)
        if k == "G" and high[i] < np.inf
    )
    yield "BOUNDS"
    for j, (a, b) in enumerate(zip(lp.lower, lp.upper, strict=True)):
        yield f" LO bound x{j} {a:.17g}" if a > -np.inf else f" MI bound x{j}"
        yield f" UP bound x{j} {b:.17g}" if b < np.inf else f" PL bound x{j}"
    yield "ENDATA"
