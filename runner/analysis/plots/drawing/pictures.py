"""Draws a `View`, which is a problem's own description of a solution, on Matplotlib axes.

A view is either things in the plane, such as a tour, or a grid of labels, such as a roster.
"""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm

from algorithms.core.view import View
from runner.analysis.plots.charts import COLOURS, shorten

_BANDS = 12
_SMALLEST_FONT = 3.5
_MAX_TICKS = 45
_MAX_RULED = 100
"""With more rows or columns than this, no lines are drawn between them."""
_MAX_LEVEL_LETTERS = 80
"""With more letters than this in all, the columns' names are turned on end."""


def draw_view(axes: Axes, view: View) -> None:
    """Draw the view's grid on the axes, or else its field, segments, route, points and marks."""
    axes.set_xlabel(view.caption, size=8)
    if view.grid is not None:
        _grid(axes, view)
        return
    if view.field:
        _field(axes, *view.field)
    else:
        axes.set(xticks=[], yticks=[], aspect="equal", frame_on=False)
    if view.segments is not None:
        thin = min(1.2, 25 / np.sqrt(max(len(view.segments), 1)))
        widths = thin if view.widths is None else 0.25 + 3.5 * np.asarray(view.widths)
        axes.add_collection(
            LineCollection(view.segments, linewidths=widths, color=COLOURS[0], capstyle="round")
        )
    if view.route is not None:
        axes.plot(view.route[:, 0], view.route[:, 1], color=COLOURS[1], lw=1.0, zorder=3)
    if view.points is not None:
        x, y = view.points[:, 0], view.points[:, 1]
        fill, edge = ("white", "black") if view.field else ("#222", "none")
        axes.scatter(x, y, s=min(14, 1200 / len(x)), c=fill, edgecolors=edge, lw=0.5, zorder=3)
    if view.marks is not None:
        x, y = view.marks[:, 0], view.marks[:, 1]
        axes.scatter(x, y, s=110, c=COLOURS[1], marker="*", edgecolors="white", lw=0.5, zorder=4)
    axes.autoscale_view()


def _field(axes: Axes, x: Any, y: Any, z: Any) -> None:
    """Draw a contour map whose bands have equal areas, so that a few huge values do not flatten the rest."""
    levels = np.unique(np.nanquantile(z, np.linspace(0, 1, _BANDS + 1)))
    if len(levels) > 1:
        filled = axes.contourf(x, y, z, levels, cmap="viridis", norm=BoundaryNorm(levels, 256))
        axes.figure.colorbar(filled, ax=axes, format="%.3g")


def _grid(axes: Axes, view: View) -> None:
    labels = np.array(view.grid, str)
    height, width = labels.shape
    axes.imshow(_colours_of(labels), aspect="auto", interpolation="nearest")
    # The font size at which a label fits its square, in a panel of about 440 by 330 points.
    letters = max(1, np.char.str_len(labels).max())
    size = min(8, 330 / height * 0.7, 440 / width / letters * 1.35)
    if size >= _SMALLEST_FONT:
        for (row, column), label in np.ndenumerate(labels):
            if label:
                axes.text(column, row, label, ha="center", va="center", size=size)
    for ruler, names, count in ((axes.xaxis, view.columns, width), (axes.yaxis, view.rows, height)):
        places = range(0, len(names), 1 + len(names) // _MAX_TICKS)
        ruler.set_ticks(list(places), [shorten(names[p], 20) for p in places], size=7)
        if count <= _MAX_RULED:
            ruler.set_ticks(np.arange(count + 1) - 0.5, minor=True)
    if sum(map(len, view.columns)) > _MAX_LEVEL_LETTERS:
        axes.tick_params(axis="x", labelrotation=90)
    axes.grid(which="minor", color="#ddd", lw=0.4)
    axes.tick_params(which="both", length=0)


def _colours_of(labels: Any) -> Any:
    """Return an image in which equal labels have equal colours, and empty ones are clear."""
    distinct, codes = np.unique(labels, return_inverse=True)
    # tab20 has a dark and a light shade of ten hues in turn. The dark ones are used first.
    shades = [*range(0, 20, 2), *range(1, 20, 2)]
    palette = np.array([colormaps["tab20"](shades[code % 20]) for code in range(len(distinct))])
    palette[:, 3] = np.where(distinct == "", 0, 0.55)  # opacity
    return palette[codes.reshape(labels.shape)]
