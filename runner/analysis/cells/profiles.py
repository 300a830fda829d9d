"""Cumulative measures over problems: ECDF, AOCC, performance profile and data profile."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner import outcomes
from runner.analysis.cells.cells import Cells

TARGETS_PER_DECADE = 5


class Steps(NamedTuple):
    """A curve that rises from 0 by `share` at each of the unsorted `at`."""

    at: Vector
    share: Vector

    def __call__(self, x: Vector) -> Vector:
        """Its height at each of the ascending `x`."""
        return np.bincount(np.searchsorted(x, self.at), self.share, len(x) + 1).cumsum()[:-1]


Curves = dict[int, Steps]
"""By configuration."""


class Ecdf(NamedTuple):
    """The share of (problem, run, target) triples hit, and its mean height up to `budget`."""

    curves: Curves
    areas: dict[int, float]
    bounds: tuple[float, float]
    budget: float
    absolute: bool
    """COCO's targets are distances from the optimum; a tour's length needs relative ones."""


def ecdf(cells: Cells, x: str, bounds: tuple[float, float] | None = None) -> Ecdf:
    """Over evaluations or seconds, as `x` says, with log-spaced targets between the bounds."""
    problems, points, budget = cells.problems, cells.points, float(cells.runs[x].max())
    absolute = bool(problems.continuous.all())
    low, high = bounds or ((1e-8, 1e2) if absolute else (1e-4, 1.0))
    if not 0 < low < high < np.inf:
        raise InputError("the bounds of the targets must be positive, the lower one first")
    if not budget > 0:
        raise InputError(f"no run has spent any {x}")
    targets = np.geomspace(low, high, 1 + max(1, round(TARGETS_PER_DECADE * np.log10(high / low))))
    row = points.row.to_numpy()
    reference, is_absolute = (
        cells.of_problem(c).to_numpy()[row] for c in ("reference", "absolute")
    )
    distance = outcomes.gap(points.cost.to_numpy(), reference, is_absolute | absolute)
    hit = len(targets) - np.searchsorted(targets * (1 + 1e-12), distance)
    new = np.where(np.diff(row, prepend=-1) == 0, np.diff(hit, prepend=0), hit)
    curves = _per_config(cells, points.config, points[x], new / len(targets))
    first = 1 if x == "evaluations" else 0
    areas = {
        config: float((share * (budget - (at - first).clip(0, budget))).sum() / budget)
        for config, (at, share) in curves.items()
    }
    return Ecdf(curves, areas, (low, high), budget, absolute)


def performance_profile(costs: pd.DataFrame) -> Curves:
    """Dolan and Moré (2002), from costs by problem and configuration.

    Unsolved problems, whose cost is infinite, stay in the denominator.
    """
    ratios = costs.div(costs.min(axis=1), axis=0)
    solved = {config: own[np.isfinite(own)].to_numpy() for config, own in ratios.items()}
    return {config: Steps(at, np.full(len(at), 1 / len(costs))) for config, at in solved.items()}


def data_profile(cells: Cells, tolerance: float) -> Curves:
    """Moré and Wild (2009). A problem's f0 is the median of its runs' first values."""
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be from 0 to below 1, not {tolerance}")
    finite, best = cells.points[np.isfinite(cells.points.cost)], cells.problems.found
    f0 = finite.drop_duplicates("row").groupby("problem").cost.median()
    goal = best + tolerance * (f0 - best)
    solved = finite[finite.cost <= finite.problem.map(goal)].drop_duplicates("row")
    at = solved.evaluations / solved.problem.map(cells.problems.dimension + 1)
    return _per_config(cells, solved.config, at, np.ones(len(at)))


def _per_config(cells: Cells, config: pd.Series, at: pd.Series, weight: Vector) -> Curves:
    """Each run's weights add up to at most 1; divide by the configuration's runs."""
    rises = pd.DataFrame({"config": config, "at": at, "weight": weight}, copy=False)[weight > 0]
    parts = {config: part for config, part in rises.groupby("config")}  # noqa: C416
    curves = {}
    for config, runs in cells.runs.config.value_counts().sort_index().items():
        own = parts.get(config, rises[:0])
        curves[config] = Steps(own["at"].to_numpy(), own.weight.to_numpy() / runs)
    return curves
