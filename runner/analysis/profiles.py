"""Cumulative measures over problems: ECDF, AOCC, performance profile and data profile."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner.analysis.data import SweepData
from runner.analysis.hitting import expected_running_time, hitting_times

TARGETS_PER_DECADE = 5


class Steps(NamedTuple):
    """A curve that rises from 0 by `share` at each of the unsorted `at`."""

    at: Vector
    share: Vector

    def __call__(self, x: Vector) -> Vector:
        return np.bincount(np.searchsorted(x, self.at), self.share, len(x) + 1).cumsum()[:-1]


def is_absolute(data: SweepData) -> bool:
    """COCO's targets are distances from the optimum; a tour's length needs relative ones."""
    return all(problem["continuous"] for problem in data.problems)


def ecdf_bounds(data: SweepData, bounds: tuple[float, float] | None) -> tuple[float, float]:
    low, high = bounds or ((1e-8, 1e2) if is_absolute(data) else (1e-4, 1.0))
    if not 0 < low < high < np.inf:
        raise InputError("the bounds of the targets must be positive, the lower one first")
    return low, high


def ecdf(data: SweepData, x: str, bounds: tuple[float, float]) -> list[Steps]:
    """Per configuration, the share of (problem, run, target) triples hit."""
    low, high = np.log10(bounds)
    targets = np.logspace(low, high, 1 + max(1, round(TARGETS_PER_DECADE * (high - low))))
    points = data.points
    cost, problem, row = (points[name].to_numpy() for name in ("cost", "problem", "row"))
    distance = cost - data.reference[problem]
    if not is_absolute(data):
        distance /= data.scale(data.reference)[problem]
    hit = len(targets) - np.searchsorted(targets * (1 + 1e-12), distance)
    new = np.where(np.diff(row, prepend=-1) == 0, np.diff(hit, prepend=0), hit)
    return _per_config(data, points.config.to_numpy(), points[x].to_numpy(), new / len(targets))


def aocc(curve: Steps, x: str, budget: float) -> float:
    """The ECDF's mean height over evaluations 1 to `budget`, or over that many seconds."""
    lasting = budget - np.maximum(curve.at - (x == "evaluations"), 0)
    return float((curve.share * np.maximum(lasting, 0)).sum() / budget)


def aocc_table(data: SweepData, x: str, bounds: tuple[float, float] | None) -> pd.DataFrame:
    bounds, budget = ecdf_bounds(data, bounds), longest(data, x)
    curves = ecdf(data, x, bounds)
    table = pd.DataFrame(
        {
            "configuration": [config["name"] for config in data.configs],
            "aocc": [aocc(curve, x, budget) for curve in curves],
            "targets_reached": [curve.share.sum() for curve in curves],
            "lower": bounds[0],
            "upper": bounds[1],
            x: budget,
        }
    )
    return table.sort_values("aocc", ascending=False, kind="stable").reset_index(drop=True)


def longest(data: SweepData, x: str) -> float:
    if not data.runs[x].max() > 0:
        raise InputError(f"no run has spent any {x}")
    return float(data.runs[x].max())


def performance_profile(data: SweepData, x: str, targets: Vector) -> list[Steps]:
    """Dolan and Moré (2002), with the ERT as the cost. Unsolved problems stay in the denominator."""
    shape = len(data.problems), len(data.configs)
    hits = hitting_times(data, targets)[x]
    cell = data.runs.problem * shape[1] + data.runs.config
    cost = expected_running_time(cell, shape[0] * shape[1], hits, data.runs[x]).reshape(shape)
    return ratios_to_best(np.maximum(cost, 1 if x == "evaluations" else 1e-9))


def ratios_to_best(cost: Vector) -> list[Steps]:
    """From costs by problem and configuration."""
    with np.errstate(invalid="ignore"):
        ratios = (cost / cost.min(axis=1, keepdims=True)).T
    solved = [row[np.isfinite(row)] for row in ratios]
    return [Steps(row, np.full(len(row), 1 / len(cost))) for row in solved]


def data_profile(data: SweepData, tolerance: float) -> list[Steps]:
    """Moré and Wild (2009). A problem's f0 is the median of its runs' first values."""
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be from 0 to below 1, not {tolerance}")
    finite = data.points[np.isfinite(data.points.cost)]
    starts = finite.drop_duplicates("row").groupby("problem").cost.median()
    f0 = starts.reindex(range(len(data.problems))).to_numpy()
    goal = data.best_found + tolerance * (f0 - data.best_found)
    solved = finite[finite.cost <= goal[finite.problem]].drop_duplicates("row")
    gradient = np.array([problem["dimension"] + 1 for problem in data.problems])
    at = solved.evaluations.to_numpy() / gradient[solved.problem]
    return _per_config(data, solved.config.to_numpy(), at, np.ones(len(at)))


def _per_config(data: SweepData, config: Vector, at: Vector, weight: Vector) -> list[Steps]:
    """Each run's weights add up to at most 1; divide by the configuration's runs."""
    runs = np.bincount(data.runs.config, minlength=len(data.configs))
    order = np.flatnonzero(weight)
    order = order[np.argsort(config[order], kind="stable")]
    parts = np.split(order, np.searchsorted(config[order], np.arange(1, len(runs))))
    return [Steps(at[part], weight[part] / n) for part, n in zip(parts, runs, strict=True)]
