"""A linear program whose variables are all whole, as a model that `tabu` and `annealing` can search."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.core.problem import Score, Vector
from algorithms.discrete.modelling.model import DiscreteProblem, Model
from algorithms.linear.problem import FEASIBLE, LinearProgram

_MAX_VALUES = 10_000
"""The most values that one variable may have, since a model lists every value of every variable."""


class Program(DiscreteProblem):
    """The program `lp`. Raises InputError if a variable is real, or has no values or too many."""

    def __init__(self, lp: LinearProgram) -> None:
        super().__init__()
        real = lp.dimension - len(lp.integers)
        if real:
            raise InputError(f"it takes whole variables only, and {real:,} are real; use highs")
        self._lp = lp
        self.dimension = lp.dimension
        self.sense = lp.sense
        self._low, self._high = _implied_bounds(lp)
        fits = (self._low <= self._high) & (self._high - self._low < _MAX_VALUES)
        if not fits.all():
            first = np.flatnonzero(~fits)[0]
            name = lp.names[first] if lp.names else f"variable {first}"
            raise InputError(
                f"{name} must have from 1 to {_MAX_VALUES:,} values between its bounds; use highs"
            )

    def score(self, solution: Any) -> Score:
        """Return the program's own score for the variables' values."""
        return self._lp.score(solution)

    def reported(self, solution: Any, objective: float, violation: float) -> Score:
        """Return the program's own score, since it measures misses in another way than the model."""
        return self.score(solution)

    def solution_of(self, values: Sequence[float]) -> list[float]:
        """Return the values as they are: floats, as any solution of a linear program has."""
        return list(values)

    def model(self) -> Model:
        """Return a model with the program's variables and objective, and a constraint for each row."""
        lp = self._lp
        model = Model()
        x = model.variables(
            lp.dimension, lambda j: range(int(self._low[j]), int(self._high[j]) + 1)
        )
        # Files round their fractions, so a row that has some gets a little slack.
        has_fractions = abs(lp.A) @ np.ones(lp.dimension) % 1 != 0
        slack = np.where(has_fractions, FEASIBLE / 10, 0.0)
        rows = (lp.A @ x).between(lp.row_lower - slack, lp.row_upper + slack)
        for number, row in enumerate(rows, 1):
            model.add(row, name=f"row {number}")
        objective = (x * lp.c).sum() + lp.constant
        if lp.sense == "max":
            model.maximise(objective)
        else:
            model.minimise(objective)
        return model


def _implied_bounds(lp: LinearProgram) -> tuple[Vector, Vector]:
    """Return whole bounds on the variables. Upper ones are lowered to what each row leaves room for."""
    low = np.ceil(lp.lower - FEASIBLE)
    high = np.floor(lp.upper + FEASIBLE)
    for sign, limits in ((1, lp.row_upper), (-1, -lp.row_lower)):  # each as `row <= limit`
        entries = (sign * lp.A).tocoo()
        row, column, coefficient = entries.row, entries.col, entries.data
        least_term = coefficient * np.where(coefficient > 0, low[column], high[column])
        with np.errstate(invalid="ignore"):  # infinite bounds give NaN, which is left out below
            room = (limits - np.bincount(row, least_term, len(limits)))[row]
            most = np.floor(low[column] + room / coefficient + FEASIBLE)
        usable = (coefficient > 0) & (room >= 0) & np.isfinite(most)
        np.minimum.at(high, column[usable], most[usable])
    return low, high
