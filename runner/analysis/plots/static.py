"""Draws a `Plot` as a Matplotlib figure, for papers, and saves it.

In the folder `drawing`, `layout.py` says where the parts go and `panels.py` draws each panel.
"""

import io
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from algorithms.core.errors import choose
from runner.analysis.files import writing
from runner.analysis.plots.charts import Plot
from runner.analysis.plots.drawing.fonts import add_fallback_fonts
from runner.analysis.plots.drawing.layout import Layout, Size, lay_out
from runner.analysis.plots.drawing.panels import draw_panel

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "text.parse_math": False,  # a label with dollar signs is still just a label
    "text.usetex": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "savefig.dpi": 200,
}
_SMALL_TYPE: Any = {"font.size": 8, "axes.titlesize": 8.5}
"""For a figure of a given size, which a paper will print without shrinking it."""
_lock = threading.RLock()


@contextmanager
def _styled() -> Iterator[None]:
    # The settings are global, and the dashboard has threads.
    with _lock, matplotlib.rc_context(_STYLE):
        yield


def draw(plot: Plot, size: Size = None, caption: bool = True) -> Figure:
    """Return a figure of the plot's panels with their legend, and its caption unless that is off.

    `size` is "one-column", "two-column", or inches. By default the figure is as large as it needs.
    """
    layout = lay_out(plot, size, caption)
    footer_share = layout.footer / layout.height
    with _styled(), matplotlib.rc_context({} if size is None else _SMALL_TYPE):
        figure = Figure((layout.width, layout.height), layout="constrained")
        figure.set_layout_engine("constrained", rect=(0, footer_share, 1, 1 - footer_share))
        grid = figure.add_gridspec(layout.rows, layout.columns)
        handles: dict[int, Any] = {}
        for place, panel in enumerate(layout.panels):
            axes = figure.add_subplot(grid[divmod(place, layout.columns)])
            axes.set_title(panel.title)
            own_handles = draw_panel(axes, panel)
            handles |= own_handles
            if layout.legend.in_panels and own_handles:
                _add_panel_legend(axes, own_handles)
        if layout.legend.entries:
            _add_shared_legend(figure, layout, handles)
        text = "\n".join(layout.caption)
        figure.text(
            0.5, 0.04 / layout.height, text, ha="center", va="bottom", size=7.5, color="#444"
        )
        add_fallback_fonts(figure)
    return figure


def save(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the path's extension names."""
    format = choose(path.suffix[1:], ("png", "svg", "pdf"), "picture format")
    with writing(path):
        path.write_bytes(render(figure, format))


def render(figure: Figure, format: str, dpi: int = 200) -> bytes:
    """Return the figure as the content of a file in this format: png, svg or pdf."""
    content = io.BytesIO()
    with _styled():
        figure.savefig(content, format=format, dpi=dpi)
    return content.getvalue()


def _add_panel_legend(axes: Axes, handles: dict[int, Any]) -> None:
    lines = [handles[style] for style in sorted(handles)]
    names = [textwrap.fill(line.get_label(), 40) for line in lines]
    axes.legend(lines, names, fontsize=6, framealpha=0.6).set_in_layout(False)


def _add_shared_legend(figure: Figure, layout: Layout, handles: dict[int, Any]) -> None:
    """Put one legend for all panels at the top of the footer."""
    styles = sorted(layout.legend.entries)
    legend = figure.legend(
        [handles[style] for style in styles],
        [layout.legend.entries[style] for style in styles],
        loc="upper center",
        bbox_to_anchor=(0.5, layout.footer / layout.height),
        ncols=layout.legend.columns,
        frameon=False,
        borderaxespad=0,
        borderpad=0,
        handlelength=2.6,
    )
    legend.set_in_layout(False)  # the footer is its room already
