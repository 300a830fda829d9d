"""Curves that sum up all problems: the ECDF with its area, performance profiles and data profiles.

Each curve is one configuration's, and rises from 0 towards 1 as more effort is allowed. The ECDF
counts the targets that runs have reached, as COCO does. AOCC is its mean height over the budget.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner import outcomes
from runner.analysis.cells.cells import Cells

TARGETS_PER_DECADE = 5
_ERROR_BOUNDS = 1e-8, 1e2
_GAP_BOUNDS = 1e-4, 1.0


class Steps(NamedTuple):
    """A curve that rises from 0 by `share` at each of the unsorted `at`."""

    at: Vector
    share: Vector

    def __call__(self, x: Vector) -> Vector:
        """Return the curve's height at each of the ascending `x`."""
        return np.bincount(np.searchsorted(x, self.at), self.share, len(x) + 1).cumsum()[:-1]


Curves = dict[int, Steps]
"""A curve for each configuration, by its number."""


class Ecdf(NamedTuple):
    """The share of (problem, run, target) triples that have been reached, over time.

    Attributes:
        curves: That share for each configuration.
        areas: Each curve's mean height up to `budget`, which is its AOCC.
        bounds: The hardest and the easiest target.
        budget: The most that any run spent.
        absolute: Whether the targets are distances from the optimum, as in COCO. Problems that
            are not continuous, such as tours, get relative gaps instead.
    """

    curves: Curves
    areas: dict[int, float]
    bounds: tuple[float, float]
    budget: float
    absolute: bool


def ecdf(cells: Cells, x: str, bounds: tuple[float, float] | None = None) -> Ecdf:
    """Return the ECDF over `x`, "evaluations" or "seconds", with log-spaced targets between the bounds."""
    points = cells.points
    budget = float(cells.runs[x].max())
    absolute = bool(cells.problems.continuous.all())
    low, high = bounds or (_ERROR_BOUNDS if absolute else _GAP_BOUNDS)
    if not 0 < low < high < np.inf:
        raise InputError("the bounds of the targets must be positive, the lower one first")
    if not budget > 0:
        raise InputError(f"no run has spent any {x}")
    targets = np.geomspace(low, high, 1 + max(1, round(TARGETS_PER_DECADE * np.log10(high / low))))
    newly_reached = _newly_reached(cells, targets, absolute)
    curves = _per_config(cells, points.config, points[x], newly_reached / len(targets))
    start = 1 if x == "evaluations" else 0  # a hit at the first evaluation counts throughout
    areas = {}
    for config, (at, share) in curves.items():
        held_for = budget - (at - start).clip(0, budget)
        areas[config] = float((share * held_for).sum() / budget)
    return Ecdf(curves, areas, (low, high), budget, absolute)


def _newly_reached(cells: Cells, targets: Vector, absolute: bool) -> Vector:
    """Return, for each of `cells.points`, how many targets its run first reached there."""
    row = cells.points.row.to_numpy()
    reference = cells.of_problem("reference").to_numpy()[row]
    is_absolute = cells.of_problem("absolute").to_numpy()[row] | absolute
    distance = outcomes.gap(cells.points.cost.to_numpy(), reference, is_absolute)
    reached = len(targets) - np.searchsorted(targets * (1 + 1e-12), distance)
    same_run_as_before = np.diff(row, prepend=-1) == 0
    return np.where(same_run_as_before, np.diff(reached, prepend=0), reached)


def performance_profile(costs: pd.DataFrame) -> Curves:
    """Return the share of problems solved within each multiple of the least cost (Dolan and Moré, 2002).

    `costs` has the effort to solve, problems by configurations. Unsolved problems, whose cost is
    infinite, stay in the denominator.
    """
    ratios = costs.div(costs.min(axis=1), axis=0)
    solved = {config: own[np.isfinite(own)].to_numpy() for config, own in ratios.items()}
    return {config: Steps(at, np.full(len(at), 1 / len(costs))) for config, at in solved.items()}


def data_profile(cells: Cells, tolerance: float) -> Curves:
    """Return the share of runs solved, over evaluations / (dimension + 1) (Moré and Wild, 2009).

    A run is solved once it is within `tolerance` of the way from the best value found back to f0,
    which is the median of the first values of the problem's runs.
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be from 0 to below 1, not {tolerance}")
    finite = cells.points[np.isfinite(cells.points.cost)]
    best = cells.problems.found
    f0 = finite.drop_duplicates("row").groupby("problem").cost.median()
    goal = best + tolerance * (f0 - best)
    solved = finite[finite.cost <= finite.problem.map(goal)].drop_duplicates("row")
    at = solved.evaluations / solved.problem.map(cells.problems.dimension + 1)
    return _per_config(cells, solved.config, at, np.ones(len(at)))


def _per_config(cells: Cells, config: pd.Series, at: pd.Series, weight: Vector) -> Curves:
    """Gather rises into a curve for each configuration. The arguments have a value for each rise.

    A run's weights add up to at most 1, so they are divided by the configuration's number of runs.
    """
    rises = pd.DataFrame({"config": config, "at": at, "weight": weight}, copy=False)[weight > 0]
    rows_of = rises.groupby("config").indices
    curves = {}
    for config, runs in cells.runs.config.value_counts().sort_index().items():
        own = rises.iloc[rows_of.get(config, [])]
        curves[config] = Steps(own["at"].to_numpy(), own.weight.to_numpy() / runs)
    return curves
