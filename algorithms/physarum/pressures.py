"""Solves for the pressures p, and the flows q that they drive through the tubes (eqs. 3 to 5).

With R the diagonal matrix of the tubes' resistances, the system is

    -R q + A.T p = f     (eq. 4, where f is 0)
     A q         = g     (the constraint of eq. 3, where g is b)

The paper eliminates q, which gives L p = b with L = A W A.T and W the inverse of R. We factorise
both equations together, so that the factorisation eliminates a flow only where that keeps it sparse.

A small number, the leak, is added to the diagonal. It keeps the system solvable where rows of A
depend on each other, or where a tube has no resistance.
"""

from typing import Any, NamedTuple

import numpy as np
import qdldl
from scipy import sparse

from algorithms.core.problem import Vector

_REFINEMENTS = 4
"""The most rounds of iterative refinement, each of which solves again for what is left over."""


class Solution(NamedTuple):
    """The flows q, the pressures p, and the relative error with which they solve the system."""

    q: Vector
    p: Vector
    error: float


class PressureSystem:
    """The system for one sparse `matrix` A, to be solved again and again as resistances change.

    The ordering and the symbolic analysis of the factorisation are done only once.

    Attributes:
        leak: What is added to the diagonal. After changing it, call `set_resistance`.
    """

    def __init__(self, matrix: Any, leak: float) -> None:
        self.leak = leak
        self._A = matrix.tocsr()
        self._A_transposed = matrix.T.tocsr()
        self._tubes = matrix.shape[1]
        self._triangle = _upper_triangle(self._A)
        # Where the diagonal is in the triangle's data: at the end of each column.
        diagonal = self._triangle.indptr[1:] - 1
        self._tube_diagonal = diagonal[: self._tubes]
        self._row_diagonal = diagonal[self._tubes :]
        self._factor: Any = None

    def set_resistance(self, resistance: Vector) -> None:
        """Factorise the system for these resistances, one for each tube."""
        self._resistance = resistance + self.leak
        self._triangle.data[self._tube_diagonal] = -self._resistance
        self._triangle.data[self._row_diagonal] = self.leak
        if self._factor is None:
            self._factor = qdldl.Solver(self._triangle, upper=True)
        else:
            self._factor.update(self._triangle, upper=True)

    def solve(self, f: Vector, g: Vector, accuracy: float = 1e-10) -> Solution:
        """Return the solution for the right-hand sides `f` and `g`.

        It is refined a few times, until its error is below `accuracy` or no longer falls.
        """
        right_side = np.concatenate([f, g])
        scale = np.abs(right_side).max() + 1e-300  # never 0
        attempt = self._factor.solve(right_side)
        best, least_error = attempt, np.inf
        for _ in range(_REFINEMENTS):
            residual = right_side - self._left_side(attempt)
            error = np.abs(residual).max() / scale
            if np.isnan(error) or error >= least_error:
                break
            best, least_error = attempt, error
            if error < accuracy:
                break
            attempt = attempt + self._factor.solve(residual)
        return Solution(best[: self._tubes], best[self._tubes :], least_error)

    def _left_side(self, unknowns: Vector) -> Vector:
        q, p = unknowns[: self._tubes], unknowns[self._tubes :]
        return np.concatenate(
            [self._A_transposed @ p - self._resistance * q, self._A @ q + self.leak * p]
        )


def _upper_triangle(A: Any) -> Any:
    """The upper triangle of [[-I, A.T], [A, I]] in CSC form, from A in CSR form.

    Its first n columns hold only their diagonal entry. Each of the other m holds a row of A and
    then its diagonal entry. Building the arrays directly guarantees that order.
    """
    m, n = A.shape
    row_ends = A.indptr[1:]
    data = np.concatenate([-np.ones(n), np.insert(A.data, row_ends, 1.0)])
    indices = np.concatenate([np.arange(n), np.insert(A.indices, row_ends, n + np.arange(m))])
    column_starts = np.concatenate([np.arange(n + 1), n + row_ends + np.arange(1, m + 1)])
    return sparse.csc_matrix((data, indices, column_starts), (n + m, n + m))
