"""Plots of how runs ended: box plots, and the response to parameters."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from algorithms.core.errors import InputError, choose
from algorithms.core.problem import Vector
from runner.analysis.judged import Judged
from runner.analysis.names import show_value
from runner.analysis.plots.charts import Axis, Boxes, HeatMap, Line, Lines, Plot, spans_decades
from runner.analysis.plots.scales import (
    MAX_LINES,
    ValueScale,
    counted,
    drawn,
    shown_configs,
    shown_problems,
)
from runner.analysis.quantiles import group_quantiles
from runner.analysis.selection import parameter_names

_MAX_LEVELS = 12
_BINS = 6


def box(data: Judged) -> Plot:
    plot = Plot([], ["Boxes span the quartiles of the runs that count, and whiskers their range."])
    configs = shown_configs(data, plot.notes, 2 * MAX_LINES)
    data = drawn(data)
    lack = "not feasible" if data.measure.of_cost else "left out"
    for problem in shown_problems(data, plot.notes):
        runs = data.runs[data.runs.problem == problem]
        finite = counted(runs).replace(np.inf, np.nan)
        numbers = group_quantiles(runs.config, finite, len(data.configs), [0, 0.25, 0.5, 0.75, 1])
        scale = ValueScale(data, problem, [numbers[:, configs]], plot.notes)
        lost = Counter(runs.config[finite.isna()])
        names = [data.configs[c]["name"] + f" ({lost[c]} {lack})" * bool(lost[c]) for c in configs]
        boxes = [np.sort(scale(numbers[:, config])) for config in configs]
        plot.panels.append(
            Boxes(
                data.problems[problem]["name"], scale.axis, names, list(range(len(configs))), boxes
            )
        )
    return plot


def varying_parameters(data: Judged) -> list[str]:
    def varies(name: str) -> bool:
        seen = {(c["label"], repr(c["params"][name])) for c in data.configs if name in c["params"]}
        return len(seen) > len({label for label, _ in seen})

    return list(filter(varies, parameter_names(data)))


def response(data: Judged, *, parameters: Sequence[str] | str = ()) -> Plot:
    """A line for one parameter and a heat map for two. Runs are pooled over the others."""
    words = (
        parameters.split(",") if isinstance(parameters, str) else ",".join(parameters).split(",")
    )
    names = [choose(word, parameter_names(data), "parameter") for word in words if word]
    names = names or varying_parameters(data)
    if not names:
        raise InputError("no parameter varies in this sweep")
    if len(names) > 2:
        raise InputError(f"choose one or two parameters with -p: {', '.join(names)}")
    having = np.array([all(name in c["params"] for name in names) for c in data.configs])
    if not having.any():
        raise InputError(f"no solver has both {' and '.join(names)}; choose one with -p")
    data = drawn(data.only(having[data.runs.config]))
    plot = Plot(
        [],
        [
            "Medians over seeds and any other parameters; a value is missing where most runs failed or did not count."
        ],
    )
    (_lines if len(names) == 1 else _heat_maps)(data, names, plot)
    return plot


def _lines(data: Judged, names: list[str], plot: Plot) -> None:
    axis, positions, level = _levels(data, names[0], plot, as_numbers=True)
    labels = list(dict.fromkeys(data.configs[c]["label"] for c in data.order))[:MAX_LINES]
    label_of = np.array([config["label"] for config in data.configs])
    for problem in shown_problems(data, plot.notes):
        curves = []
        for label in labels:
            runs = data.runs[(data.runs.problem == problem) & (label_of == label)[data.runs.config]]
            curves.append(
                group_quantiles(
                    level[runs.config], counted(runs), len(positions), [0.5, 0.25, 0.75]
                )
            )
        scale = ValueScale(data, problem, curves, plot.notes)
        lines = [
            Line(
                label, style, positions[~np.isnan(curve[0])], *scale(curve[:, ~np.isnan(curve[0])])
            )
            for style, (label, curve) in enumerate(zip(labels, curves, strict=True))
        ]
        plot.panels.append(
            Lines(data.problems[problem]["name"], axis, scale.axis, lines, steps=False)
        )


def _heat_maps(data: Judged, names: list[str], plot: Plot) -> None:
    (x, _, column), (y, _, row) = (_levels(data, name, plot, as_numbers=False) for name in names)
    cell, shape = row * len(x.ticks) + column, (len(y.ticks), len(x.ticks))
    for problem in shown_problems(data, plot.notes):
        runs = data.runs[data.runs.problem == problem]
        medians = group_quantiles(
            cell[runs.config], counted(runs), shape[0] * shape[1], [0.5]
        ).reshape(shape)
        scale = ValueScale(data, problem, [medians], plot.notes)
        plot.panels.append(
            HeatMap(
                data.problems[problem]["name"],
                x,
                y,
                scale(medians),
                scale.axis,
                scale.lower_is_better,
            )
        )


def _levels(data: Judged, name: str, plot: Plot, as_numbers: bool) -> tuple[Axis, Vector, Any]:
    """The parameter's axis, the positions of its levels, and each configuration's level."""
    values = [config["params"][name] for config in data.configs]
    if not all(type(value) in (int, float) for value in values):
        order = sorted(
            values, key=lambda v: (0, v, "") if type(v) in (int, float) else (1, 0, repr(v))
        )
        ticks = list(dict.fromkeys(map(show_value, order)))
        level = np.array([ticks.index(show_value(value)) for value in values])
        return Axis(name, ticks=ticks), np.arange(len(ticks), dtype=float), level
    positions, level = np.unique(np.array(values, float), return_inverse=True)
    log = spans_decades(positions)
    if len(positions) > (4 if as_numbers else 1) * _MAX_LEVELS:  # sampled, or a very fine grid
        bins = _MAX_LEVELS if as_numbers else _BINS
        marks = (np.geomspace if log else np.linspace)(positions[0], positions[-1], 2 * bins + 1)
        positions, level = marks[1::2], np.searchsorted(marks[2:-1:2], values)
        plot.notes.append(
            f"The values of {name} are pooled into {bins} ranges, named by their middles."
        )
    if as_numbers:
        return Axis(name, log), positions, level
    return (
        Axis(name, ticks=[f"{p:.0f}" if 999 < abs(p) < 1e7 else f"{p:.3g}" for p in positions]),
        positions,
        level,
    )
