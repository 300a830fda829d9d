"""The plots of how runs ended: box plots, and the response to one or two parameters.

Each has a panel for each problem. A run *counts* if it has a feasible result under the measure,
and otherwise its value is infinite. A parameter's *levels* are its distinct values, or ranges of them.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError, choose
from algorithms.core.problem import Vector
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.names import show_value
from runner.analysis.cells.quantiles import quantiles
from runner.analysis.cells.selection import parameter_names, pool
from runner.analysis.cells.study import CELL
from runner.analysis.plots.charts import Axis, Boxes, HeatMap, Line, Lines, Plot, spans_decades
from runner.analysis.plots.scales import MAX_LINES, ValueScale, shown_configs, shown_problems

# With more values than the first of each pair, a parameter is cut into as many ranges as the second.
_LINE_LEVELS = 48, 12
_HEAT_MAP_LEVELS = 12, 6


class _Levels(NamedTuple):
    """A parameter's axis, the position of each level on it, and each configuration's level."""

    axis: Axis
    positions: Vector
    of_config: pd.Series


def box(cells: Cells) -> Plot:
    """Plot a box for each configuration, in a panel for each problem."""
    plot = Plot([], ["Boxes span the quartiles, and whiskers the range of the runs that count."])
    configs = shown_configs(cells, plot.notes, 2 * MAX_LINES)
    cells = _on_one_axis(cells)
    counted = cells.observations.counted
    keys = [cells.observations[key] for key in CELL]
    lost = (counted == np.inf).groupby(keys).sum()
    # A box ends at the worst run that counts, and there is none if the median does not count.
    worst = counted.where(counted < np.inf).groupby(keys).max()
    numbers = quantiles(counted.groupby(keys), [0, 0.25, 0.5, 0.75, 1])
    numbers = numbers.clip(upper=worst, axis=0).where(numbers[0.5] < np.inf, axis=0)
    lack = "not feasible" if cells.measure.of_cost else "left out"
    for problem, title in shown_problems(cells, plot.notes):
        boxes = numbers.loc[problem].reindex([config for _, config, _ in configs]).to_numpy()
        scale = ValueScale(cells, problem, [boxes], plot.notes)
        names = []
        for _, config, name in configs:
            count = lost.get((problem, config))
            names.append(f"{name} ({count} {lack})" if count else name)
        plot.panels.append(Boxes(title, scale.axis, names, list(np.sort(scale(boxes)))))
    return plot


def varying_parameters(cells: Cells) -> list[str]:
    """Return the names of the parameters that have several values under one label."""

    def varies(name: str) -> bool:
        configs = cells.configs.itertuples()
        seen = {(c.label, repr(c.params[name])) for c in configs if name in c.params}
        return len(seen) > len({label for label, _ in seen})

    return list(filter(varies, parameter_names(cells)))


def response(cells: Cells, *, parameters: Sequence[str] | str = ()) -> Plot:
    """Plot the measure against `parameters`: a line for one, and a heat map for two.

    By default they are those that vary. Other parameters are pooled, as `--by` pools them.
    """
    words = (parameters if isinstance(parameters, str) else ",".join(parameters)).split(",")
    names = [choose(word, parameter_names(cells), "parameter") for word in words if word]
    names = names or varying_parameters(cells)
    if not names:
        raise InputError("no parameter varies in this sweep")
    if len(names) > 2:
        raise InputError(f"choose one or two parameters with -p: {', '.join(names)}")
    lacking = cells.configs.params.map(lambda params: not params.keys() >= set(names))
    if lacking.all():
        raise InputError(f"no solver has both {' and '.join(names)}; choose one with -p")
    cells = _on_one_axis(cells.without("config", lacking, f"lack {' or '.join(names)}"))
    what = f"The {cells.measure.summed_by} over any other parameters, and then over seeds"
    plot = Plot([], [f"{what}; a value is missing where most runs did not count.", *cells.notes])
    if len(names) == 1:
        _add_lines(plot, cells, names[0])
    else:
        _add_heat_maps(plot, cells, names[0], names[1])
    return plot


def _on_one_axis(cells: Cells) -> Cells:
    """Under a measure that is one number. Where that is the cost, each panel picks its own scale."""
    plain = cells.plain
    return replace(plain, measure=cells.measure) if plain.measure.of_cost else plain


def _add_lines(plot: Plot, cells: Cells, parameter: str) -> None:
    """Add a panel for each problem, with a line for each label."""
    axis, positions, level = _levels(cells, parameter, plot.notes, for_lines=True)
    labels = cells.configs.label
    shown = labels[cells.order].unique()[:MAX_LINES]
    pooled = pool(cells, list(zip(labels, level, strict=True)))
    curves = quantiles(pooled.observations.groupby(CELL).counted, [0.25, 0.75])
    curves.insert(0, "middle", pooled.table.counted)
    for problem, title in shown_problems(cells, plot.notes):
        own = curves.loc[problem].sort_index(key=lambda configs: level[configs])
        scale = ValueScale(cells, problem, [own.to_numpy()], plot.notes)
        lines = []
        for style, label in enumerate(shown):
            curve = own[labels[own.index] == label]
            middle, low, high = scale(curve.to_numpy().T)
            lines.append(Line(label, style, positions[level[curve.index]], middle, low, high))
        plot.panels.append(Lines(title, axis, scale.axis, lines, steps=False))


def _add_heat_maps(plot: Plot, cells: Cells, across: str, upwards: str) -> None:
    """Add a panel for each problem, with a square for each pair of the two parameters' levels."""
    x, _, column = _levels(cells, across, plot.notes, for_lines=False)
    y, _, row = _levels(cells, upwards, plot.notes, for_lines=False)
    pooled = pool(cells, list(zip(row, column, strict=True)))
    for problem, title in shown_problems(cells, plot.notes):
        own = pooled.table.counted[problem]
        z = np.full((len(y.ticks), len(x.ticks)), np.nan)
        z[row[own.index], column[own.index]] = own
        scale = ValueScale(cells, problem, [z], plot.notes)
        plot.panels.append(HeatMap(title, x, y, scale(z), scale.axis, scale.lower_is_better))


