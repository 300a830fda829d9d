"""Plots of how runs ended: box plots, and the response to parameters."""

from collections.abc import Sequence
from dataclasses import replace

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

_MAX_LEVELS = 12
_BINS = 6


def box(cells: Cells) -> Plot:
    """A box for each cell, in a panel for each problem."""
    plot = Plot([], ["Boxes span the quartiles, and whiskers the range of the runs that count."])
    configs = shown_configs(cells, plot.notes, 2 * MAX_LINES)
    cells = _on_one_axis(cells)
    counted, keys = cells.observations.counted, [cells.observations[key] for key in CELL]
    lost = (counted == np.inf).groupby(keys).sum()
    # A box ends at the worst run that counts, and there is none if the median does not count.
    worst = counted.where(counted < np.inf).groupby(keys).max()
    numbers = quantiles(counted.groupby(keys), [0, 0.25, 0.5, 0.75, 1])
    numbers = numbers.clip(upper=worst, axis=0).where(numbers[0.5] < np.inf, axis=0)
    lack = "not feasible" if cells.measure.of_cost else "left out"
    for problem, title in shown_problems(cells, plot.notes):
        boxes = numbers.loc[problem].reindex([config for _, config, _ in configs]).to_numpy()
        scale = ValueScale(cells, problem, [boxes], plot.notes)
        names = [
            f"{name} ({count} {lack})" if (count := lost.get((problem, config))) else name
            for _, config, name in configs
        ]
        plot.panels.append(Boxes(title, scale.axis, names, list(np.sort(scale(boxes)))))
    return plot


def varying_parameters(cells: Cells) -> list[str]:
    """Those that have several values under one label."""

    def varies(name: str) -> bool:
        configs = cells.configs.itertuples()
        seen = {(c.label, repr(c.params[name])) for c in configs if name in c.params}
        return len(seen) > len({label for label, _ in seen})

    return list(filter(varies, parameter_names(cells)))


def response(cells: Cells, *, parameters: Sequence[str] | str = ()) -> Plot:
    """A line for one parameter and a heat map for two. The others are pooled, as `--by` pools them."""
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
    (_lines if len(names) == 1 else _heat_maps)(cells, names, plot)
    return plot


def _on_one_axis(cells: Cells) -> Cells:
    """Under a measure that is one number. Where that is the cost, each panel picks its own scale."""
    plain = cells.plain
    return replace(plain, measure=cells.measure) if plain.measure.of_cost else plain


def _lines(cells: Cells, names: list[str], plot: Plot) -> None:
    axis, positions, level = _levels(cells, names[0], plot, as_numbers=True)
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
            lines.append(
                Line(label, style, positions[level[curve.index]], *scale(curve.to_numpy().T))
            )
        plot.panels.append(Lines(title, axis, scale.axis, lines, steps=False))


def _heat_maps(cells: Cells, names: list[str], plot: Plot) -> None:
    (x, _, column), (y, _, row) = (_levels(cells, name, plot, as_numbers=False) for name in names)
    pooled = pool(cells, list(zip(row, column, strict=True)))
    for problem, title in shown_problems(cells, plot.notes):
        own, z = pooled.table.counted[problem], np.full((len(y.ticks), len(x.ticks)), np.nan)
        z[row[own.index], column[own.index]] = own
        scale = ValueScale(cells, problem, [z], plot.notes)
        plot.panels.append(HeatMap(title, x, y, scale(z), scale.axis, scale.lower_is_better))


def _levels(
    cells: Cells, name: str, plot: Plot, as_numbers: bool
) -> tuple[Axis, Vector, pd.Series]:
    """The parameter's axis, the positions of its levels, and each configuration's level."""
    values, configs = [params[name] for params in cells.configs.params], cells.configs.index
    if not all(type(value) in (int, float) for value in values):
        order = sorted(values, key=lambda v: (0, v) if type(v) in (int, float) else (1, repr(v)))
        ticks = list(dict.fromkeys(map(show_value, order)))
        places = pd.Series([ticks.index(show_value(value)) for value in values], configs)
        return Axis(name, ticks=ticks), np.arange(len(ticks), dtype=float), places
    positions, level = np.unique(np.array(values, float), return_inverse=True)
    log = spans_decades(positions)
    if len(positions) > (4 if as_numbers else 1) * _MAX_LEVELS:  # sampled, or a very fine grid
        bins = _MAX_LEVELS if as_numbers else _BINS
        marks = (np.geomspace if log else np.linspace)(positions[0], positions[-1], 2 * bins + 1)
        positions, level = marks[1::2], np.searchsorted(marks[2:-1:2], values)
        plot.notes.append(
            f"The values of {name} are pooled into {bins} ranges, named by their middles."
        )
    ticks = [f"{p:.0f}" if 999 < abs(p) < 1e7 else f"{p:.3g}" for p in positions]
    axis = Axis(name, log) if as_numbers else Axis(name, ticks=ticks)
    return axis, positions, pd.Series(level, configs)
