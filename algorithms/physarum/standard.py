"""The standard form of a linear program, which the mould works on, and points of that form.

A user's program has inequalities and any bounds, and may be a maximum. The standard form is a
minimum, with equations only and with lower bounds of 0. A slack is a variable that is added to turn
an inequality into an equation. A free variable has neither a lower nor an upper bound.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from algorithms.core.problem import Vector
from algorithms.linear.problem import LinearProgram


@dataclass(frozen=True)
class StandardForm:
    """Minimise `c @ x + constant` with `A @ x = b`, `x <= upper`, and `x >= 0` except where `free`.

    `A` is sparse, in CSC form. `upper` is infinite for a variable with no upper bound.
    """

    A: Any
    b: Vector
    c: Vector
    upper: Vector
    free: NDArray[np.bool_]
    constant: float = 0.0


class Iterate(NamedTuple):
    """A point of the standard form, and three measures of how far it is from being proved optimal.

    Attributes:
        x: The variables, which are the tubes' thicknesses.
        y: The dual variables, a price or pressure for each row.
        cost: The objective at x.
        residual: How far x is from meeting the constraints.
        dual_residual: How far y is from meeting those of the dual program.
        gap: The relative difference between the cost and the dual program's objective.
    """

    x: Vector
    y: Vector
    cost: float
    residual: float
    dual_residual: float
    gap: float

    @property
    def measures(self) -> tuple[float, float, float]:
        """The residual, the dual residual and the gap. All are 0 at a proven optimum."""
        return self.residual, self.dual_residual, self.gap

    @property
    def error(self) -> float:
        """The largest of the measures, or infinity if the arithmetic has broken down."""
        if not math.isfinite(self.cost + self.residual + self.dual_residual + self.gap):
            return math.inf
        return max(self.measures)


class Conversion:
    """The standard form of the program `lp`, and the way back from it.

    Attributes:
        form: The standard form. Its variables are the program's and then the slacks, but without
            any whose value is fixed.
    """

    def __init__(self, lp: LinearProgram) -> None:
        rows, self._variables = lp.A.shape
        # Each row becomes A @ x - slack = 0, and its limits become the slack's bounds.
        matrix = sparse.hstack([lp.A.tocsc(), -sparse.eye_array(rows, format="csc")], format="csc")
        lower = np.append(lp.lower, lp.row_lower)
        upper = np.append(lp.upper, lp.row_upper)
        sign = -1.0 if lp.sense == "max" else 1.0
        cost = sign * np.append(lp.c, np.zeros(rows))

        # A row with no limit goes, with its slack. So does a fixed variable or slack.
        limited_rows = np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)
        needed = np.append(np.ones(self._variables, bool), limited_rows)
        self._kept = np.flatnonzero(needed & (lower != upper))

        # A variable is measured up from its lower bound, or if it has none, down from its upper.
        free = np.isinf(lower) & np.isinf(upper)
        downwards = np.isinf(lower) & ~free
        self._origin = np.where(downwards, upper, lower)
        self._origin[free] = 0.0
        self._direction = np.where(downwards, -1.0, 1.0)[self._kept]
        columns = matrix[:, self._kept]
        entries_per_column = np.diff(columns.indptr)
        columns.data *= np.repeat(self._direction, entries_per_column)

        self.form = StandardForm(
            A=columns if limited_rows.all() else columns[limited_rows],
            b=-(matrix @ self._origin)[limited_rows],
            c=cost[self._kept] * self._direction,
            upper=(upper - lower)[self._kept],
            free=free[self._kept],
            constant=float((cost * self._origin).sum()) + sign * lp.constant,
        )

    def original(self, x: Vector) -> Vector:
        """Return the program's own variables at `x`, which may end in `bounds_as_rows`' slacks."""
        point = self._origin.copy()
        point[self._kept] += self._direction * x[: len(self._kept)]
        return point[: self._variables]


def bounds_as_rows(form: StandardForm) -> StandardForm:
    """Return `form` with no upper bounds, as in the paper's eq. 1: each is a row with a new slack."""
    bounded = np.flatnonzero(np.isfinite(form.upper))
    if not len(bounded):
        return form
    variables, slacks = len(form.c), len(bounded)
    picks_bounded = sparse.eye_array(variables, format="csr")[bounded]
    blocks = [[form.A, None], [picks_bounded, sparse.eye_array(slacks)]]
    return StandardForm(
        A=sparse.block_array(blocks, format="csc"),
        b=np.append(form.b, form.upper[bounded]),
        c=np.append(form.c, np.zeros(slacks)),
        upper=np.full(variables + slacks, np.inf),
        free=np.append(form.free, np.zeros(slacks, bool)),
        constant=form.constant,
    )
