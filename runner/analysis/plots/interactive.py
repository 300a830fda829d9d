"""Turns a chart into a plotly.js figure, for the report and the dashboard.

A figure is plain JSON: a `layout`, and as its `data` a list of what plotly.js calls traces, each one
curve, box or heat map. `meta` names a trace's configuration, by which the page hides and shows it.
"""

import html
import math
import textwrap
from typing import Any

import numpy as np

from algorithms.core.problem import Vector
from runner.analysis.plots.charts import (
    Axis,
    Boxes,
    HeatMap,
    Line,
    Lines,
    colour,
    list_axis,
    shorten,
    shorten_apart,
)

Figure = dict[str, Any]
_DASHES = ("solid", "dash", "dashdot", "dot")
_MAX_LETTERS = 70
_MAX_BOX_LETTERS = 44
_LEGEND_LINE_PIXELS = 20


def figure(chart: Lines | Boxes | HeatMap) -> Figure:
    """Return the chart's data and layout, as plotly.js takes them."""
    layout: Figure = {
        "title": {"text": _text(shorten(chart.title, _MAX_LETTERS)), "font": {"size": 14}},
        "margin": {"l": 60, "r": 15, "t": 45, "b": 45},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "height": 340,
        "xaxis": _axis(chart.x),
    }
    if isinstance(chart, Lines):
        data = _lines(chart)
        legend_lines = sum(len(textwrap.wrap(line.name, _MAX_LETTERS)) for line in chart.lines)
        layout["height"] += _LEGEND_LINE_PIXELS * legend_lines
        layout["margin"]["b"] += _LEGEND_LINE_PIXELS * legend_lines + 10
        legend = {"x": 0, "y": 0, "yref": "container", "yanchor": "bottom", "tracegroupgap": 0}
        layout |= {"yaxis": _axis(chart.y), "legend": legend, "showlegend": legend_lines > 0}
    elif isinstance(chart, Boxes):
        data = _boxes(chart)
        y = _axis(list_axis(shorten_apart(chart.names, _MAX_BOX_LETTERS)))
        layout |= {"yaxis": y, "height": 130 + 28 * len(chart.names), "showlegend": False}
    else:
        data = [_heat_map(chart)]
        layout["yaxis"] = _axis(chart.y)
    return {"data": data, "layout": layout}


def _lines(chart: Lines) -> list[Figure]:
    """Return the traces of all the bands, and then those of the curves, which go on top."""
    bands: list[Figure] = []
    curves = []
    names = {line.style: line.name for line in chart.lines if line.name}
    shape = "hv" if chart.steps else "linear"
    for line in chart.lines:
        common = {
            "legendgroup": str(line.style),
            "mode": "lines",
            "meta": names.get(line.style, ""),
        }
        bands += [common | edge for edge in _band(line, shape)]
        curves.append(common | _curve(line, shape, _mode(line, chart.steps)))
    return bands + curves


def _band(line: Line, shape: str) -> list[Figure]:
    """Return the two edges of the line's band, if it has one. The upper fills down to the lower."""
    if line.low is None or line.high is None:
        return []
    finite = np.isfinite(line.low) & np.isfinite(line.high)
    edge = {
        "x": _numbers(line.x[finite]),
        "line": {"width": 0, "shape": shape},
        "showlegend": False,
        "hoverinfo": "skip",
    }
    faint = f"{colour(line.style)}22"  # the last two digits are its opacity
    return [
        edge | {"y": _numbers(line.low[finite])},
        edge | {"y": _numbers(line.high[finite]), "fill": "tonexty", "fillcolor": faint},
    ]


def _curve(line: Line, shape: str, mode: str) -> Figure:
    dash = _DASHES[line.style % len(_DASHES)]
    stroke: Figure = {"color": colour(line.style), "shape": shape, "dash": dash}
    if line.look == "guide":
        stroke |= {"dash": "dot", "width": 1}
    name = "<br>".join(map(_text, textwrap.wrap(line.name, _MAX_LETTERS)))
    return {
        "x": _numbers(line.x),
        "y": _numbers(line.y),
        "mode": mode,
        "name": name,
        "showlegend": bool(name),
        "hoverlabel": {"namelength": -1},  # the whole name
        "line": stroke,
    }


def _mode(line: Line, steps: bool) -> str:
    if line.look == "guide":
        return "lines"
    if line.look == "points":
        return "markers"
    if steps and len(line.x) > 1:
        return "lines"
    return "lines+markers" if line.name else "markers"


def _boxes(chart: Boxes) -> list[Figure]:
    traces = []
    for place, numbers in enumerate(chart.numbers):
        if not np.isfinite(numbers).all():
            continue
        least, low, median, high, most = _numbers(numbers)
        traces.append(
            {
                "lowerfence": [least],
                "q1": [low],
                "median": [median],
                "q3": [high],
                "upperfence": [most],
                "type": "box",
                "orientation": "h",
                "y": [place],
                "hoverinfo": "x",
                "meta": chart.names[place],
                "marker": {"color": colour(place)},
            }
        )
    return traces


def _heat_map(chart: HeatMap) -> Figure:
    title = f"log10 of {chart.scale.label}" if chart.scale.log else chart.scale.label
    return {
        "type": "heatmap",
        "z": [_numbers(np.log10(row) if chart.scale.log else row) for row in chart.z],
        "colorscale": "Viridis",
        "reversescale": bool(chart.lower_is_better),
        "colorbar": {"title": {"text": title, "side": "right"}},
        "hoverinfo": "z",
    }


def _axis(axis: Axis) -> Figure:
    layout: Figure = {
        "title": {"text": _text(shorten(axis.label, _MAX_LETTERS))},
        "automargin": True,
        "zeroline": False,
        "type": "log" if axis.log else "linear",
        "exponentformat": "power" if axis.log else "e",
        "minexponent": 0 if axis.log else 6,
        "minorloglabels": "none",
    }
    if axis.ticks:
        layout["tickvals"] = list(range(len(axis.ticks)))
        layout["ticktext"] = list(map(_text, shorten_apart(axis.ticks, _MAX_LETTERS)))
    if axis.limits:
        layout["range"] = axis.limits
    return layout


def _text(text: str) -> str:
    """Escape a label, as plotly.js reads a subset of HTML in every one."""
    return html.escape(text, quote=False)


def _numbers(values: Vector) -> list[float | None]:
    """Round to 8 digits to keep pages small. None leaves a gap in a curve."""
    return [float(f"{value:.8g}") if math.isfinite(value) else None for value in values.tolist()]
