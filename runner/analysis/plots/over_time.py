"""Plots of how runs went: convergence, and series from `run.log`."""

from typing import Any

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError, choose
from algorithms.core.problem import Vector
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.quantiles import row_quartiles
from runner.analysis.cells.study import CELL
from runner.analysis.plots.charts import Axis, Line, Lines, Plot, spans_decades
from runner.analysis.plots.scales import ValueScale, cost_grid, shown_configs, shown_problems
from storage import arrays

_BAND = "Median over runs, with a band between the quartiles."
_MAX_SERIES_RUNS = 50


def convergence(cells: Cells, *, x: str | None = None) -> Plot:
    """Each cell's best value so far, and any proven bounds, in a panel for each problem."""
    plot, x = Plot([], [_BAND]), x or cells.axis
    has_bounds = "bound" in series_names(cells)
    configs = shown_configs(cells, plot.notes)
    points_of, runs_of = cells.points.groupby(CELL).indices, cells.runs.groupby(CELL).indices
    spent, row, cost = (cells.points[name].to_numpy() for name in (x, "row", "cost"))
    for problem, title in shown_problems(cells, plot.notes):
        points = {c: points_of.get((problem, c), np.empty(0, int)) for _, c, _ in configs}
        if (start := min(spent[at].min(initial=np.inf) for at in points.values())) == np.inf:
            plot.notes.append(f"No run found a feasible solution of {title}.")
            continue
        end = cells.runs[x][cells.runs.problem == problem].max()
        grid, lines = cost_grid(max(start, 1 if x == "evaluations" else 1e-6), end), []
        for style, config, name in (shown for shown in configs if (problem, shown[1]) in runs_of):
            own, at = cells.runs.iloc[runs_of[problem, config]], points[config]
            best = _best_so_far(grid, own.index, row[at], spent[at], cost[at])
            if cells.pooled:
                best = pd.DataFrame(best.T, own.seed).groupby("seed").median().to_numpy().T
            lines.append(Line(name, style, grid, *row_quartiles(best)))
            if has_bounds:
                lines += _bound_line(cells, own, x, grid, style)
        plot.panels.append(_panel(cells, problem, title, Axis(x, True), lines, plot.notes))
    if not plot.panels:
        raise InputError("no run found a feasible solution")
    return plot


def _panel(
    cells: Cells, problem: int, title: str, x: Axis, lines: list[Line], notes: list[str]
) -> Lines:
    """From lines of costs."""
    curves = [
        np.array([y for y in (line.y, line.low, line.high) if y is not None]) for line in lines
    ]
    scale = ValueScale(cells, problem, curves, notes, of_cost=True)
    lines = [
        line._replace(**dict(zip(("y", "low", "high"), scale(curve), strict=False)))
        for line, curve in zip(lines, curves, strict=True)
    ]
    if any(np.isnan(line.y[-1]) for line in lines if line.name):
        notes.append("A line is missing where most runs failed or had nothing feasible.")
    if not all(line.name for line in lines):
        notes.append("Thin dotted lines are the median proven bounds.")
    return Lines(title, x, scale.axis, sorted(lines, key=lambda line: not line.name))


def _best_so_far(grid: Vector, runs: Any, run: Any, at: Vector, cost: Vector) -> Vector:
    """A row for each point of the grid and a column for each of the sorted `runs`, from their points."""
    best = np.full((len(grid) + 1, len(runs)), np.inf)
    places = np.searchsorted(grid, at) * len(runs) + np.searchsorted(runs, run)
    np.minimum.at(best.ravel(), places, cost)
    return np.minimum.accumulate(best[:-1])


def _bound_line(cells: Cells, runs: pd.DataFrame, x: str, grid: Vector, style: int) -> list[Line]:
    """The median of the best bound so far, as a cost, if these runs have any."""
    ids = np.unique(runs.id[:_MAX_SERIES_RUNS])
    found = np.concatenate(list(arrays.metric(cells.store, ids.tolist(), "bound")))
    found = found[np.isfinite(found[x]) & np.isfinite(found["value"])]
    costs = cells.problems.sign[runs.problem.iloc[0]] * found["value"]
    median = -row_quartiles(_best_so_far(grid, ids, found["run"], found[x], -costs))[0]
    return [Line("", style, grid, median, look="guide")] if len(found) else []


def series_names(cells: Cells) -> list[str]:
    """Of the series that the first few runs of any cell have logged."""
    return arrays.metric_names(cells.store, cells.runs.groupby(CELL).head(3).id.tolist())


def series(cells: Cells, *, name: str | None = None, x: str | None = None) -> Plot:
    """A series that solvers logged, in a panel for each problem."""
    if not (names := series_names(cells)):
        raise InputError("no run has logged a series; solvers do that with run.log(name=value)")
    if not name and len(names) > 1:
        raise InputError(f"choose a series with --name: {', '.join(names)}")
    name, plot = choose(name or names[0], names, "series"), Plot([], [_BAND])
    configs, ids = shown_configs(cells, plot.notes), cells.runs.groupby(CELL).id.unique()
    if ids.map(len).max() > _MAX_SERIES_RUNS:
        plot.notes.append(f"Of the first {_MAX_SERIES_RUNS} runs.")
    for problem, title in shown_problems(cells, plot.notes):
        lines, label = [], "evaluations"
        for style, config, legend in configs:
            own = np.sort(ids.get((problem, config), [])[:_MAX_SERIES_RUNS]).tolist()
            if len(found := np.concatenate(list(arrays.metric(cells.store, own, name)))):
                # A solver that counts no evaluations still logs in order.
                label = (x or cells.axis) if (found[x or cells.axis] > 0).any() else "step"
                lines.append(
                    Line(legend, style, *_aligned(found[np.isfinite(found[label])], label))
                )
        if lines:
            y = Axis(name, spans_decades(np.concatenate([line.y for line in lines])))
            plot.panels.append(Lines(title, Axis(label), y, lines))
    if not plot.panels:
        raise InputError(f"none of the runs shown has logged '{name}'; narrow them with --where")
    return plot


def _aligned(found: arrays.Array, x: str) -> tuple[Vector, Vector, Vector, Vector]:
    """A grid, and the quartiles there of the runs that were going at that point."""
    grid = np.unique(found[x])
    grid = grid[np.unique(np.linspace(0, len(grid) - 1, 300).round().astype(int))]
    values = []
    for run in np.split(found, np.flatnonzero(np.diff(found["run"])) + 1):
        latest = run["value"][np.searchsorted(run[x], grid, "right") - 1]
        values.append(np.where((run[x][0] <= grid) & (grid <= run[x][-1]), latest, np.nan))
    quartiles = row_quartiles(np.transpose(values))
    median, low, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
    return grid, median, low, high
