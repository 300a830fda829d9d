"""A function of a real vector, to be optimised over a box."""

from collections.abc import Callable
from operator import le
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algorithms.errors import InputError
from algorithms.problem import Problem, Score, Sense, Vector, frozen

MAX_DIMENSION = 1_000_000


class ContinuousProblem(Problem):
    """`bounds` holds one (lower, upper) pair per variable. A point outside them is infeasible."""

    def __init__(
        self,
        function: Callable[[Vector], float],
        bounds: ArrayLike,
        *,
        sense: Sense = "min",
        optimum: float | None = None,
    ) -> None:
        super().__init__()
        box = _checked_box(bounds)
        self.function = function
        self.lower: Vector = frozen(box[:, 0])
        self.upper: Vector = frozen(box[:, 1])
        self.dimension = len(box)
        self.sense = sense
        self.optimum = optimum
        self._lower, self._upper = box.T.tolist()

    def score(self, solution: Any) -> Score:
        return Score(float(self.function(np.array(solution, float))), self.violation(solution))

    def objective(self, solution: Any) -> float:
        return self.function(np.asarray(solution, float))

    def violation(self, solution: Any) -> float:
        x = np.asarray(solution, float)
        if x.shape != self.lower.shape:
            raise ValueError(f"a point needs the shape ({self.dimension},), not {x.shape}")
        if self.dimension <= 32:  # plain floats are several times quicker at this size
            values = x.tolist()
            if all(map(le, self._lower, values)) and all(map(le, values, self._upper)):
                return 0.0
        excess = float(np.abs(x - x.clip(self.lower, self.upper)).sum())
        return np.inf if np.isnan(excess) else excess

    def encode(self, solution: Any) -> list[float]:
        return np.asarray(solution, float).tolist()


def _checked_box(bounds: ArrayLike) -> Vector:
    try:
        box = np.array(bounds, float)
    except (TypeError, ValueError):
        box = np.empty(0)
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise InputError("bounds must be one [lower, upper] pair per variable: [[-5, 5], [0, 1]]")
    if not np.isfinite(box).all():
        raise InputError("bounds must be finite")
    if (wrong := np.flatnonzero(box[:, 0] > box[:, 1])).size:
        raise InputError(f"bounds[{wrong[0]}] = {box[wrong[0]].tolist()} has lower above upper")
    return box
