"""Lays out LaTeX tables that fit the page of an article, with no package but booktabs.

Long names wrap within their cells. A table that is still too wide is split into blocks of columns,
and one that is too long into pages, each a `tabular` of its own. Widths are in ems.
"""

import re
from collections.abc import Sequence
from typing import Any

from runner.analysis.tables.formats import Printed, Rows, blocks, for_people, key_count, numeric
from runner.analysis.tables.latex_text import typeset, width

Cell = Sequence[Printed | str]
"""The lines of one cell. A number is always a single line."""
Row = list[Cell]

# In \small type: the least that the standard classes give at 10, 11 and 12 points.
_PAGE_WIDTH = 35.5
_PAGE_LINES = 36

_GUTTER = 0.9
_NAME_WIDTH = 13.0
_HEADING_WIDTH = 6.5
_OUR_HEADING = re.compile(r"(mean|median|best|rank|effect|difference|p|significant|cpu)_")
_WORD = re.compile(r".*?(?:[ ,(=_/]|(?<=[a-z])-|$)")
"""Text up to a place where a line may break."""


def as_latex(rows: Rows, columns: Sequence[str], caption: str = "", footer: int = 0) -> str:
    """Return these columns of the rows as LaTeX, with any caption in small type below.

    The last `footer` rows, such as means, are set under a rule.
    """
    is_number = numeric(rows, columns)
    keys = key_count(rows, columns)
    heading, *body = table = _wrapped_table(rows, columns, is_number, keys)
    widths = [
        _GUTTER + max(width(line) for row in table for line in row[column])
        for column in range(len(columns))
    ]
    pages = _pages(heading, body, footer)
    parts = []
    for page in pages:
        for block in blocks(widths, keys, _PAGE_WIDTH + _GUTTER):
            cells = [[row[column] for column in block] for row in (heading, *page)]
            sides = ["r" if is_number[column] else "l" for column in block]
            parts.append(_tabular(cells, sides, footer if page is pages[-1] else 0))
    if caption:
        parts.append(rf"{{\noindent\footnotesize\raggedright {typeset(caption)}\par}}")
    return "\n\\medskip\n".join(parts) + "\n"


def _wrapped_table(
    rows: Rows, columns: Sequence[str], is_number: list[bool], keys: int
) -> list[Row]:
    """Return the heading and then the rows, with each text wrapped to its column's width."""
    table: list[Row] = [[] for _ in range(1 + len(rows))]
    for name, holds_numbers in zip(columns, is_number, strict=True):
        values = [_heading(name), *(_value(name, row.get(name)) for row in rows)]
        if holds_numbers:
            room = max([_HEADING_WIDTH, *(width(v) for v in values if isinstance(v, Printed))])
        else:  # several key columns share the room of 1.6 names
            room = _NAME_WIDTH * min(1, 1.6 / max(keys, 1))
        for row, value in zip(table, values, strict=True):
            row.append([value] if isinstance(value, Printed) else _wrapped(value, room))
    return table


def _heading(name: str) -> str:
    """Put spaces for the underscores in our own headings. A user's name keeps them."""
    return name.replace("_", " ") if _OUR_HEADING.match(name) else name


def _value(column: str, value: Any) -> Printed | str:
    if isinstance(value, Printed):
        return value
    text = for_people(column, value)
    return Printed(text, value) if type(value) in (int, float) else " ".join(text.split())


def _wrapped(text: str, room: float) -> list[str]:
    """Break the text between words. Only a word that is far too long breaks between letters."""
    lines = [""]
    for word in _WORD.findall(text):
        stays_whole = width(word.strip()) <= max(room, _NAME_WIDTH * 0.7)
        for piece in [word] if stays_whole else list(word):
            if lines[-1] and width((lines[-1] + piece).strip()) > room:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines if line.strip()] or [""]


def _pages(heading: Row, body: list[Row], footer: int) -> list[list[Row]]:
    """Split the body into pages. Its last row stays on one page with the footer."""
    pages: list[list[Row]] = [[]]
    for number, row in enumerate(body, 1):
        height = sum(map(_height, (heading, *pages[-1], row)))
        may_begin_page = number <= len(body) - footer
        if pages[-1] and height > _PAGE_LINES - footer and may_begin_page:
            pages.append([])
        pages[-1].append(row)
    return pages


def _height(row: Row) -> int:
    return max(map(len, row), default=1)


def _tabular(rows: list[Row], sides: list[str], footer: int) -> str:
    """Return one `tabular`. The first row is its heading, and `sides` has "l" or "r" for each column."""
    body = [_row(row, sides, anchor="t") for row in rows[1:]]
    if footer:
        body.insert(len(body) - footer, r"\midrule")
    return "\n".join(
        [
            rf"{{\noindent\small\setlength{{\tabcolsep}}{{{_GUTTER / 2}em}}%",
            rf"\begin{{tabular}}{{@{{}}{''.join(sides)}@{{}}}}",
            r"\toprule",
            _row(rows[0], sides, anchor="b"),
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}\par}",
        ]
    )


def _row(row: Row, sides: list[str], anchor: str) -> str:
    """Return one row. A cell of several lines is a small `tabular`, aligned at its top or bottom."""
    cells = []
    for lines, side in zip(row, sides, strict=True):
        text = r"\\".join(map(typeset, lines))
        if len(lines) > 1:
            text = rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"
        cells.append(text)
    return " & ".join(cells) + r" \\"
