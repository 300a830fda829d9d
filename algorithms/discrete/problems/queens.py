"""N queens, preferably near the diagonal. A solution gives each row's column."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from algorithms.core.problem import Score
from algorithms.core.view import View
from algorithms.discrete.modelling.functions import all_different
from algorithms.discrete.modelling.model import DiscreteProblem, Model


class Queens(DiscreteProblem):
    """`n` queens on a board of that size. With `diagonal`, their distance from that is the cost."""

    def __init__(self, n: int, diagonal: bool) -> None:
        super().__init__()
        self.dimension = n
        self.diagonal = diagonal
        self.optimum = None if diagonal else 0.0

    def model(self) -> Model:
        """Return a model whose columns are a permutation, so that only diagonals need constraints."""
        model = Model()
        row = np.arange(self.dimension)
        column = model.permutation(self.dimension)
        model.add(
            all_different(column + row), all_different(column - row), name="one to a diagonal"
        )
        if self.diagonal:
            model.add(column == row, weight=1, name="on the main diagonal")
        return model

    def score(self, solution: Any) -> Score:
        """Return the queens' distance from the main diagonal, and how many are on a line already taken."""
        n = self.dimension
        if len(solution) != n or not set(solution) <= set(range(n)):
            raise ValueError(f"a solution gives a column from 0 to {n - 1} for each of {n} rows")
        queens = list(enumerate(solution))
        surplus = 0
        for slope in (-1, 0, 1):  # diagonals, columns, and the other diagonals
            lines_taken = {column + slope * row for row, column in queens}
            surplus += n - len(lines_taken)
        distance = sum(abs(column - row) for row, column in queens) if self.diagonal else 0
        return Score(distance, surplus)

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        """Return the board, with a Q for each queen."""
        columns = range(self.dimension)
        return View(grid=[["Q" if c == taken else "" for c in columns] for taken in solution])


def queens(
    *,
    n: Annotated[int, Field(ge=1, le=2000, description="the size of the board")] = 8,
    diagonal: Annotated[bool, Field(description="prefer queens near the main diagonal")] = True,
) -> Queens:
    """Queens that do not attack each other, as near the main diagonal as can be."""
    return Queens(n, diagonal)
