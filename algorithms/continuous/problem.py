"""The continuous problem: a function of a real vector, to be optimised over a box.

The box is the set of points within the variables' bounds. A problem may also have constraints,
equalities and integer variables. Few solvers honour those, so the rest call `check_features`.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from operator import le
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algorithms.core.errors import InputError
from algorithms.core.problem import Problem, Score, Sense, Vector, frozen
from algorithms.core.values import number
from algorithms.core.view import View

MAX_DIMENSION = 1_000_000
_MAX_DIMENSION_FOR_LISTS = 32
"""Up to this size, Python's floats check the bounds several times faster than NumPy does."""
_VIEW_SECONDS = 3
"""About how long a picture's grid may take to evaluate. Its side is chosen to fit, within the
two limits below."""
_MIN_GRID_SIDE = 8
_MAX_GRID_SIDE = 150

Function = Callable[[Vector], Any]


class ContinuousProblem(Problem):
    """Minimise or maximise a function of a real vector within bounds.

    A solution is a point: a list or array with a number for each variable. It is feasible if it
    is within the bounds, meets all constraints and equalities, and is whole in the integer variables.

    Args:
        function: The objective. It takes a NumPy array and returns a number.
        bounds: One finite (lower, upper) pair for each variable.
        sense: "min" or "max".
        optimum: The optimal objective, if it is known. Gaps are measured from it.
        constraints: Functions of a point that must give at most 0. Each may return a number
            or an array.
        equalities: Such functions that must give 0.
        tolerance: By how much a constraint or an equality may be missed and still count as met.
        integers: The indices of the variables that must be whole numbers.
        gradient: A function that returns the objective's gradient at a point. Without it,
            solvers that need one use differences, which count as evaluations.

    Attributes:
        dimension: The number of variables.
        lower: The lower bounds, as a read-only array. An integer variable's is rounded up.
        upper: The upper bounds, likewise. An integer variable's is rounded down.
        integers: The integer variables' indices, as a sorted, read-only array.

    Raises:
        InputError: If the bounds are malformed, infinite or leave a variable no value, or if
            `integers` names a variable that does not exist.

    Examples:
        >>> problem = ContinuousProblem(
        ...     lambda x: x @ x, [[-5, 5], [-5, 5]], constraints=[lambda x: 1 - x[0]]
        ... )
        >>> problem.score([1, 2])
        Score(objective=5.0, violation=0.0)
        >>> problem.score([0.5, 0])
        Score(objective=0.25, violation=0.5)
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
        # Run ids depend on the names of these attributes, and on the order in which they are set.
        self.integers = frozen(sorted(set(integers)), np.int64)
        _round_inwards(box, self.integers)
        self.function = function
        self.gradient = gradient
        self.constraints = tuple(constraints)
        self.equalities = tuple(equalities)
        self.lower: Vector = frozen(box[:, 0])
        self.upper: Vector = frozen(box[:, 1])
        self.dimension = len(box)
        self.sense = sense
        self.optimum = optimum
        self.tolerance = tolerance
        self._lower, self._upper = box.T.tolist()  # as lists, for speed
        if constraints or equalities:  # a point that uses the tolerance may beat the optimum
            self.precision = max(self.precision, 100 * tolerance)
        self._plain = not (constraints or equalities or len(integers))  # it has only bounds

    def score(self, solution: Any) -> Score:
        """Work out a point's objective and violation.

        Args:
            solution: The point. The objective gets a copy of it.

        Returns:
            The objective, and the violation, which is 0 if the point is feasible.

        Raises:
            ValueError: If the point does not have one number for each variable.
        """
        objective = number(self.function(np.array(solution, float)))
        return Score(objective, self.violation(solution))

    def objective(self, solution: Any) -> float:
        """Call the objective alone, with no checks. This is what `run.evaluate` uses.

        Args:
            solution: The point.

        Returns:
            Whatever the objective returns.
        """
        return self.function(np.asarray(solution, float))

    def violation(self, solution: Any) -> float:
        """Measure how far a point is from being feasible.

        Args:
            solution: The point.

        Returns:
            The sum of its distances to the bounds that it breaks, of its integer variables'
            distances to whole numbers, and of the amounts by which it misses constraints and
            equalities. An amount within `tolerance` counts as 0. NaN gives infinity.

        Raises:
            ValueError: If the point does not have one number for each variable.
            TypeError: If a constraint returns None or complex numbers.
        """
        x = np.asarray(solution, float)
        if x.shape != self.lower.shape:
            raise ValueError(f"a point needs the shape ({self.dimension},), not {x.shape}")
        if self._plain and self.dimension <= _MAX_DIMENSION_FOR_LISTS:
            values = x.tolist()
            if all(map(le, self._lower, values)) and all(map(le, values, self._upper)):
                return 0.0
        total = np.abs(x - x.clip(self.lower, self.upper)).sum()
        total += np.abs(x[self.integers] - x[self.integers].round()).sum()
        misses = [constraint(x) for constraint in self.constraints]
        misses += [np.abs(equality(x)) for equality in self.equalities]
        for amounts in misses:
            if amounts is None or np.iscomplexobj(amounts):
                raise TypeError(f"a constraint returned {amounts!r:.100}, not real numbers")
            total += np.where(np.less_equal(amounts, self.tolerance), 0.0, amounts).sum()
        return np.inf if np.isnan(total) else float(total)

    def encode(self, solution: Any) -> list[float]:
        """Copy a point into the form in which it is stored.

        Args:
            solution: The point.

        Returns:
            A list of floats.
        """
        return np.asarray(solution, float).tolist()

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View | None:
        """Picture points on a contour map of the objective, blank where a constraint is broken.

        Args:
            solution: The point to mark as the best.
            others: The best points of other runs.

        Returns:
            The picture, or None unless the problem has exactly two variables.
        """
        if self.dimension != 2:
            return None
        xs, ys = np.linspace(self.lower, self.upper, self._affordable_grid_side(solution)).T
        heights = np.empty((len(ys), len(xs)))
        for row, y in enumerate(ys):
            heights[row] = [self._height_on_map(np.array([x, y])) for x in xs]
        return View(
            field=(xs, ys, np.where(np.isfinite(heights), heights, np.nan)),
            points=np.array([solution, *others]),
            marks=np.array([solution]),
            caption="each run's best point; the star is the best of all",
        )

    def _affordable_grid_side(self, solution: Any) -> int:
        """Time one evaluation, and return the side of a square grid that takes a few seconds."""
        began = time.perf_counter()
        self.score(solution)
        evaluations = _VIEW_SECONDS / (time.perf_counter() - began)
        return int(np.clip(np.sqrt(evaluations), _MIN_GRID_SIDE, _MAX_GRID_SIDE))

    def _height_on_map(self, point: Vector) -> float:
        if any(np.max(constraint(point)) > self.tolerance for constraint in self.constraints):
            return np.nan
        return number(self.function(point))


def check_features(problem: Problem, solver: str, *honoured: str) -> None:
    """Raise InputError if a continuous problem has a feature that the solver would ignore.

    Args:
        problem: The problem. One of any other class passes.
        solver: What the message calls the solver.
        *honoured: Those of "constraints", "equalities" and "integers" that the solver handles.
    """
    if not isinstance(problem, ContinuousProblem):
        return
    for feature in ("constraints", "equalities", "integers"):
        if len(getattr(problem, feature)) and feature not in honoured:
            others = " or SLSQP" if feature == "equalities" else ", boltzmann or random-search"
            raise InputError(
                f"{solver} cannot honour the problem's {feature}. "
                f"Try scipy with method = differential_evolution{others}."
            )


def _checked_box(bounds: ArrayLike) -> Vector:
    """Return the bounds as a new array, with a row of (lower, upper) for each variable."""
    try:
        box = np.array(bounds, float)
    except (TypeError, ValueError):
        box = np.empty(0)  # refused below, as any other wrong shape is
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise InputError("bounds must be one [lower, upper] pair per variable: [[-5, 5], [0, 1]]")
    if not np.isfinite(box).all():
        raise InputError("bounds must be finite")
    inverted = np.flatnonzero(box[:, 0] > box[:, 1])
    if inverted.size:
        i = inverted[0]
        raise InputError(f"bounds[{i}] = {box[i].tolist()} has lower above upper")
    return box


def _round_inwards(box: Vector, integers: Iterable[int]) -> None:
    """Make the bounds of the integer variables whole, in place."""
    for i in integers:
        if not 0 <= i < len(box):
            raise InputError(f"integers names variable {i}, but they run from 0 to {len(box) - 1}")
        box[i] = np.ceil(box[i, 0]), np.floor(box[i, 1])
        if box[i, 0] > box[i, 1]:
            raise InputError(f"bounds[{i}] holds no whole number")
