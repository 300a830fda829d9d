"""Draws plots with Matplotlib, for papers."""

import io
import math
import re
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from algorithms.core.errors import InputError, choose
from runner.analysis.files import writing
from runner.analysis.plots import charts
from runner.analysis.plots.charts import Chart, Plot, shorten, shorten_apart
from runner.analysis.plots.panels import draw_panel
from runner.analysis.plots.paper import Size, add_fallback_fonts, inches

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
_LISTINGS = (charts.Boxes, charts.CriticalDifference, charts.Bars, charts.Beside)
_lock = threading.RLock()


@contextmanager
def _styled() -> Iterator[None]:
    # The settings are global, and the dashboard has threads.
    with _lock, matplotlib.rc_context(_STYLE):
        yield


def draw(plot: Plot, size: Size = None, caption: bool = True) -> Figure:
    """A figure of the plot's panels with one legend, and its caption unless that is switched off."""
    panels = plot.panels
    columns = min(len(panels), 2 if len(panels) == 4 or isinstance(panels[0], charts.Boxes) else 3)
    width, height = _size(panels[0], alone=len(panels) == 1)
    wanted, whole_height = inches(size)
    if wanted:
        listing = isinstance(panels[0], _LISTINGS)
        columns = max(1, min(columns, int(wanted / (3.2 if listing else 2.2))))
        height = height if listing else min(height, 0.6 + 0.6 * wanted / columns)
        width = wanted / columns
    panels = [_fitted(panel, width) for panel in panels]
    rows, width = math.ceil(len(panels) / columns), width * columns
    named = [line for p in panels if isinstance(p, charts.Lines) for line in p.lines if line.name]
    entries = {line.style: textwrap.fill(line.name, int(13 * (width - 0.6))) for line in named}
    # Names that carry a panel's own figures cannot share a legend.
    own_legends = len(entries) < len({(line.style, line.name) for line in named})
    entries = {} if own_legends else entries
    legend = "\n".join(entries.values()).splitlines()
    longest = max(map(len, legend), default=1)
    legend_columns = max(1, min(len(entries), int(width / (0.7 + 0.07 * longest))))
    words = textwrap.wrap(plot.caption, int(width * 16)) if caption else []
    further_lines = len(legend) - len(entries) + len(words)
    footer = 0.19 * math.ceil(len(entries) / legend_columns) + 0.14 * further_lines + 0.05
    if whole_height and (height := (whole_height - footer) / rows) < 1:
        raise InputError(
            f"{whole_height:g} inches is too low for {rows} row(s) of panels and the text"
        )
    with (
        _styled(),
        matplotlib.rc_context({"font.size": 8, "axes.titlesize": 8.5} if wanted else {}),
    ):
        figure = Figure((width, total := rows * height + footer), layout="constrained")
        figure.set_layout_engine("constrained", rect=(0, footer / total, 1, 1 - footer / total))
        grid, handles = figure.add_gridspec(rows, columns), dict[int, Any]()
        for place, panel in enumerate(panels):
            axes = figure.add_subplot(grid[divmod(place, columns)])
            axes.set_title(panel.title)
            handles |= (own := draw_panel(axes, panel))
            if own_legends and own:
                shown = [own[style] for style in sorted(own)]
                names = [textwrap.fill(line.get_label(), 40) for line in shown]
                axes.legend(shown, names, fontsize=6, framealpha=0.6).set_in_layout(False)
        if entries:
            figure.legend(
                [handles[style] for style in sorted(entries)],
                [entries[style] for style in sorted(entries)],
                loc="upper center",
                bbox_to_anchor=(0.5, footer / total),
                ncols=legend_columns,
                frameon=False,
                borderaxespad=0,
                borderpad=0,
                handlelength=2.6,
            ).set_in_layout(False)
        figure.text(
            0.5, 0.04 / total, "\n".join(words), ha="center", va="bottom", size=7.5, color="#444"
        )
        add_fallback_fonts(figure)
    return figure


def _fitted(panel: Chart, width: float) -> Chart:
    """With its texts wrapped or cut to a panel of this many inches."""
    letters = int(12 * (width - 0.6))
    words = textwrap.wrap(
        re.sub(r"([,(])", "\\1\u200b ", shorten(panel.title, 2 * letters - 10)), letters + 6
    )
    title = panel.title if len(panel.title) <= letters else "\n".join(words)
    panel = panel._replace(title=re.sub("\u200b ?", "", title))
    if isinstance(panel, _LISTINGS):
        return panel._replace(names=shorten_apart(panel.names, min(60, int(7 * width))))
    return panel


def save(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the path's extension names."""
    format = choose(path.suffix[1:], ("png", "svg", "pdf"), "picture format")
    with writing(path):
        path.write_bytes(render(figure, format))


def render(figure: Figure, format: str, dpi: int = 200) -> bytes:
    """The figure as the content of a png, svg or pdf file."""
    with _styled():
        figure.savefig(content := io.BytesIO(), format=format, dpi=dpi)
    return content.getvalue()


def _size(panel: Chart, alone: bool) -> tuple[float, float]:
    if isinstance(panel, _LISTINGS):
        row = 0.36 if isinstance(panel, charts.Beside) else 0.25
        return 4.3 + 0.07 * max(len(shorten(n)) for n in panel.names), 1.0 + row * len(panel.names)
    if isinstance(panel, charts.Picture):
        return (7.5, 6.0) if alone or panel.view.grid else (4.0, 3.8)
    return (6.4, 4.0) if alone else (4.0, 3.0)
