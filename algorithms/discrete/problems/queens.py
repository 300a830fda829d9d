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
    def __init__(self, n: int, diagonal: bool) -> None:
        super().__init__()
        self.dimension, self.diagonal = n, diagonal
        self.optimum = None if diagonal else 0.0

    def model(self) -> Model:
        model, rows = Model(), np.arange(self.dimension)
        column = model.permutation(self.dimension)
        model.add(
            all_different(column + rows), all_different(column - rows), name="one to a diagonal"
        )
        if self.diagonal:
            model.add(column == rows, weight=1, name="on the main diagonal")
        return model

    def score(self, solution: Any) -> Score:
        """The queens' total distance from the main diagonal, and those on a line already taken."""
        n = self.dimension
        if len(solution) != n or not set(solution) <= set(range(n)):
            raise ValueError(f"a solution gives a column from 0 to {n - 1} for each of {n} rows")
        surplus = sum(
            n - len({c + slope * r for r, c in enumerate(solution)}) for slope in (-1, 0, 1)
        )
        return Score(self.diagonal * sum(abs(c - r) for r, c in enumerate(solution)), surplus)

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        return View(
            grid=[["Q" * (column == c) for column in range(self.dimension)] for c in solution]
        )


def queens(
    *,
    n: Annotated[int, Field(ge=1, le=2000, description="the size of the board")] = 8,
    diagonal: Annotated[bool, Field(description="prefer queens near the main diagonal")] = True,
) -> Queens:
    """Queens that do not attack each other, as near the main diagonal as can be."""
    return Queens(n, diagonal)
