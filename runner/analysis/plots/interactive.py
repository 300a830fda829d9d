"""Turns a chart into a plotly.js figure, for pages."""

import html
import math
import textwrap
from typing import Any

import numpy as np

from algorithms.core.problem import Vector
from runner.analysis.plots.charts import (
    COLOURS,
    Axis,
    Boxes,
    HeatMap,
    Line,
    Lines,
    listing,
    shorten,
    shorten_apart,
)

Figure = dict[str, Any]
_DASHES = ("solid", "dash", "dashdot", "dot")


def figure(chart: Lines | Boxes | HeatMap) -> Figure:
    """The chart's data and layout, as plotly.js takes them."""
    layout: Figure = {
        "title": {"text": _text(shorten(chart.title, 70)), "font": {"size": 14}},
        "margin": {"l": 60, "r": 15, "t": 45, "b": 45},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "height": 340,
        "xaxis": _axis(chart.x),
    }
    if isinstance(chart, Lines):
        named = sum(len(textwrap.wrap(line.name, 70)) for line in chart.lines)
        layout["height"] += 20 * named
        layout["margin"]["b"] += 20 * named + 10
        legend = {"x": 0, "y": 0, "yref": "container", "yanchor": "bottom", "tracegroupgap": 0}
        return {
            "data": _lines(chart),
            "layout": layout
            | {"yaxis": _axis(chart.y), "legend": legend, "showlegend": bool(named)},
        }
    if isinstance(chart, Boxes):
        y = _axis(listing(shorten_apart(chart.names, 44)))
        layout |= {"yaxis": y, "height": 130 + 28 * len(chart.names), "showlegend": False}
        return {"data": _boxes(chart), "layout": layout}
    title = f"log10 of {chart.scale.label}" if chart.scale.log else chart.scale.label
    trace = {
        "type": "heatmap",
        "z": [_numbers(np.log10(row) if chart.scale.log else row) for row in chart.z],
        "colorscale": "Viridis",
        "reversescale": bool(chart.lower_is_better),
        "colorbar": {"title": {"text": title, "side": "right"}},
        "hoverinfo": "z",
    }
    return {"data": [trace], "layout": layout | {"yaxis": _axis(chart.y)}}


def _lines(chart: Lines) -> list[Figure]:
    bands, traces = [], list[Figure]()
    # The page hides a configuration's traces by this name.
    names = {line.style: line.name for line in chart.lines if line.name}
    for line in chart.lines:
        colour, shape = COLOURS[line.style % len(COLOURS)], "hv" if chart.steps else "linear"
        shared: Figure = {
            "legendgroup": str(line.style),
            "mode": "lines",
            "meta": names.get(line.style, ""),
        }
        if line.low is not None and line.high is not None:
            whole = np.isfinite(line.low) & np.isfinite(line.high)
            edge = shared | {"x": _numbers(line.x[whole]), "line": {"width": 0, "shape": shape}}
            edge |= {"showlegend": False, "hoverinfo": "skip"}
            bands.append(edge | {"y": _numbers(line.low[whole])})
            bands.append(
                edge
                | {"y": _numbers(line.high[whole]), "fill": "tonexty", "fillcolor": f"{colour}22"}
            )
        stroke: Figure = {
            "color": colour,
            "shape": shape,
            "dash": _DASHES[line.style % len(_DASHES)],
        }
        if line.look == "guide":
            stroke |= {"dash": "dot", "width": 1}
        name = "<br>".join(map(_text, textwrap.wrap(line.name, 70)))
        trace = {"x": _numbers(line.x), "y": _numbers(line.y), "mode": _mode(line, chart.steps)}
        legend = {"name": name, "showlegend": bool(name), "hoverlabel": {"namelength": -1}}
        traces.append(shared | trace | legend | {"line": stroke})
    return bands + traces


def _mode(line: Line, steps: bool) -> str:
    if line.look == "guide" or (line.look == "usual" and steps and len(line.x) > 1):
        return "lines"
    return "lines+markers" if line.name and line.look == "usual" else "markers"


def _boxes(chart: Boxes) -> list[Figure]:
    keys = "lowerfence", "q1", "median", "q3", "upperfence"
    return [
        {key: [value] for key, value in zip(keys, _numbers(numbers), strict=True)}
        | {
            "type": "box",
            "orientation": "h",
            "y": [place],
            "hoverinfo": "x",
            "meta": chart.names[place],
        }
        | {"marker": {"color": COLOURS[place % len(COLOURS)]}}
        for place, numbers in enumerate(chart.numbers)
        if np.isfinite(numbers).all()
    ]


def _axis(axis: Axis) -> Figure:
    result: Figure = {
        "title": {"text": _text(shorten(axis.label, 70))},
        "automargin": True,
        "zeroline": False,
    }
    result |= {
        "type": "log" if axis.log else "linear",
        "exponentformat": "power" if axis.log else "e",
        "minexponent": 0 if axis.log else 6,
        "minorloglabels": "none",
    }
    if axis.ticks:
        result |= {
            "tickvals": list(range(len(axis.ticks))),
            "ticktext": list(map(_text, shorten_apart(axis.ticks, 70))),
        }
    return result | ({"range": axis.limits} if axis.limits else {})


def _text(text: str) -> str:
    """plotly.js reads a subset of HTML in every label."""
    return html.escape(text, quote=False)


def _numbers(values: Vector) -> list[float | None]:
    return [float(f"{value:.8g}") if math.isfinite(value) else None for value in values.tolist()]
