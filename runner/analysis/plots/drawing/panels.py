"""Draws one chart on Matplotlib axes. `static.py` puts these panels together into a figure."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from runner.analysis.plots import charts
from runner.analysis.plots.charts import COLOURS, Axis, colour, list_axis, shorten_apart
from runner.analysis.plots.drawing.pictures import draw_view

_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv"
_TICK_STEPS = [1, 2, 2.5, 5, 10]
_MAX_LEVEL_LETTERS = 32
"""With more letters than this in its ticks, an x axis slants them."""
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def draw_panel(axes: Axes, panel: charts.Chart) -> dict[int, Any]:
    """Draw the chart on the axes. Return the lines that a legend should name, by their style."""
    match panel:
        case charts.Lines():
            return _lines(axes, panel)
        case charts.Boxes():
            _boxes(axes, panel)
        case charts.HeatMap():
            _heat_map(axes, panel)
        case charts.CriticalDifference():
            _critical_difference(axes, panel)
        case charts.Bars():
            _bars(axes, panel)
        case charts.Beside():
            _beside(axes, panel)
        case charts.Picture():
            draw_view(axes, panel.view)
    return {}


def _lines(axes: Axes, panel: charts.Lines) -> dict[int, Any]:
    handles = {}
    for line in reversed(panel.lines):  # the best on top
        own_colour = colour(line.style)
        look = _look(line, panel.steps)
        (drawn,) = axes.plot(line.x, line.y, color=own_colour, label=line.name, **look)
        if line.name:
            handles[line.style] = drawn
        if line.low is not None and line.high is not None:
            step: Any = "post" if panel.steps else None
            axes.fill_between(
                line.x, line.low, line.high, color=own_colour, alpha=0.13, lw=0, step=step
            )
    _set_axis(axes, "x", panel.x)
    _set_axis(axes, "y", panel.y)
    if _counts_something(panel.x, [line.x for line in panel.lines]):
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=_TICK_STEPS))
    if _counts_something(panel.y, [line.y for line in panel.lines]):
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.grid(alpha=0.25, lw=0.5)
    return handles


def _look(line: charts.Line, steps: bool) -> dict[str, Any]:
    """Return Matplotlib's options for the line's dashes and markers."""
    look: dict[str, Any] = (
        {"drawstyle": "steps-post"} if steps else {"marker": "o", "markersize": 4}
    )
    dashes = _DASHES[line.style % len(_DASHES)] if line.name or steps else "none"
    look |= {"ls": dashes, "lw": 1.4}
    if line.look == "guide":
        look |= {"ls": ":", "lw": 1, "marker": "none"}
    elif line.look == "points":
        look |= {"ls": "none", "marker": _MARKERS[line.style % len(_MARKERS)], "alpha": 0.8}
    return look


def _counts_something(axis: Axis, values: list[Any]) -> bool:
    """Whether the axis is linear and shows only whole numbers, so that its ticks should be whole."""
    return not axis.log and not axis.ticks and all((part % 1 == 0).all() for part in values)


def _boxes(axes: Axes, panel: charts.Boxes) -> None:
    for place, (least, low, median, high, most) in enumerate(panel.numbers):
        axes.hlines(place, least, most, color=colour(place), lw=1)
        (bar,) = axes.barh(place, high - low, 0.6, low, color=colour(place), alpha=0.35)
        bar.sticky_edges.x.clear()
        axes.vlines(median, place - 0.3, place + 0.3, color=colour(place), lw=2)
    _set_axis(axes, "x", panel.x)
    _set_axis(axes, "y", list_axis(panel.names))
    axes.grid(axis="x", alpha=0.25, lw=0.5)


def _heat_map(axes: Axes, panel: charts.HeatMap) -> None:
    colours = "viridis_r" if panel.lower_is_better else "viridis"  # the best is always brightest
    mesh = axes.imshow(
        panel.z, colours, LogNorm() if panel.scale.log else None, aspect="auto", origin="lower"
    )
    _set_axis(axes, "x", panel.x)
    _set_axis(axes, "y", panel.y)
    bar = axes.figure.colorbar(mesh, ax=axes, label=panel.scale.label)
    if panel.scale.log:
        _label_decades(bar.ax.yaxis)


def _critical_difference(axes: Axes, panel: charts.CriticalDifference) -> None:
    count = len(panel.names)
    places = range(count)
    left = 0.8  # just before the best possible rank; the cliques' bars stand to the left of it
    axes.hlines(places, left, panel.ranks, color="#ccc", lw=0.8)
    axes.plot(panel.ranks, places, "o", color=COLOURS[0])
    for place, rank in enumerate(panel.ranks):
        axes.annotate(
            f"{rank:.2f}", (rank, place), (6, 0), textcoords="offset points", va="center", size=8
        )
    step = 0.025 * (count + 2)
    for number, (first, last) in enumerate(panel.cliques, 1):
        axes.vlines(left - number * step, first - 0.2, last + 0.2, color="black", lw=3)
    _set_axis(axes, "y", list_axis(panel.names))
    axes.set_xticks(range(1, count + 1, 1 + count // 12))
    axes.set_xlim(left - (len(panel.cliques) + 1) * step, 1.08 * count + 0.1)
    axes.spines.left.set_visible(False)
    axes.tick_params(left=False)


def _bars(axes: Axes, panel: charts.Bars) -> None:
    bars = axes.barh(range(len(panel.names)), panel.values, 0.6, color=COLOURS[0])
    axes.bar_label(bars, fmt="%.0f", padding=3, size=7.5)
    _set_axis(axes, "x", panel.x)
    _set_axis(axes, "y", list_axis(panel.names))


def _beside(axes: Axes, panel: charts.Beside) -> None:
    places = np.arange(len(panel.names))
    # Each pair has its own scale, on which its longer bar is 1.
    scale = np.maximum(abs(panel.paper), abs(panel.ours)) + 1e-300
    for name, values, shift, shade in (
        ("paper", panel.paper, -0.2, "#bbb"),
        ("ours", panel.ours, 0.2, COLOURS[0]),
    ):
        bars = axes.barh(places + shift, abs(values) / scale, 0.38, color=shade)
        axes.bar_label(bars, [f"{value:.6g} {name}" for value in values], padding=3, size=7.5)
    _set_axis(axes, "y", list_axis(panel.names))
    axes.set(xlim=(0, 1.35), xticks=[])
    axes.spines.bottom.set_visible(False)


def _set_axis(axes: Axes, which: str, axis: Axis) -> None:
    ruler = axes.xaxis if which == "x" else axes.yaxis
    ruler.set_label_text(axis.label)
    if axis.log:
        axes.set(**{f"{which}scale": "log"})
        _label_decades(ruler)
    elif axis.ticks:
        slanted = which == "x" and sum(len(tick) + 1 for tick in axis.ticks) > _MAX_LEVEL_LETTERS
        look: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        ruler.set_ticks(np.arange(len(axis.ticks)), shorten_apart(axis.ticks), **look)
    elif which == "x":
        ruler.set_major_locator(MaxNLocator(5, steps=_TICK_STEPS))
    if axis.limits:
        axes.set(**{f"{which}lim": axis.limits})


def _label_decades(ruler: Any) -> None:
    """Label a log axis in plain text. Matplotlib's own labels are mathematics, which is switched off."""
    low, high = ruler.get_view_interval()
    under_two_decades = high < 100 * low
    if under_two_decades:
        ruler.set_major_locator(LogLocator(subs=(1, 2, 5)))

    def label(value: float, _: object) -> str:
        if under_two_decades:
            return f"{value:g}"
        return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPTS)

    ruler.set_major_formatter(FuncFormatter(label))
    ruler.set_minor_formatter(NullFormatter())
