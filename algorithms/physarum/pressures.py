"""Solves for the pressures p and the flows q that they drive through the tubes (eqs. 3 to 5)."""

from typing import Any

import numpy as np
import qdldl
from scipy import sparse

from algorithms.core.problem import Vector

_REFINEMENTS = 4


class Pressures:
    """The system `-resistance * q + A.T @ p = f`, `A @ q = g`.

    Eliminating q gives the paper's L = A W A.T, which on a graph is its Laplacian. Factorising
    both equations together lets the ordering do that only where it keeps the factor sparse, and a
    small `leak` on the diagonal carries dependent rows and free variables. The ordering and the
    symbolic analysis are done once.
    """

    def __init__(self, matrix: Any, leak: float) -> None:
        self._matrix, self._transposed = matrix.tocsr(), matrix.T.tocsr()
        (m, self._n), self.leak = matrix.shape, leak
        n, rows = self._n, self._matrix
        # The upper triangle by columns: n diagonal entries, then each row of A and its diagonal.
        ends = rows.indptr[1:]
        indices = np.concatenate([np.arange(n), np.insert(rows.indices, ends, n + np.arange(m))])
        starts = np.concatenate([np.arange(n + 1), n + ends + np.arange(1, m + 1)])
        data = np.concatenate([-np.ones(n), np.insert(rows.data, ends, 1.0)])
        self._system = sparse.csc_matrix((data, indices, starts), (n + m, n + m))
        self._diagonal = starts[1:] - 1
        self._factor: Any = None

    def set_resistance(self, resistance: Vector) -> None:
        self._resistance = resistance + self.leak
        self._system.data[self._diagonal[: self._n]] = -self._resistance
        self._system.data[self._diagonal[self._n :]] = self.leak
        if self._factor is None:
            self._factor = qdldl.Solver(self._system, upper=True)
        else:
            self._factor.update(self._system, upper=True)

    def solve(self, f: Vector, g: Vector, accuracy: float = 1e-10) -> tuple[Vector, Vector, float]:
        """q, p and the relative error that refinement leaves."""
        n, wanted = self._n, np.concatenate([f, g])
        scale = np.abs(wanted).max() + 1e-300
        found = best = self._factor.solve(wanted)
        least = np.inf
        for _ in range(_REFINEMENTS):
            q, p = found[:n], found[n:]
            got = np.concatenate(
                [self._transposed @ p - self._resistance * q, self._matrix @ q + self.leak * p]
            )
            miss = wanted - got
            error = np.abs(miss).max() / scale
            if not error < least:
                break
            best, least = found, error
            if error < accuracy:
                break
            found = found + self._factor.solve(miss)
        return best[:n], best[n:], least
