"""A program as it is gathered from a file."""

import math
from collections import defaultdict

from algorithms.core.errors import InputError
from algorithms.core.problem import Sense
from algorithms.linear.problem import LinearProgram

_NEGLIGIBLE = 1e-12
NOT_LINEAR = "line {}: {} are not supported; only linear and mixed-integer programs are"


class Draft:
    def __init__(self) -> None:
        self.sense: Sense = "min"
        self.constant = 0.0
        self.columns: dict[str, int] = {}
        self.costs: dict[int, float] = defaultdict(float)
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: set[int] = set()
        self.limits: list[tuple[float, float]] = []
        self.entries: tuple[list[float], list[int], list[int]] = [], [], []
        self.remarks: list[str] = []

    def column(self, name: str) -> int:
        return self.columns.setdefault(name, len(self.columns))

    def enter(self, row: int, column: int, value: float) -> None:
        values, rows, columns = self.entries
        values.append(value)
        rows.append(row)
        columns.append(column)

    def some(self, columns: list[int]) -> str:
        name = list(self.columns)[columns[0]]
        return f"{name} and {len(columns) - 1:,} other variable(s)" if len(columns) > 1 else name

    def program(self, relax: bool) -> LinearProgram:
        from scipy import sparse

        if not (count := len(self.columns)):
            raise InputError("the file has no variables")
        values, *places = self.entries
        matrix = sparse.coo_array((values, places), (len(self.limits), count), float).tocsr()
        if (tiny := (abs(matrix.data) <= _NEGLIGIBLE) & (matrix.data != 0)).any():
            self.remarks.append(
                f"{tiny.sum():,} coefficient(s) of at most {_NEGLIGIBLE:g} count as 0"
            )
            matrix.data[tiny] = 0
        every = range(count)
        lower, upper = (
            [self.lower.get(j, 0) for j in every],
            [self.upper.get(j, math.inf) for j in every],
        )
        if crossed := [j for j in every if lower[j] > upper[j]]:
            self.remarks.append(
                f"the lower bound, by default 0, is above the upper for {self.some(crossed)}"
            )
        return LinearProgram(
            [self.costs.get(j, 0) for j in every],
            matrix,
            [low for low, _ in self.limits],
            [high for _, high in self.limits],
            lower=lower,
            upper=upper,
            sense=self.sense,
            constant=self.constant,
            names=list(self.columns),
            integers=[] if relax else sorted(self.integers),
        )
