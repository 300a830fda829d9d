"""A linear program while it is being gathered from a file.

The readers of both formats fill a Draft piece by piece. As in the constraint matrix, a column is a
variable and a row is a constraint. Both are numbered from 0 in the order that the file names them.
"""

import math
from collections import defaultdict
from typing import Any

from algorithms.core.errors import InputError
from algorithms.core.problem import Sense
from algorithms.linear.problem import LinearProgram

_NEGLIGIBLE = 1e-12
"""A coefficient of at most this size is read as 0, with a caveat."""


def not_linear(line: int, features: str) -> InputError:
    """Return the error for `features` on `line` that we do not read, such as "quadratic terms"."""
    return InputError(
        f"line {line}: {features} are not supported; only linear and mixed-integer programs are"
    )


class Draft:
    """The parts of a program that have been read so far.

    Attributes:
        sense: Whether the objective is minimised or maximised.
        constant: The objective's constant term.
        columns: Each variable's column, by its name.
        costs: The objective's coefficients, by column. A missing one is 0.
        lower: The lower bounds that the file gives, by column. A missing one is 0.
        upper: The upper bounds that the file gives, by column. A missing one is infinite.
        integers: The columns whose values must be whole.
        row_limits: Each row's lower and upper limit.
        caveats: What the user should know about how the file was read.
    """

    def __init__(self) -> None:
        self.sense: Sense = "min"
        self.constant = 0.0
        self.columns: dict[str, int] = {}
        self.costs: dict[int, float] = defaultdict(float)
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: set[int] = set()
        self.row_limits: list[tuple[float, float]] = []
        self.caveats: list[str] = []
        self._entry_rows: list[int] = []
        self._entry_columns: list[int] = []
        self._entry_values: list[float] = []

    def column(self, name: str) -> int:
        """Return the column of the variable `name`, adding one if the name is new."""
        return self.columns.setdefault(name, len(self.columns))

    def add_entry(self, row: int, column: int, value: float) -> None:
        """Add `value` to the constraint matrix at `row` and `column`."""
        self._entry_rows.append(row)
        self._entry_columns.append(column)
        self._entry_values.append(value)

    def describe(self, columns: list[int]) -> str:
        """Return words for `columns` in a caveat: the first one's name, and how many follow."""
        name = list(self.columns)[columns[0]]
        if len(columns) == 1:
            return name
        return f"{name} and {len(columns) - 1:,} other variable(s)"

    def program(self, relax: bool) -> LinearProgram:
        """Return the finished program. With `relax`, none of its variables need be whole."""
        if not self.columns:
            raise InputError("the file has no variables")
        matrix = self._matrix()
        columns = range(len(self.columns))
        lower = [self.lower.get(column, 0) for column in columns]
        upper = [self.upper.get(column, math.inf) for column in columns]
        crossed = [column for column in columns if lower[column] > upper[column]]
        if crossed:
            self.caveats.append(
                f"the lower bound, by default 0, is above the upper for {self.describe(crossed)}"
            )
        return LinearProgram(
            c=[self.costs.get(column, 0) for column in columns],
            A=matrix,
            row_lower=[low for low, _ in self.row_limits],
            row_upper=[high for _, high in self.row_limits],
            lower=lower,
            upper=upper,
            sense=self.sense,
            constant=self.constant,
            names=list(self.columns),
            integers=[] if relax else sorted(self.integers),
        )

    def _matrix(self) -> Any:
        """The sparse constraint matrix, with negligible entries set to 0."""
        from scipy import sparse

        entries = (self._entry_values, (self._entry_rows, self._entry_columns))
        shape = (len(self.row_limits), len(self.columns))
        matrix = sparse.coo_array(entries, shape, float).tocsr()
        negligible = (abs(matrix.data) <= _NEGLIGIBLE) & (matrix.data != 0)
        if negligible.any():
            self.caveats.append(
                f"{negligible.sum():,} coefficient(s) of at most {_NEGLIGIBLE:g} count as 0"
            )
            matrix.data[negligible] = 0
        return matrix
