"""Works out where the parts of a Matplotlib figure go: its panels, and under them a legend and a caption.

Lengths are in inches. The room that text needs is estimated from its number of letters, so that
the layout is known before anything is drawn.
"""

import math
import re
import textwrap
from contextlib import suppress
from typing import NamedTuple

from algorithms.core.errors import InputError
from runner.analysis.plots import charts
from runner.analysis.plots.charts import Chart, Plot, shorten, shorten_apart

Size = str | float | tuple[float, float] | None
"""What a user asks for: "one-column", "two-column", a width, or a width and a height."""

_ONE_COLUMN = 3.3
_TWO_COLUMNS = 6.9
_NAMED_WIDTHS = {
    **dict.fromkeys(["", "1", "one", "single"], _ONE_COLUMN),
    **dict.fromkeys(["2", "two", "double"], _TWO_COLUMNS),
}
"""By what comes before "column"."""
_LISTINGS = (charts.Boxes, charts.CriticalDifference, charts.Bars, charts.Beside)
"""These have a row for each name, so their height follows from their content."""

_LETTER_WIDTH = 0.07
_AXIS_WIDTH = 0.6
_LEGEND_HANDLE_WIDTH = 0.7
_LEGEND_ROW_HEIGHT = 0.19
_TEXT_LINE_HEIGHT = 0.14
_TITLE_LETTERS_PER_INCH = 12
_LEGEND_LETTERS_PER_INCH = 13
_CAPTION_LETTERS_PER_INCH = 16


class Legend(NamedTuple):
    """The legend under the panels.

    Attributes:
        entries: The wrapped name of each style of line.
        columns: How many entries stand side by side.
        in_panels: Whether each panel needs its own legend instead, as its names carry its own
            figures. There are no entries then.
    """

    entries: dict[int, str]
    columns: int
    in_panels: bool


class Layout(NamedTuple):
    """A figure's parts and their sizes.

    Attributes:
        panels: With their titles and names cut to fit.
        rows: Of the grid of panels.
        columns: Of the grid of panels.
        width: The whole figure's.
        height: The whole figure's.
        footer: The height of the legend and the caption together.
        legend: What names the lines.
        caption: Its lines.
    """

    panels: list[Chart]
    rows: int
    columns: int
    width: float
    height: float
    footer: float
    legend: Legend
    caption: list[str]


def lay_out(plot: Plot, size: Size, caption: bool) -> Layout:
    """Return the plot's layout at this size, or at its natural one, with or without its caption."""
    wanted_width, wanted_height = _inches(size)
    columns, panel_width, panel_height = _grid(plot.panels, wanted_width)
    rows = math.ceil(len(plot.panels) / columns)
    width = panel_width * columns
    panels = [_fitted(panel, panel_width) for panel in plot.panels]
    legend = _legend(panels, width)
    lines = textwrap.wrap(plot.caption, int(width * _CAPTION_LETTERS_PER_INCH)) if caption else []
    legend_rows = math.ceil(len(legend.entries) / legend.columns)
    further_lines = sum(entry.count("\n") for entry in legend.entries.values()) + len(lines)
    footer = _LEGEND_ROW_HEIGHT * legend_rows + _TEXT_LINE_HEIGHT * further_lines + 0.05
    if wanted_height:
        panel_height = (wanted_height - footer) / rows
        if panel_height < 1:
            raise InputError(
                f"{wanted_height:g} inches is too low for {rows} row(s) of panels and the text"
            )
    return Layout(panels, rows, columns, width, rows * panel_height + footer, footer, legend, lines)


def _inches(size: Size) -> tuple[float | None, float | None]:
    """Return the width and the height that the user asks for, with None for one that is left open."""
    if size is None:
        return None, None
    text = "x".join(map(str, size)) if isinstance(size, tuple | list) else str(size).strip().lower()
    word = re.sub(r"[ _-]?col(umn)?s?$", "", text)
    if word in _NAMED_WIDTHS and not text.isdecimal():  # a bare 2 is inches
        return _NAMED_WIDTHS[word], None
    with suppress(ValueError):
        sides = [float(part.removesuffix("in")) for part in re.split("[x×,]", text)]
        if len(sides) <= 2 and all(1.5 <= side <= 50 for side in sides):
            return sides[0], sides[1] if len(sides) == 2 else None
    raise InputError(
        f"the size is one-column, two-column, or from 1.5 to 50 inches, as in 5 or 5x3; not '{size}'"
    )


def _grid(panels: list[Chart], wanted_width: float | None) -> tuple[int, float, float]:
    """Return how many panels stand side by side, and the width and height of each."""
    first = panels[0]
    most = 2 if len(panels) == 4 or isinstance(first, charts.Boxes) else 3
    columns = min(len(panels), most)
    width, height = _natural_size(first, alone=len(panels) == 1)
    if not wanted_width:
        return columns, width, height
    is_listing = isinstance(first, _LISTINGS)
    narrowest = 3.2 if is_listing else 2.2
    columns = max(1, min(columns, int(wanted_width / narrowest)))
    if not is_listing:
        height = min(height, 0.6 + 0.6 * wanted_width / columns)
    return columns, wanted_width / columns, height


def _natural_size(panel: Chart, alone: bool) -> tuple[float, float]:
    if isinstance(panel, _LISTINGS):
        row_height = 0.36 if isinstance(panel, charts.Beside) else 0.25
        letters = max(len(shorten(name)) for name in panel.names)
        return 4.3 + _LETTER_WIDTH * letters, 1.0 + row_height * len(panel.names)
    if isinstance(panel, charts.Picture):
        return (7.5, 6.0) if alone or panel.view.grid else (4.0, 3.8)
    return (6.4, 4.0) if alone else (4.0, 3.0)


def _fitted(panel: Chart, width: float) -> Chart:
    """Return the panel with its title and names wrapped or cut to this width."""
    letters = int(_TITLE_LETTERS_PER_INCH * (width - _AXIS_WIDTH))
    if len(panel.title) > letters:
        panel = panel._replace(title=_wrapped_title(panel.title, letters))
    if isinstance(panel, _LISTINGS):
        return panel._replace(names=shorten_apart(panel.names, min(60, int(7 * width))))
    return panel


def _wrapped_title(title: str, letters: int) -> str:
    """Cut the title to about two lines, which may also break after a comma or a bracket."""
    title = shorten(title, 2 * letters - 10)
    # textwrap breaks only at spaces. So add some, each marked by a zero-width space, and remove them after.
    spaced = re.sub(r"([,(])", "\\1\u200b ", title)
    return re.sub("\u200b ?", "", textwrap.fill(spaced, letters + 6))


def _legend(panels: list[Chart], width: float) -> Legend:
    curves = [panel for panel in panels if isinstance(panel, charts.Lines)]
    named = [line for panel in curves for line in panel.lines if line.name]
    letters = int(_LEGEND_LETTERS_PER_INCH * (width - _AXIS_WIDTH))
    entries = {line.style: textwrap.fill(line.name, letters) for line in named}
    if len(entries) < len({(line.style, line.name) for line in named}):
        return Legend({}, columns=1, in_panels=True)
    longest = max(map(len, "\n".join(entries.values()).splitlines()), default=1)
    side_by_side = int(width / (_LEGEND_HANDLE_WIDTH + _LETTER_WIDTH * longest))
    return Legend(entries, max(1, min(len(entries), side_by_side)), in_panels=False)
