"""Plots of how runs went: convergence, and series from `run.log`."""

from typing import Any

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError, choose
from algorithms.core.problem import Vector
from runner.analysis.judged import Judged
from runner.analysis.plots.charts import Axis, Line, Lines, Plot, spans_decades
from runner.analysis.plots.scales import ValueScale, cost_grid, shown_configs, shown_problems
from runner.analysis.quantiles import between, group_quantiles
from storage import arrays

_QUARTILES = [0.5, 0.25, 0.75]
_BAND = "Median over runs, with a band between the quartiles."
_MAX_SERIES_RUNS = 50


def convergence(data: Judged, *, x: str | None = None) -> Plot:
    plot, x = Plot([], [_BAND]), x or data.axis
    has_bounds = "bound" in series_names(data)
    cuts = data.points.groupby(["problem", "config"]).indices
    spent, row, cost = (data.points[name].to_numpy() for name in (x, "row", "cost"))
    configs = shown_configs(data, plot.notes)
    for problem in shown_problems(data, plot.notes):
        runs = data.runs[data.runs.problem == problem]
        points = {config: cuts.get((problem, config), np.empty(0, int)) for config in configs}
        if not any(map(len, points.values())):
            plot.notes.append(
                f"No run found a feasible solution of {data.problems[problem]['name']}."
            )
            continue
        start = min(spent[at].min(initial=np.inf) for at in points.values())
        start = max(start, 1 if x == "evaluations" else 1e-6)
        grid = cost_grid(start, runs[x].max())
        curves, bounds = {}, {}
        for style, config in enumerate(configs):
            own, at = runs[runs.config == config], points[config]
            if len(own):
                curves[style] = _best_so_far(
                    grid, len(own), own.index.searchsorted(row[at]), spent[at], cost[at]
                )
            if has_bounds and len(own) and (bound := _bounds(data, own, x, grid)) is not None:
                bounds[style] = bound
        scale = ValueScale(data, problem, [*curves.values(), *bounds.values()], plot.notes, True)
        names = [data.configs[config]["name"] for config in configs]
        lines = [Line(names[style], style, grid, *scale(curve)) for style, curve in curves.items()]
        if any(np.isnan(line.y[-1]) for line in lines):
            plot.notes.append("A line is missing where most runs failed or had nothing feasible.")
        lines += [Line("", style, grid, scale(y), look="guide") for style, y in bounds.items()]
        plot.notes.append("Thin dotted lines are the median proven bounds." * bool(bounds))
        plot.panels.append(Lines(data.problems[problem]["name"], Axis(x, True), scale.axis, lines))
    if not plot.panels:
        raise InputError("no run found a feasible solution")
    return plot


def _best_so_far(grid: Vector, runs: int, run: Any, at: Vector, cost: Vector) -> Vector:
    best = np.full((len(grid) + 1, runs), np.inf)
    np.minimum.at(best.ravel(), np.searchsorted(grid, at) * runs + run, cost)
    return _quartiles(np.minimum.accumulate(best[:-1]))


def _bounds(data: Judged, runs: pd.DataFrame, x: str, grid: Vector) -> Vector | None:
    """The median of the best bound so far, as a cost."""
    ids = np.unique(runs.id[:_MAX_SERIES_RUNS])
    found = np.concatenate(list(arrays.metric(data.store, ids.tolist(), "bound")))
    found = found[np.isfinite(found[x]) & np.isfinite(found["value"])]
    if not len(found):
        return None
    costs = data.sign[runs.problem.iloc[0]] * found["value"]
    return -_best_so_far(grid, len(ids), np.searchsorted(ids, found["run"]), found[x], -costs)[0]


def _quartiles(table: Vector) -> Vector:
    table = np.sort(table, axis=1)
    places = np.array(_QUARTILES) * (table.shape[1] - 1)
    return between(
        table[:, np.floor(places).astype(int)], table[:, np.ceil(places).astype(int)], places % 1
    ).T


def series_names(data: Judged) -> list[str]:
    sample = data.runs.groupby(["problem", "config"]).head(3)
    return arrays.metric_names(data.store, sample.id.tolist())


def series(data: Judged, *, name: str | None = None, x: str | None = None) -> Plot:
    names = series_names(data)
    if not names:
        raise InputError("no run has logged a series; solvers do that with run.log(name=value)")
    if not name and len(names) > 1:
        raise InputError(f"choose a series with --name: {', '.join(names)}")
    name = choose(name or names[0], names, "series")
    plot = Plot([], [_BAND])
    configs = shown_configs(data, plot.notes)
    for problem in shown_problems(data, plot.notes):
        lines, label = [], "evaluations"
        for style, config in enumerate(configs):
            ids = data.runs.id[(data.runs.problem == problem) & (data.runs.config == config)]
            if len(ids) > _MAX_SERIES_RUNS:
                plot.notes.append(f"Of the first {_MAX_SERIES_RUNS} runs.")
            ids = sorted(set(ids[:_MAX_SERIES_RUNS]))
            found = np.concatenate(list(arrays.metric(data.store, ids, name)))
            if len(found):
                # A solver that counts no evaluations still logs in order.
                label = x or data.axis
                label = label if (found[label] > 0).any() else "step"
                found = found[np.isfinite(found[label])]
                lines.append(Line(data.configs[config]["name"], style, *_aligned(found, label)))
        if lines:
            values = np.concatenate([line.y for line in lines])
            y = Axis(name, spans_decades(values))
            plot.panels.append(Lines(data.problems[problem]["name"], Axis(label), y, lines))
    if not plot.panels:
        raise InputError(f"none of the runs shown has logged '{name}'; narrow them with --where")
    return plot


def _aligned(found: arrays.Array, x: str) -> tuple[Vector, Vector, Vector, Vector]:
    """A grid, and the quartiles there of the runs that were going at that point."""
    grid = np.unique(found[x])
    grid = grid[np.unique(np.linspace(0, len(grid) - 1, 300).round().astype(int))]
    runs = np.split(found, np.flatnonzero(np.diff(found["run"])) + 1)
    values = [
        np.where(
            (run[x][0] <= grid) & (grid <= run[x][-1]),
            run["value"][np.searchsorted(run[x], grid, "right") - 1],
            np.nan,
        )
        for run in runs
    ]
    places = np.tile(np.arange(len(grid)), len(runs))
    quartiles = group_quantiles(places, np.concatenate(values), len(grid), _QUARTILES)
    median, low, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
    return grid, median, low, high
