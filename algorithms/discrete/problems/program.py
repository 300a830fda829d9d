"""A linear program whose variables are all whole, as a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.core.problem import Score
from algorithms.discrete.modelling.model import DiscreteProblem, Model
from algorithms.linear.problem import FEASIBLE, LinearProgram

_MAX_WIDTH = 10_000


class Program(DiscreteProblem):
    def __init__(self, lp: LinearProgram) -> None:
        super().__init__()
        if real := lp.dimension - len(lp.integers):
            raise InputError(f"it takes whole variables only, and {real:,} are real; use highs")
        self._lp, self.dimension, self.sense = lp, lp.dimension, lp.sense
        self._low, self._high = _implied_bounds(lp)
        if (
            bad := np.flatnonzero(~(self._high - self._low < _MAX_WIDTH) | (self._high < self._low))
        ).size:
            name = lp.names[bad[0]] if lp.names else f"variable {bad[0]}"
            raise InputError(
                f"{name} must have from 1 to {_MAX_WIDTH:,} values between its bounds; use highs"
            )

    def score(self, solution: Any) -> Score:
        return self._lp.score(solution)

    def reported(self, solution: Any, objective: float, violation: float) -> Score:
        return self.score(solution)  # a program measures its misses in another way

    def solution_of(self, values: Sequence[float]) -> list[float]:
        return list(values)

    def model(self) -> Model:
        lp, model = self._lp, Model()
        x = model.variables(
            lp.dimension, lambda j: range(int(self._low[j]), int(self._high[j]) + 1)
        )
        # Files round their fractions.
        slack = FEASIBLE / 10 * (abs(lp.A) @ np.ones(lp.dimension) % 1 != 0)
        rows = (lp.A @ x).between(lp.row_lower - slack, lp.row_upper + slack)
        for number, row in enumerate(rows, 1):
            model.add(row, name=f"row {number}")
        (model.maximise if lp.sense == "max" else model.minimise)((x * lp.c).sum() + lp.constant)
        return model


def _implied_bounds(lp: LinearProgram) -> tuple[Any, Any]:
    """A variable with no upper bound gets one from any row in which the others can only add."""
    low, high = np.ceil(lp.lower - FEASIBLE), np.floor(lp.upper + FEASIBLE)
    for sign, limits in ((1, lp.row_upper), (-1, -lp.row_lower)):
        entries = (sign * lp.A).tocoo()
        least = entries.data * np.where(entries.data > 0, low[entries.col], high[entries.col])
        with np.errstate(invalid="ignore"):
            room = (limits - np.bincount(entries.row, least, len(limits)))[entries.row]
            most = np.floor(low[entries.col] + room / entries.data + FEASIBLE)
        usable = (entries.data > 0) & (room >= 0) & np.isfinite(most)
        np.minimum.at(high, entries.col[usable], most[usable])
    return low, high
