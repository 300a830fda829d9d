"""A linear program in the form that the mould works on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from algorithms.core.problem import Vector
from algorithms.linear.problem import LinearProgram


@dataclass(frozen=True)
class Standard:
    """Minimise `c @ x + constant` with `A @ x = b` and `x <= upper`; and `x >= 0` except where `free`."""

    A: Any
    b: Vector
    c: Vector
    upper: Vector
    free: Any
    constant: float = 0.0


class Conversion:
    """Gives each inequality a slack, moves each variable's bound to 0 and drops the fixed ones."""

    def __init__(self, lp: LinearProgram) -> None:
        rows, self._count = lp.A.shape
        binding = np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)
        matrix = sparse.hstack([lp.A.tocsc(), -sparse.eye_array(rows, format="csc")], format="csc")
        lower, upper = np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper)
        free = np.isinf(lower) & np.isinf(upper)
        self._origin = np.where(free, 0.0, np.where(np.isinf(lower), upper, lower))
        self._kept = np.flatnonzero(
            (lower != upper) & np.append(np.ones(self._count, bool), binding)
        )
        self._direction = np.where(np.isinf(lower) & ~free, -1.0, 1.0)[self._kept]
        sign = -1.0 if lp.sense == "max" else 1.0
        cost = sign * np.append(lp.c, np.zeros(rows))
        columns = matrix[:, self._kept]
        columns.data *= np.repeat(self._direction, np.diff(columns.indptr))
        self.form = Standard(
            A=columns if binding.all() else columns[binding],
            b=-(matrix @ self._origin)[binding],
            c=cost[self._kept] * self._direction,
            upper=(upper - lower)[self._kept],
            free=free[self._kept],
            constant=float((cost * self._origin).sum()) + sign * lp.constant,
        )

    def original(self, x: Vector) -> Vector:
        point = self._origin.copy()
        point[self._kept] += self._direction * x[: len(self._kept)]
        return point[: self._count]


def bounds_as_rows(form: Standard) -> Standard:
    """The paper's eq. 1 has no upper bounds, so each becomes a row with a slack of its own."""
    capped = np.flatnonzero(np.isfinite(form.upper))
    if not len(capped):
        return form
    extra, n = len(capped), len(form.c)
    rows = [[form.A, None], [sparse.eye_array(n, format="csr")[capped], sparse.eye_array(extra)]]
    b, c = np.append(form.b, form.upper[capped]), np.append(form.c, np.zeros(extra))
    free = np.append(form.free, np.zeros(extra, bool))
    return Standard(
        sparse.block_array(rows, format="csc"),
        b,
        c,
        np.full(n + extra, np.inf),
        free,
        form.constant,
    )


def least_violation(form: Standard) -> Standard:
    """Always solvable, with an optimum of 0 exactly if `form` is feasible."""
    m = len(form.b)
    slack, weights = sparse.eye_array(m, format="csc"), 1 / (1 + np.abs(form.b))
    return Standard(
        A=sparse.hstack([form.A, slack, -slack], format="csc"),
        b=form.b,
        c=np.concatenate([np.zeros(len(form.c)), weights, weights]),
        upper=np.append(form.upper, np.full(2 * m, np.inf)),
        free=np.append(form.free, np.zeros(2 * m, bool)),
    )


def steepest_ray(form: Standard) -> Standard:
    """Always solvable, with a negative optimum exactly if some endless direction lowers the cost."""
    endless = np.isinf(form.upper)
    matrix = sparse.hstack([form.A[:, endless], -form.A[:, form.free]], format="csc")
    c = np.append(form.c[endless], -form.c[form.free])
    c = c / (np.abs(c).max(initial=0) or 1)
    return replace(
        form,
        A=matrix,
        b=0 * form.b,
        c=c,
        upper=np.ones(len(c)),
        free=np.zeros(len(c), bool),
        constant=0.0,
    )


def equilibrate(matrix: Any, rounds: int = 4) -> tuple[Any, Vector, Vector]:
    """The matrix with entries near 1, and the powers of two that its rows and columns were given."""
    m, n = matrix.shape
    row, column = matrix.indices, np.repeat(np.arange(n), np.diff(matrix.indptr))
    size = np.log2(np.abs(matrix.data))
    in_row, in_column = (
        np.maximum(np.bincount(row, minlength=m), 1),
        np.maximum(np.diff(matrix.indptr), 1),
    )
    r, c = np.zeros(m), np.zeros(n)
    for _ in range(rounds):  # geometric means
        r = -np.bincount(row, size + c[column], m) / in_row
        c = -np.bincount(column, size + r[row], n) / in_column
    for _ in range(2):  # then largest entries, after Ruiz
        scaled = size + r[row] + c[column]
        for factors, index in ((r, row), (c, column)):
            largest = np.full(len(factors), -np.inf)
            np.maximum.at(largest, index, scaled)
            factors -= np.where(np.isinf(largest), 0, largest) / 2
    r, c = 2.0 ** r.round(), 2.0 ** c.round()
    return sparse.csc_array((matrix.data * r[row] * c[column], row, matrix.indptr), (m, n)), r, c
