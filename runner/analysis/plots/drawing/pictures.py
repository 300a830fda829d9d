"""Draws a problem's view of a solution."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm

from algorithms.core.view import View
from runner.analysis.plots.charts import COLOURS, shorten


def draw_view(axes: Axes, view: View) -> None:
    """Draw the view's grid, or else its field, segments, route and points."""
    axes.set_xlabel(view.caption, size=8)
    if view.grid is not None:
        _grid(axes, view)
        return
    if view.field:
        x, y, z = view.field
        # Equal areas, so that a few huge values do not flatten the rest.
        levels = np.unique(np.nanquantile(z, np.linspace(0, 1, 13)))
        if len(levels) > 1:
            filled = axes.contourf(x, y, z, levels, cmap="viridis", norm=BoundaryNorm(levels, 256))
            axes.figure.colorbar(filled, ax=axes, format="%.3g")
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
        size = min(14, 1200 / len(view.points))
        colours = ("white", "black") if view.field else ("#222", "none")
        axes.scatter(
            view.points[:, 0],
            view.points[:, 1],
            s=size,
            c=colours[0],
            edgecolors=colours[1],
            lw=0.5,
            zorder=3,
        )
    if view.marks is not None:
        axes.scatter(
            view.marks[:, 0],
            view.marks[:, 1],
            s=110,
            c=COLOURS[1],
            marker="*",
            edgecolors="white",
            lw=0.5,
            zorder=4,
        )
    axes.autoscale_view()


def _grid(axes: Axes, view: View) -> None:
    cells = np.array(view.grid, str)
    labels, codes = np.unique(cells, return_inverse=True)
    palette = np.array(
        [colormaps["tab20"](code * 2 % 20 + code // 10 % 2) for code in range(len(labels))]
    )
    palette[:, 3] = np.where(labels == "", 0, 0.55)
    axes.imshow(palette[codes.reshape(cells.shape)], aspect="auto", interpolation="nearest")
    height, width = cells.shape
    size = min(8, 330 / height * 0.7, 440 / width / max(1, np.char.str_len(cells).max()) * 1.35)
    for (row, column), label in np.ndenumerate(cells) if size >= 3.5 else ():
        if label:
            axes.text(column, row, label, ha="center", va="center", size=size)
    for ruler, names, count in ((axes.xaxis, view.columns, width), (axes.yaxis, view.rows, height)):
        places = range(0, len(names), 1 + len(names) // 45)
        ruler.set_ticks(list(places), [shorten(names[p], 20) for p in places], size=7)
        if count <= 100:
            ruler.set_ticks(np.arange(count + 1) - 0.5, minor=True)
    if sum(map(len, view.columns)) > 80:
        axes.tick_params(axis="x", labelrotation=90)
    axes.grid(which="minor", color="#ddd", lw=0.4)
    axes.tick_params(which="both", length=0)
