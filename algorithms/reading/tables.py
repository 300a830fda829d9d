"""Reads tables as spreadsheets save them and people type them.

Edge lists, lists of cities and best-known values all come this way. The header is the row that
names the columns, and each name in it is a heading. `read_csv` reads a table that has a header,
and `read_headerless` one that has none.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from algorithms.core.errors import InputError, choose, located
from algorithms.reading.numerals import Ambiguous, cell_value, normalised, shared_decimal_mark
from algorithms.reading.rows import (
    DELIMITERS,
    Row,
    guess_delimiter,
    split_rows,
    usual_width,
    without_comments,
)
from algorithms.reading.text import decode

HeaderTest = Callable[[list[str]], list[str] | None]
"""Takes a row's cells in lower case. Returns the columns' names if that is the header, or None."""

_MOST_CAVEATS = 3


class Table(NamedTuple):
    """A table whose cells are still text.

    Attributes:
        delimiter: The character that separated the cells.
        rows: For each row, its line number and its cells by heading.
        caveats: What the user should know about rows that were left out.
    """

    delimiter: str
    rows: list[tuple[int, dict[str, str]]]
    caveats: tuple[str, ...] = ()

    @property
    def headings(self) -> list[str]:
        """The columns' names from left to right. A table without rows has none."""
        return list(self.rows[0][1]) if self.rows else []

    def numbers(self, column: str, decimal: str | None = None) -> list[float | None]:
        """Return the numbers under the heading `column`, with None for a cell that has no value.

        The whole column decides whether a comma marks decimals or thousands, unless `decimal`
        gives the decimal mark.

        Raises:
            Ambiguous: Nothing settles the decimal mark.
            InputError: A cell holds something other than a number.
        """
        cells = [normalised(row[column]) for _, row in self.rows]
        mark = decimal or shared_decimal_mark(cells)
        values = []
        for (line, _), cell in zip(self.rows, cells, strict=True):
            try:
                values.append(cell_value(cell, mark, self.delimiter))
            except InputError as error:
                raise type(error)(f"line {line}: {error}") from None  # Ambiguous stays so
        return values


def read_csv(data: bytes, columns_of: HeaderTest, names: Collection[str] = ()) -> Table | None:
    """Read a table that has a header, with whichever delimiter reveals one.

    Args:
        data: The file's content.
        columns_of: Recognises the header, and names the columns.
        names: Cells that are data although they begin like a comment, such as a node called #2.

    Returns:
        The rows below the header, without comments. None if there is no header.
    """
    text = _plain_text(data)
    for delimiter in DELIMITERS:
        header, body = _header_and_body(split_rows(text, delimiter), columns_of)
        if not header:
            continue
        kept = without_comments(body, names)
        # In "# x y", the mark heads a column only if the rows have one to spare.
        begins_with_mark = delimiter == " " and not header[0]
        if begins_with_mark and all(len(cells) < len(header) for _, cells in kept):
            header = header[1:]
        return _table(delimiter, header, kept, body)
    return None


def read_headerless(data: bytes, names: Collection[str] = ()) -> tuple[Table, list[Row]]:
    """Read a table that has no header. The arguments are as for `read_csv`.

    Returns:
        The table, whose columns are called 1, 2 and so on, and the rows above it, such as a title
        or a count. The table begins at the first row that has the usual number of cells.
    """
    text = _plain_text(data)
    delimiter = guess_delimiter(text)
    all_rows = split_rows(text, delimiter)
    rows = without_comments(all_rows, names)
    width = usual_width(rows)
    start = next((index for index, (_, cells) in enumerate(rows) if len(cells) == width), 0)
    header = [str(number) for number in range(1, width + 1)]
    return _table(delimiter, header, rows[start:], all_rows), rows[:start]


def column(table: Table, wanted: str | int, key: str) -> str:
    """Return the heading of the column that a user names by its heading or its number from 1.

    `wanted` is what the user wrote, and `key` is the key that they wrote it under, for the error.
    """
    headings = table.headings
    if isinstance(wanted, int) and 0 < wanted <= len(headings):
        return headings[wanted - 1]
    with located(key):
        return choose(str(wanted).lower(), headings, "column")


def words_of(heading: str) -> str:
    """Return a heading in lower case, without its punctuation and its unit.

    Examples:
        >>> words_of("Road_length (km)")
        'road length'
    """
    without_unit = re.sub(r"[(\[].*?[)\]]", "", heading.lower())
    return " ".join(re.findall(r"[^\W_]+", without_unit))


def is_number(cell: str) -> bool:
    """Return whether `cell` looks like a number, with either decimal mark."""
    return bool(re.fullmatch(r"[-+\u2212]?[\d.,]*\d[.,]?([eE][-+]?\d+)?", cell))


def is_numeric(table: Table, name: str) -> bool:
    """Return whether the column `name` holds a number, perhaps an ambiguous one, and no words."""
    try:
        return any(value is not None for value in table.numbers(name))
    except Ambiguous:
        return True
    except InputError:
        return False


def _plain_text(data: bytes) -> str:
    """The file's text, with ordinary characters for full-width digits, commas and the like."""
    return unicodedata.normalize("NFKC", decode(data))


def _header_and_body(rows: list[Row], columns_of: HeaderTest) -> tuple[list[str], list[Row]]:
    """The columns' names, and the rows below the header. Both are empty if there is no header."""
    header: list[str] = []
    first_heading = ""
    body = []
    for line, cells in rows:
        # Where files were joined together, the header comes again.
        if not header or _as_heading(cells[0]) == first_heading:
            names = columns_of([_as_heading(cell) for cell in cells])
            if names:
                header = names
                first_heading = _as_heading(cells[0])
                continue
        if header:
            body.append((line, cells))
    return header, body


def _as_heading(cell: str) -> str:
    """The cell in lower case and without a comment mark, since a header may be in a comment."""
    return cell.lower().lstrip("#% ")


def _table(delimiter: str, header: Sequence[str], kept: list[Row], all_rows: list[Row]) -> Table:
    """Make a Table of the `kept` rows, with caveats on any others that look like data."""
    headings = []
    for index, name in enumerate(header):
        is_repeat = name in header[:index]
        headings.append(f"{name} {index + 1}" if is_repeat else name)

    rows = {}
    for line, cells in kept:
        if len(cells) > len(headings):
            raise InputError(
                f"line {line}: more cells than the header or the other rows have. "
                f"Put quotes round a value that contains '{delimiter}'."
            )
        padding = [""] * (len(headings) - len(cells))
        rows[line] = dict(zip(headings, cells + padding, strict=True))

    caveats = [
        f"line {line} looks like a row, but begins with # and is left out"
        for line, cells in all_rows
        if line not in rows and _looks_like_data(cells, len(headings))
    ]
    return Table(delimiter, list(rows.items()), tuple(caveats[:_MOST_CAVEATS]))


def _looks_like_data(comment: list[str], width: int) -> bool:
    """Whether the cells of a comment could as well be a row, such as "#2,0,10"."""
    return len(comment) == width and bool(re.match(r"#\w", comment[0])) and is_number(comment[-1])
