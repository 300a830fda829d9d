"""Tables and sentences as plain text for a terminal or a pipe.

In a pipe, each row of a table is one line. On a terminal that is too narrow, names wrap, and the
columns that still do not fit move down into another block. No number is ever cut or broken.
Users' text is only ever text: it is not read as markup, and cannot send escape sequences.
"""

import io
import re
import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

Rows = Sequence[Mapping[str, Any]]

_GUTTER = 2
_SENTENCE_WIDTH = 80
_MIN_NAME_WIDTH = 8
_MIN_HEADING_WIDTH = 18
_MAX_RICH_CELLS = 2_000
"""Rich takes about 0.06 ms a cell, which would be 15 s for 10,000 rows of 25 columns."""

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_WORD = re.compile(r"\(?[^ ,(]*[ ,(]?")
_NUMBER_OR_LETTER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|.")


class _Cell(NamedTuple):
    lines: list[str]
    bold: bool = False
    margin: int = 0
    """Spaces on its right, so that its digits line up with those of a number that has a star."""


class _Column(NamedTuple):
    cells: list[_Cell]
    """The heading comes first."""
    numeric: bool
    width: int


def harmless(text: str) -> str:
    """Return the text without the control characters that would let it drive a terminal."""
    return _CONTROL_CHARACTER.sub("\ufffd", text)


def paragraphs(text: str) -> str:
    """Return the text made harmless, with each line wrapped at 80 columns or the terminal's edge."""
    width = _SENTENCE_WIDTH
    if sys.stdout.isatty():
        width = min(width, shutil.get_terminal_size().columns)
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    # Harmless text has no NUL, so that can stand for the spaces that keep "p = 0.05" on one line.
    text = re.sub(r"\bp ([=<]) ", "p\0\\1\0", harmless(text))
    return "\n".join(map(wrapper.fill, text.split("\n"))).replace("\0", " ")


def print_fitted(rows: Rows, columns: Sequence[str]) -> None:
    """Print these columns of the rows within the terminal's width, with the best numbers in bold."""
    sys.stdout.write(as_text(rows, columns, shutil.get_terminal_size().columns, bold=True))


def as_text(rows: Rows, columns: Sequence[str], room: int | None = None, bold: bool = False) -> str:
    """Return a table of the rows under a line of headings.

    Args:
        rows: Each maps column names to values.
        columns: The names of the columns to show.
        room: The width to fit into. Without one, each row is one line.
        bold: Whether to use escape sequences for the numbers that are marked as bold.
    """
    from runner.analysis.tables import formats

    if not columns:
        return ""
    numeric = formats.numeric(rows, columns)
    table = [_column(name, rows, right) for name, right in zip(columns, numeric, strict=True)]
    blocks = [table]
    if room and sum(column.width + _GUTTER for column in table) > room + _GUTTER:
        blocks = _fitted(table, formats.key_count(rows, columns), room)
    draw = _drawn_by_rich if len(rows) * len(columns) <= _MAX_RICH_CELLS else _padded
    return "\n".join(draw(block, bold) for block in blocks)


def _column(name: str, rows: Rows, numeric: bool) -> _Column:
    """Return the column of this name, with one line in each cell."""
    from runner.analysis.tables.formats import Printed, for_people

    values = [row.get(name) for row in rows]
    has_marks = any(isinstance(value, Printed) and value.mark for value in values)
    cells = [_Cell([_one_line(name)])]
    for value in values:
        bold, mark = (value.bold, value.mark) if isinstance(value, Printed) else (False, "")
        margin = 1 if has_marks and not mark else 0
        cells.append(_Cell([_one_line(for_people(name, value))], bold, margin))
    return _Column(cells, numeric, _width(cells))


def _one_line(text: str) -> str:
    return harmless(text).replace("\n", " ").replace("\t", " ").rstrip()


def _width(cells: Sequence[_Cell]) -> int:
    from rich.cells import cell_len

    return max((cell_len(line) + cell.margin for cell in cells for line in cell.lines), default=0)


def _fitted(table: list[_Column], keys: int, room: int) -> list[list[_Column]]:
    """Wrap long texts, and split the table into blocks that each repeat the first `keys` columns."""
    from runner.analysis.tables.formats import blocks

    # The keys share three fifths of the text's room, so that any other column fits beside them.
    for_text = room - _GUTTER * keys
    narrow: list[_Column] = []
    for place, column in enumerate(table):
        if column.numeric:  # only the heading may wrap
            most = max(_width(column.cells[1:]), _MIN_HEADING_WIDTH)
        elif place < keys:
            most = max(for_text * 3 // 5 // keys, _MIN_NAME_WIDTH)
        else:  # other text has all the room that the keys have left
            beside_keys = for_text - sum(key.width for key in narrow[:keys])
            most = max(beside_keys, _MIN_NAME_WIDTH)
        if column.width > most:
            cells = [cell._replace(lines=_wrapped(cell.lines[0], most)) for cell in column.cells]
            column = _Column(cells, column.numeric, _width(cells))
        narrow.append(column)
    widths = [column.width + _GUTTER for column in narrow]
    return [[narrow[place] for place in block] for block in blocks(widths, keys, room + _GUTTER)]


def _wrapped(text: str, width: int) -> list[str]:
    """Break the text after spaces, commas and brackets, or else anywhere outside a number.

    Rich's own wrapping would cut the number in a name such as "f(step=0.001)" in two.
    """
    from rich.cells import cell_len

    if cell_len(text) <= width:
        return [text]
    lines = [""]
    for word in _WORD.findall(text):
        fits = cell_len(word.rstrip()) <= width
        for piece in [word] if fits else _NUMBER_OR_LETTER.findall(word):
            if cell_len((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines if line.strip()]


def _drawn_by_rich(columns: list[_Column], bold: bool) -> str:
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Table
    from rich.text import Text

    def renderable(cell: _Cell) -> Padding | Text:
        text = Text()  # unlike a string, a Text is not searched for markup or emoji codes
        text.append("\n".join(cell.lines), "bold" if cell.bold else None)
        return Padding(text, (0, cell.margin, 0, 0)) if cell.margin else text

    table = Table.grid(padding=(0, _GUTTER, 0, 0))
    for column in columns:
        table.add_column(justify="right" if column.numeric else "left", no_wrap=True)
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(renderable, row))
    drawn = io.StringIO()
    # The console is as wide as the table needs, or Rich would cut cells short.
    Console(
        file=drawn,
        width=sum(max(column.width, 1) + _GUTTER for column in columns),
        height=1,  # without a height, TERM=dumb would override the width
        color_system="standard" if bold else None,
        force_jupyter=False,
    ).print(table)
    return "".join(f"{line.rstrip()}\n" for line in drawn.getvalue().split("\n")[:-1])


def _padded(columns: list[_Column], bold: bool) -> str:
    """Return the text that `_drawn_by_rich` would, quickly enough for a long table."""
    from rich.cells import cell_len

    def aligned(text: str, cell: _Cell, column: _Column) -> str:
        space = " " * (column.width - cell_len(text) - cell.margin)
        if bold and cell.bold and text:
            text = f"\x1b[1m{text}\x1b[0m"
        return space + text + " " * cell.margin if column.numeric else text + space

    lines = []
    for row in zip(*(column.cells for column in columns), strict=True):
        for texts in zip_longest(*(cell.lines for cell in row), fillvalue=""):
            lines.append((" " * _GUTTER).join(map(aligned, texts, row, columns)).rstrip())
    return "".join(f"{line}\n" for line in lines)
