"""The plots of how runs went: convergence, and the series that solvers log with `run.log`.

Each has a panel for each problem, and there a line for each configuration: the median of its runs,
with a band between the quartiles. Runs improve at different moments, so they are first read off at
the points of a common *grid*. `x` is the unit of that grid, "evaluations" or "seconds".

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

from typing import Any

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError, choose
from algorithms.core.problem import Vector
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.quantiles import row_quartiles
from runner.analysis.cells.study import CELL
from runner.analysis.plots.charts import Axis, Line, Lines, Plot, spans_decades
from runner.analysis.plots.scales import (
    ValueScale,
    least_effort,
    log_grid,
    shown_configs,
    shown_problems,
)
from storage import arrays

_BAND = "Median over runs, with a band between the quartiles."
_MAX_SERIES_RUNS = 50
_MAX_SERIES_POINTS = 300
_RUNS_ASKED_FOR_NAMES = 3


def convergence(cells: Cells, *, x: str | None = None) -> Plot:
    """Plot each configuration's best value so far, and any bounds that it has proven."""
    plot = Plot([], [_BAND])
    x = x or cells.axis
    has_bounds = "bound" in series_names(cells)
    configs = shown_configs(cells, plot.notes)
    # Plain arrays and places in them, as there may be millions of points.
    spent, row, cost = (cells.points[name].to_numpy() for name in (x, "row", "cost"))
    points_of = cells.points.groupby(CELL).indices
    runs_of = cells.runs.groupby(CELL).indices
    for problem, title in shown_problems(cells, plot.notes):
        points = {
            config: points_of.get((problem, config), np.empty(0, int)) for _, config, _ in configs
        }
        start = min(spent[own].min(initial=np.inf) for own in points.values())
        if start == np.inf:
            plot.notes.append(f"No run found a feasible solution of {title}.")
            continue
        end = cells.runs[x][cells.runs.problem == problem].max()
        grid = log_grid(max(start, least_effort(x)), end)
        lines = []
        for style, config, name in configs:
            if (problem, config) not in runs_of:
                continue
            runs = cells.runs.iloc[runs_of[problem, config]]
            own = points[config]
            best = _best_so_far(grid, runs.index, row[own], spent[own], cost[own])
            if cells.pooled:  # runs that share a seed are one observation
                best = pd.DataFrame(best.T, runs.seed).groupby("seed").median().to_numpy().T
            lines.append(Line(name, style, grid, *row_quartiles(best)))
            if has_bounds:
                lines += _bound_line(cells, runs, x, grid, style)
        plot.panels.append(_panel(cells, problem, title, Axis(x, log=True), lines, plot.notes))
    if not plot.panels:
        raise InputError("no run found a feasible solution")
    return plot


def _panel(
    cells: Cells, problem: int, title: str, x: Axis, lines: list[Line], notes: list[str]
) -> Lines:
    """Return the problem's panel, with the lines' costs turned into objectives or gaps.

    Lines without a name are bounds, and come last.
    """
    costs = [y for line in lines for y in (line.y, line.low, line.high) if y is not None]
    scale = ValueScale(cells, problem, costs, notes, of_cost=True)
    lines = [_scaled(line, scale) for line in lines]
    if any(np.isnan(line.y[-1]) for line in lines if line.name):
        notes.append("A line is missing where most runs failed or had nothing feasible.")
    if not all(line.name for line in lines):
        notes.append("Thin dotted lines are the median proven bounds.")
    return Lines(title, x, scale.axis, sorted(lines, key=lambda line: not line.name))


def _scaled(line: Line, scale: ValueScale) -> Line:
    if line.low is None or line.high is None:
        return line._replace(y=scale(line.y))
    return line._replace(y=scale(line.y), low=scale(line.low), high=scale(line.high))