def _levels(cells: Cells, name: str, notes: list[str], for_lines: bool) -> _Levels:
    """Return a parameter's levels. Lines get an axis of numbers if they can, and heat maps named ticks."""
    values = [params[name] for params in cells.configs.params]
    if not all(type(value) in (int, float) for value in values):
        ticks = list(dict.fromkeys(map(show_value, sorted(values, key=_numbers_first))))
        places = pd.Series(
            [ticks.index(show_value(value)) for value in values], cells.configs.index
        )
        return _Levels(Axis(name, ticks=ticks), np.arange(len(ticks), dtype=float), places)
    positions, level = np.unique(np.array(values, float), return_inverse=True)
    log = spans_decades(positions)
    most, ranges = _LINE_LEVELS if for_lines else _HEAT_MAP_LEVELS
    if len(positions) > most:  # sampled, or a very fine grid
        spaced = np.geomspace if log else np.linspace
        edges_and_middles = spaced(positions[0], positions[-1], 2 * ranges + 1)
        positions = edges_and_middles[1::2]
        level = np.searchsorted(edges_and_middles[2:-1:2], values)
        notes.append(
            f"The values of {name} are pooled into {ranges} ranges, named by their middles."
        )
    ticks = [f"{p:.0f}" if 999 < abs(p) < 1e7 else f"{p:.3g}" for p in positions]
    axis = Axis(name, log) if for_lines else Axis(name, ticks=ticks)
    return _Levels(axis, positions, pd.Series(level, cells.configs.index))


def _numbers_first(value: Any) -> tuple[int, Any]:
    return (0, value) if type(value) in (int, float) else (1, repr(value))
