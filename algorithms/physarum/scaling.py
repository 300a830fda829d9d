"""Scales a program's numbers towards 1, so that the repriced variant loses less to rounding.

Every factor is a power of two, so the scaling itself rounds nothing.

The repriced variant is the method in repriced.py. CSC is SciPy's layout of a sparse matrix by
columns.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from algorithms.core.problem import Vector

# The rounds of the two passes in `equilibrate`: by geometric means, and then by largest entries.
_ROUNDS_BY_MEANS = 4
_ROUNDS_BY_LARGEST = 2


def equilibrate(matrix: Any) -> tuple[Any, Vector, Vector]:
    """Return a CSC `matrix` scaled to entries near 1, its rows' factors and its columns' factors."""
    m, n = matrix.shape
    # Each entry's row and column. Sizes and factors are logarithms, so that scaling is adding.
    row = matrix.indices
    column = np.repeat(np.arange(n), np.diff(matrix.indptr))
    log_size = np.log2(np.abs(matrix.data))
    row_logs, column_logs = np.zeros(m), np.zeros(n)

    # First bring the geometric mean of each row, and then of each column, to 1.
    for _ in range(_ROUNDS_BY_MEANS):
        row_logs = -_group_means(log_size + column_logs[column], row, m)
        column_logs = -_group_means(log_size + row_logs[row], column, n)
    # Then divide each by the square root of its largest entry, after Ruiz.
    for _ in range(_ROUNDS_BY_LARGEST):
        scaled = log_size + row_logs[row] + column_logs[column]
        row_logs = row_logs - _group_maxima(scaled, row, m) / 2
        column_logs = column_logs - _group_maxima(scaled, column, n) / 2

    row_factors = 2.0 ** row_logs.round()
    column_factors = 2.0 ** column_logs.round()
    data = matrix.data * row_factors[row] * column_factors[column]
    return sparse.csc_array((data, row, matrix.indptr), (m, n)), row_factors, column_factors


def typical_size(values: Vector) -> float:
    """Return a power of two near the geometric mean of the nonzero `values`, or 0 if none is."""
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return 0.0
    return float(2 ** np.log2(sizes).mean().round())


def _group_means(values: Vector, group: NDArray[Any], groups: int) -> Vector:
    """The mean of the values in each group, or 0 for an empty group."""
    sizes = np.bincount(group, minlength=groups)
    return np.bincount(group, weights=values, minlength=groups) / np.maximum(sizes, 1)


def _group_maxima(values: Vector, group: NDArray[Any], groups: int) -> Vector:
    """The largest of the values in each group, or 0 for an empty group."""
    maxima = np.full(groups, -np.inf)
    np.maximum.at(maxima, group, values)
    return np.where(np.isinf(maxima), 0, maxima)