def _best_so_far(grid: Vector, runs: Any, run: Any, at: Vector, cost: Vector) -> Vector:
    """Return the least cost so far, with a row for each point of the grid and a column for each run.

    `runs` is sorted. `run`, `at` and `cost` say for each trace point whose it is, when, and how good.
    """
    best = np.full((len(grid) + 1, len(runs)), np.inf)  # the last row takes points beyond the grid
    flat_places = np.searchsorted(grid, at) * len(runs) + np.searchsorted(runs, run)
    np.minimum.at(best.ravel(), flat_places, cost)
    return np.minimum.accumulate(best[:-1])


def _bound_line(cells: Cells, runs: pd.DataFrame, x: str, grid: Vector, style: int) -> list[Line]:
    """Return a line for the median of the runs' best bounds so far, as costs, or none if they have none."""
    ids = np.unique(runs.id[:_MAX_SERIES_RUNS])
    found = np.concatenate(list(arrays.metric(cells.store, ids.tolist(), "bound")))
    found = found[np.isfinite(found[x]) & np.isfinite(found["value"])]
    costs = cells.problems.sign[runs.problem.iloc[0]] * found["value"]
    # The best bound is the highest, so they are negated on the way in and out.
    median, _, _ = -row_quartiles(_best_so_far(grid, ids, found["run"], found[x], -costs))
    return [Line("", style, grid, median, look="guide")] if len(found) else []


def series_names(cells: Cells) -> list[str]:
    """Return the names of the series that the first few runs of any cell have logged."""
    runs = cells.runs.groupby(CELL).head(_RUNS_ASKED_FOR_NAMES)
    return arrays.metric_names(cells.store, runs.id.tolist())


def series(cells: Cells, *, name: str | None = None, x: str | None = None) -> Plot:
    """Plot the logged series of this name, which may be left out if there is only one."""
    name = _chosen_series(cells, name)
    x = x or cells.axis
    plot = Plot([], [_BAND])
    configs = shown_configs(cells, plot.notes)
    ids = cells.runs.groupby(CELL).id.unique()
    if ids.map(len).max() > _MAX_SERIES_RUNS:
        plot.notes.append(f"Of the first {_MAX_SERIES_RUNS} runs.")
    for problem, title in shown_problems(cells, plot.notes):
        lines = []
        unit = x
        for style, config, legend in configs:
            own = np.sort(ids.get((problem, config), [])[:_MAX_SERIES_RUNS]).tolist()
            found = np.concatenate(list(arrays.metric(cells.store, own, name)))
            if len(found):
                # A solver that counts no evaluations still logs in order.
                unit = x if (found[x] > 0).any() else "step"
                lines.append(Line(legend, style, *_aligned(found[np.isfinite(found[unit])], unit)))
        if lines:
            y = Axis(name, spans_decades(np.concatenate([line.y for line in lines])))
            plot.panels.append(Lines(title, Axis(unit), y, lines))
    if not plot.panels:
        raise InputError(f"none of the runs shown has logged '{name}'; narrow them with --where")
    return plot


def _chosen_series(cells: Cells, name: str | None) -> str:
    names = series_names(cells)
    if not names:
        raise InputError("no run has logged a series; solvers do that with run.log(name=value)")
    if not name and len(names) > 1:
        raise InputError(f"choose a series with --name: {', '.join(names)}")
    return choose(name or names[0], names, "series")


def _aligned(found: arrays.Array, x: str) -> tuple[Vector, Vector, Vector, Vector]:
    """Return a grid, and at each point the median and quartiles of the runs that were going then.

    `found` has the logged points of all the runs, one run after another.
    """
    grid = np.unique(found[x])
    grid = grid[np.unique(np.linspace(0, len(grid) - 1, _MAX_SERIES_POINTS).round().astype(int))]
    values = []
    for run in np.split(found, np.flatnonzero(np.diff(found["run"])) + 1):
        latest = run["value"][np.searchsorted(run[x], grid, "right") - 1]
        values.append(np.where((run[x][0] <= grid) & (grid <= run[x][-1]), latest, np.nan))
    quartiles = row_quartiles(np.transpose(values))
    median, low, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
    return grid, median, low, high
