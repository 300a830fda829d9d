"""Splits the text of a table into rows of cells, for `tables` to name and interpret.

The delimiter is the character between cells. A row's width is its number of cells.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection

from algorithms.core.errors import InputError

Row = tuple[int, list[str]]
"""A line's number, from 1, and its cells."""

DELIMITERS = ",;\t| "
_DELIMITERS_SUREST_FIRST = "\t;|, "
_COMMENT_MARKS = ("#", "%", "```", "//")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")  # such as #DIV/0!
_SAMPLE_LINES = 200


def split_rows(text: str, delimiter: str) -> list[Row]:
    """Return the rows of `text`, without empty rows, empty last cells or Markdown's frame."""
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    elif delimiter == "|":
        text = re.sub(r"(?m)^[-|: ]+$|^[ \t]*\|", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for padded in reader:
            cells = [cell.strip() for cell in padded]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    return rows


def without_comments(rows: list[Row], names: Collection[str]) -> list[Row]:
    """Return the `rows` that are not comments.

    A row that begins with a mark such as # is a comment, unless its first cell is data. It is data
    if it is one of `names`, is a spreadsheet's error value, or also stands in a row that is kept.
    """
    comment_starts = {cells[0] for _, cells in rows if cells[0].startswith(_COMMENT_MARKS)}
    comment_starts -= set(names)
    comment_starts = {cell for cell in comment_starts if not _SPREADSHEET_ERROR.fullmatch(cell)}
    # A row that turns out to be data can show that another is too.
    while comment_starts:
        data = {cell for _, cells in rows if cells[0] not in comment_starts for cell in cells}
        if comment_starts.isdisjoint(data):
            break
        comment_starts -= data
    return [(line, cells) for line, cells in rows if cells[0] not in comment_starts]


def usual_width(rows: list[Row]) -> int:
    """Return the commonest width of `rows`. A tie goes to 1, or else to the greatest width."""
    counts = Counter(len(cells) for _, cells in rows)
    return max(counts, key=lambda width: (counts[width], width == 1, width), default=0)


def guess_delimiter(text: str) -> str:
    """Return the surest delimiter that splits most of the first lines of `text`, or a space."""
    lines = [line for line in text.split("\n") if not line.startswith(_COMMENT_MARKS)]
    sample = "\n".join(lines[:_SAMPLE_LINES])
    widths = {delimiter: usual_width(split_rows(sample, delimiter)) for delimiter in DELIMITERS}
    if _commas_mark_decimals(sample, widths):
        widths[","] = 0
    for delimiter in _DELIMITERS_SUREST_FIRST:
        if widths[delimiter] > 1:
            return delimiter
    return " "


def _commas_mark_decimals(sample: str, widths: dict[str, int]) -> bool:
    """Whether spaces part the cells although there are commas. `widths` is by delimiter."""
    has_spaced_numbers = re.search(r"(?m)(^|,)[-\d.]+ +[-\d]", sample)
    if has_spaced_numbers and ", " not in sample:  # "1 2,5" is two numbers
        return True
    has_comma_in_number = bool(re.search(r"\d,\d", sample))
    return has_comma_in_number and widths[" "] > widths[","]  # "A B 2,5" is an edge
