"""A function of a real vector, to be optimised over a box."""

import time
from collections.abc import Callable, Sequence
from operator import le
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algorithms.core.errors import InputError
from algorithms.core.problem import Problem, Score, Sense, Vector, frozen
from algorithms.core.values import number
from algorithms.core.view import View

MAX_DIMENSION = 1_000_000


Function = Callable[[Vector], Any]


class ContinuousProblem(Problem):
    """`bounds` holds one (lower, upper) pair per variable.

    A point is feasible if it is within them, every one of `constraints` gives at most 0 and of
    `equalities` 0, to within `tolerance`, and the variables indexed by `integers` are whole.
    A constraint may return a number or an array.
    """

    def __init__(
        self,
        function: Function,
        bounds: ArrayLike,
        *,
        sense: Sense = "min",
        optimum: float | None = None,
        constraints: Sequence[Function] = (),
        equalities: Sequence[Function] = (),
        tolerance: float = 1e-6,
        integers: Sequence[int] = (),
        gradient: Function | None = None,
    ) -> None:
        super().__init__()
        box = _checked_box(bounds)
        self.integers = frozen(sorted(set(integers)), np.int64)
        for i in self.integers:
            if not 0 <= i < len(box):
                raise InputError(
                    f"integers names variable {i}, but they run from 0 to {len(box) - 1}"
                )
            box[i] = np.ceil(box[i, 0]), np.floor(box[i, 1])
            if box[i, 0] > box[i, 1]:
                raise InputError(f"bounds[{i}] holds no whole number")
        self.function, self.gradient = function, gradient
        self.constraints, self.equalities = tuple(constraints), tuple(equalities)
        self.lower: Vector = frozen(box[:, 0])
        self.upper: Vector = frozen(box[:, 1])
        self.dimension = len(box)
        self.sense, self.optimum, self.tolerance = sense, optimum, tolerance
        self._lower, self._upper = box.T.tolist()
        if constraints or equalities:
            self.precision = max(self.precision, 100 * tolerance)
        self._plain = not (constraints or equalities or len(integers))

    def score(self, solution: Any) -> Score:
        return Score(number(self.function(np.array(solution, float))), self.violation(solution))

    def objective(self, solution: Any) -> float:
        return self.function(np.asarray(solution, float))

    def violation(self, solution: Any) -> float:
        x = np.asarray(solution, float)
        if x.shape != self.lower.shape:
            raise ValueError(f"a point needs the shape ({self.dimension},), not {x.shape}")
        if self._plain and self.dimension <= 32:  # floats are several times quicker at this size
            values = x.tolist()
            if all(map(le, self._lower, values)) and all(map(le, values, self._upper)):
                return 0.0
        excess = np.abs(x - x.clip(self.lower, self.upper)).sum()
        excess += np.abs(x[self.integers] - x[self.integers].round()).sum()
        for amounts in (
            *(g(x) for g in self.constraints),
            *(np.abs(h(x)) for h in self.equalities),
        ):
            if amounts is None or np.iscomplexobj(amounts):
                raise TypeError(f"a constraint returned {amounts!r:.100}, not real numbers")
            excess += np.where(np.less_equal(amounts, self.tolerance), 0.0, amounts).sum()
        return np.inf if np.isnan(excess) else float(excess)

    def encode(self, solution: Any) -> list[float]:
        return np.asarray(solution, float).tolist()

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View | None:
        """A contour map for two variables, blank where constraints are broken."""
        if self.dimension != 2:
            return None
        began = time.perf_counter()
        self.score(solution)
        size = int(
            np.clip(np.sqrt(3 / (time.perf_counter() - began)), 8, 150)
        )  # a few seconds at most
        x, y = np.linspace(self.lower, self.upper, size).T

        def height(point: Vector) -> float:
            broken = any(np.max(g(point)) > self.tolerance for g in self.constraints)
            return np.nan if broken else number(self.function(point))

        z = np.array([[height(np.array([a, b])) for a in x] for b in y])
        return View(
            field=(x, y, np.where(np.isfinite(z), z, np.nan)),
            points=np.array([solution, *others]),
            marks=np.array([solution]),
            caption="each run's best point; the star is the best of all",
        )


def check_features(problem: Problem, solver: str, *honoured: str) -> None:
    """Refuse a problem that has constraints, equalities or integers unless `honoured` lists them."""
    for feature in ("constraints", "equalities", "integers"):
        if (
            isinstance(problem, ContinuousProblem)
            and len(getattr(problem, feature))
            and feature not in honoured
        ):
            able = "scipy with method = differential_evolution" + (
                " or SLSQP" if feature == "equalities" else ", boltzmann or random-search"
            )
            raise InputError(f"{solver} cannot honour the problem's {feature}. Try {able}.")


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
