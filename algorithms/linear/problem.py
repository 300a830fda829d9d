"""A linear or mixed-integer program, in the user's own variables and rows.

A row is a constraint: a row of the matrix A with a lower and an upper limit. A point's excess is
how far it is outside the limits of the rows and the variables.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algorithms.core.errors import InputError
from algorithms.core.problem import InstanceFile, Problem, Score, Sense, Vector, frozen
from algorithms.linear.mps_writer import mps_text

FEASIBLE = 1e-6
"""The largest excess that still counts as feasible."""
_INFINITE = 1e20  # files write a large number for no limit


class LinearProgram(Problem):
    """Optimise `c @ x + constant`, with `row_lower <= A @ x <= row_upper` and `lower <= x <= upper`.

    A solution is the vector x. Its violation is its largest excess over a limit, relative to
    1 + |limit|, and up to 1e-6 counts as none. An integer variable's distance from a whole number
    counts as an excess too.

    Each limit may be one number for all, or an array. One of size 1e20 or more counts as infinite.
    The arguments are kept as attributes of the same names. Their arrays cannot be changed.

    Args:
        c: Each variable's coefficient in the objective.
        A: The constraints' coefficients, dense or sparse, with a column for each variable. It is
            kept as a SciPy CSR array.
        row_lower: The lower limits of `A @ x`.
        row_upper: The upper limits of `A @ x`. For an equation, make both limits the same.
        lower: The variables' lower bounds.
        upper: The variables' upper bounds.
        sense: "min" or "max".
        constant: A number that is added to the objective.
        names: The variables' names, if they have any.
        integers: The variables that must be whole, as indices or as a boolean for each variable.
            They are kept as sorted indices.

    Raises:
        InputError: The shapes do not fit, a coefficient is not finite, or a limit is NaN or is
            infinite on the wrong side.

    Examples:
        Maximise 3x + 2y, with x + y <= 4 and x + 3y <= 6:

        >>> from algorithms import LinearProgram, load_solver
        >>> program = LinearProgram([3, 2], [[1, 1], [1, 3]], row_upper=[4, 6], sense="max")
        >>> program.score([3, 1])
        Score(objective=11.0, violation=0.0)
        >>> load_solver("highs").solve(program).best.solution
        [4.0, 0.0]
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
        super().__init__()
        self.c: Vector = frozen(c)
        self.A = _frozen_matrix(A, self.c)
        rows, self.dimension = self.A.shape
        self.row_lower = _frozen_limits(row_lower, rows)
        self.row_upper = _frozen_limits(row_upper, rows)
        self.lower = _frozen_limits(lower, self.dimension)
        self.upper = _frozen_limits(upper, self.dimension)
        self.sense = sense
        self.constant = float(constant)
        self.names = tuple(names)
        self.integers = _frozen_indices(integers, self.dimension)
        self.features = {"rows": rows, "nonzeros": self.A.nnz, "integers": len(self.integers)}
        # The variables' limits and then the rows', so that `excess` can check all at once.
        self._low = np.concatenate([self.lower, self.row_lower])
        self._high = np.concatenate([self.upper, self.row_upper])
        if np.isposinf(self._low).any() or np.isneginf(self._high).any():
            raise InputError("a lower limit is +infinity, or an upper one -infinity")

    def score(self, solution: Any) -> Score:
        """Work out a point's objective and violation.

        Args:
            solution: A value for each variable.

        Returns:
            The objective, and as the violation the point's excess, or 0 if that is at most 1e-6.

        Raises:
            ValueError: The number of values is wrong.
        """
        x = np.asarray(solution, float)
        if x.shape != self.c.shape:
            raise ValueError(f"a point needs the shape {self.c.shape}, not {x.shape}")
        excess = self.excess(x)
        objective = float((self.c * x).sum()) + self.constant
        return Score(objective, 0.0 if excess <= FEASIBLE else excess)

    def excess(self, x: Vector) -> float:
        """Measure how far a point is from being feasible, with no tolerance.

        Args:
            x: An array with a value for each variable.

        Returns:
            The largest excess over a limit, relative to 1 + |limit|, or the largest distance of an
            integer variable from a whole number if that is more. Infinity if `x` holds a NaN.
        """
        values = np.concatenate([x, self.A @ x])
        nearest_allowed = np.minimum(np.maximum(values, self._low), self._high)
        # The first term matters only where a lower limit is above its upper one.
        outside = np.maximum(self._low - values, np.abs(values - nearest_allowed))
        worst = float((outside / (1 + np.abs(nearest_allowed))).max())
        if math.isnan(worst):
            return math.inf
        if len(self.integers):
            should_be_whole = x[self.integers]
            worst = max(worst, float(np.abs(should_be_whole - should_be_whole.round()).max()))
        return worst

    def standard_file(self) -> InstanceFile:
        """Write the program out for an external solver.

        Returns:
            A file in free MPS format, whose variables are called x0, x1 and so on.
        """
        return InstanceFile("generated.mps", mps_text(self).encode())


def _frozen_matrix(A: Any, c: Vector) -> Any:
    """A read-only sparse copy of A, once it is seen to fit the costs `c`."""
    from scipy import sparse

    matrix = sparse.csr_array(A, dtype=float, copy=True)
    if c.ndim != 1 or matrix.shape[1:] != c.shape or not len(c):
        raise InputError(f"c has the shape {c.shape}, which does not fit A's {matrix.shape}")
    if not (np.isfinite(c).all() and np.isfinite(matrix.data).all()):
        raise InputError("c and A must be finite")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    matrix.data = frozen(matrix.data)
    matrix.indices = frozen(matrix.indices, matrix.indices.dtype)
    matrix.indptr = frozen(matrix.indptr, matrix.indptr.dtype)
    return matrix


def _frozen_limits(values: ArrayLike, count: int) -> Vector:
    """A read-only array of `count` limits, in which huge ones are infinite."""
    try:
        limits = np.broadcast_to(np.asarray(values, float), count)
    except ValueError:
        raise InputError(f"a limit must be one number or {count} of them") from None
    if np.isnan(limits).any():
        raise InputError("a limit is NaN or None; write no limit as infinity")
    return frozen(np.where(np.abs(limits) >= _INFINITE, np.copysign(np.inf, limits), limits))


def _frozen_indices(integers: ArrayLike, dimension: int) -> NDArray[np.int64]:
    """The sorted indices of the integer variables, from indices or from a boolean for each."""
    given = np.asarray(integers)
    indices = np.flatnonzero(given) if given.dtype == bool else np.unique(given)
    if not np.isin(indices, np.arange(dimension)).all():
        raise InputError(f"integers lists variables, from 0 to {dimension - 1}")
    return frozen(indices, np.int64)
