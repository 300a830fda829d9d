"""A linear or mixed-integer program in the user's own variables and rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algorithms.core.errors import InputError
from algorithms.core.problem import InstanceFile, Problem, Score, Sense, Vector, frozen
from algorithms.linear.mps_writer import mps_lines

FEASIBLE = 1e-6
_INFINITE = 1e20


class LinearProgram(Problem):
    """Optimise `c @ x + constant`, with `row_lower <= A @ x <= row_upper` and `lower <= x <= upper`.

    `A` may be dense or sparse, and each limit a number or an array. A point's violation is its
    largest excess over a limit, relative to 1 + |limit|; up to 1e-6 counts as none. The variables
    indexed by `integers` must be whole, and their distance from that counts as an excess too.
    """

    precision = FEASIBLE

    def __init__(
        self,
        c: ArrayLike,
        A: Any,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        sense: Sense = "min",
        constant: float = 0.0,
        names: Sequence[str] = (),
        integers: ArrayLike = (),
    ) -> None:
        from scipy import sparse

        super().__init__()
        self.c: Vector = frozen(c)
        self.A = matrix = sparse.csr_array(A, dtype=float, copy=True)
        if self.c.ndim != 1 or matrix.shape[1:] != self.c.shape or not len(self.c):
            raise InputError(
                f"c has the shape {self.c.shape}, which does not fit A's {matrix.shape}"
            )
        if not (np.isfinite(self.c).all() and np.isfinite(matrix.data).all()):
            raise InputError("c and A must be finite")
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        for part in ("data", "indices", "indptr"):
            setattr(matrix, part, frozen(getattr(matrix, part), getattr(matrix, part).dtype))
        rows, self.dimension = matrix.shape
        self.row_lower, self.row_upper = _limits(row_lower, rows), _limits(row_upper, rows)
        self.lower, self.upper = _limits(lower, self.dimension), _limits(upper, self.dimension)
        self.sense, self.constant, self.names = sense, float(constant), tuple(names)
        marks = np.asarray(integers)
        whole = np.flatnonzero(marks) if marks.dtype == bool else np.unique(marks)
        if not np.isin(whole, np.arange(self.dimension)).all():
            raise InputError(f"integers lists variables, from 0 to {self.dimension - 1}")
        self.integers = frozen(whole, np.int64)
        self.features = {"rows": rows, "nonzeros": matrix.nnz, "integers": len(whole)}
        self._low = np.concatenate([self.lower, self.row_lower])
        self._high = np.concatenate([self.upper, self.row_upper])
        if np.isposinf(self._low).any() or np.isneginf(self._high).any():
            raise InputError("a lower limit is +infinity, or an upper one -infinity")

    def score(self, solution: Any) -> Score:
        x = np.asarray(solution, float)
        if x.shape != self.c.shape:
            raise ValueError(f"a point needs the shape {self.c.shape}, not {x.shape}")
        excess = self.excess(x)
        return Score(
            float((self.c * x).sum()) + self.constant, 0.0 if excess <= FEASIBLE else excess
        )

    def standard_file(self) -> InstanceFile:
        return InstanceFile("generated.mps", "\n".join([*mps_lines(self), ""]).encode())

    def excess(self, x: Vector) -> float:
        values = np.concatenate([x, self.A @ x])
        nearest = np.minimum(np.maximum(values, self._low), self._high)
        crossed = np.maximum(self._low - values, np.abs(values - nearest))
        worst = float((crossed / (1 + np.abs(nearest))).max())
        if len(self.integers) and worst == worst:
            worst = max(worst, float(np.abs(x[self.integers] - x[self.integers].round()).max()))
        return worst if worst == worst else np.inf


def _limits(values: ArrayLike, count: int) -> Vector:
    try:
        limits = np.broadcast_to(np.asarray(values, float), count)
    except ValueError:
        raise InputError(f"a limit must be one number or {count} of them") from None
    if np.isnan(limits).any():
        raise InputError("a limit is NaN or None; write no limit as infinity")
    return frozen(np.where(np.abs(limits) >= _INFINITE, np.copysign(np.inf, limits), limits))
