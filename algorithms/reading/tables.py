"""Reads tables as spreadsheets save them and people type them."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from algorithms.core.errors import InputError, choose, located
from algorithms.reading.text import decode

_NO_VALUE = {
    "",
    "-",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "unknown",
    "?",
    "--",
    "\u2013",
    "\u2014",
}
_DELIMITERS = ",;\t| "
_COMMENTS = ("#", "%", "```", "//")
Cells = tuple[int, list[str]]
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Ambiguous(InputError):
    """A number whose mark could be either."""


class Table(NamedTuple):
    delimiter: str
    rows: list[tuple[int, dict[str, str]]]
    """Line numbers, and cells by column."""
    remarks: tuple[str, ...] = ()

    def numbers(self, column: str, decimal: str | None = None) -> list[float | None]:
        """The whole column decides whether a comma marks decimals or thousands."""
        cells = [
            re.sub(r"[\s'\u2019]", "", row[column]).replace("\N{MINUS SIGN}", "-")
            for _, row in self.rows
        ]
        marks = {mark for cell in cells if (mark := _decimal_mark(cell))}
        mark = decimal or (marks.pop() if len(marks) == 1 else None)
        values = []
        for (line, _), cell in zip(self.rows, cells, strict=True):
            try:
                values.append(_number(cell, mark, self.delimiter))
            except InputError as error:
                raise type(error)(f"line {line}: {error}") from None
        return values


def read_csv(
    data: bytes, columns_of: Callable[[list[str]], list[str] | None], names: Collection[str] = ()
) -> Table | None:
    """`columns_of` gets a row's lower-case cells, and names the columns if that is the header.

    Whatever is above the header is skipped. None if there is no header. A row that begins with # is a
    comment, unless that cell is one of `names` or stands in another row too.
    """
    text = unicodedata.normalize("NFKC", decode(data))
    for delimiter in _DELIMITERS:
        header, first, rows = list[str](), "", []
        for line, cells in _split(text, delimiter):
            maybe = not header or cells[0].lower().lstrip("#% ") == first
            if maybe and (named := columns_of([cell.lower().lstrip("#% ") for cell in cells])):
                header, first = named, cells[0].lower().lstrip("#% ")
            elif header:
                rows.append((line, cells))
        if header:
            kept = _without_comments(rows, names)
            # In "# x y", the mark heads a column only if the rows have one to spare.
            if delimiter == " " and not header[0] and all(len(c) < len(header) for _, c in kept):
                del header[0]
            return _table(delimiter, header, kept, rows)
    return None


def read_bare(data: bytes, names: Collection[str] = ()) -> tuple[Table, list[Cells]]:
    """A table with no header, whose columns are called 1, 2 and so on; and the lines above it."""
    text = unicodedata.normalize("NFKC", decode(data))

    def width(rows: list[Cells]) -> int:
        """The commonest, and of equals 1, or else the greatest."""
        counts = Counter(len(cells) for _, cells in rows)
        return max(counts, key=lambda n: (counts[n], n == 1, n), default=0)

    sample = "\n".join([line for line in text.split("\n") if not line.startswith(_COMMENTS)][:200])
    widths = {delimiter: width(_split(sample, delimiter)) for delimiter in _DELIMITERS}
    # "1 2,5" is two numbers, and "A B 2,5" an edge.
    spaced = re.search(r"(?m)(^|,)[-\d.]+ +[-\d]", sample) and not re.search(r", ", sample)
    widths[","] *= not spaced and (widths[","] >= widths[" "] or not re.search(r"\d,\d", sample))
    delimiter = next((d for d in "\t;|, " if widths[d] > 1), " ")
    rows = _without_comments(every := _split(text, delimiter), names)
    size = width(rows)
    start = next((at for at, (_, cells) in enumerate(rows) if len(cells) == size), 0)
    return _table(delimiter, [str(n + 1) for n in range(size)], rows[start:], every), rows[:start]


def column(table: Table, wanted: str | int, key: str) -> str:
    """The column that a user's key names, by its heading or its number from 1."""
    names = list(table.rows[0][1]) if table.rows else []
    with located(key):
        if isinstance(wanted, int) and 0 < wanted <= len(names):
            return names[wanted - 1]
        return choose(str(wanted).lower(), names, "column")


def words_of(heading: str) -> str:
    """A heading without its punctuation and its unit, as in "Length (km)"."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]", "", heading.lower())))


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+\u2212]?[\d.,]*\d[.,]?([eE][-+]?\d+)?", cell))


def is_numeric(table: Table, name: str) -> bool:
    try:
        return any(value is not None for value in table.numbers(name))
    except InputError as error:
        return isinstance(error, Ambiguous)


def _split(text: str, delimiter: str) -> list[Cells]:
    """Without empty rows, empty cells at the ends of rows, and Markdown's frame."""
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    elif delimiter == "|":
        text = re.sub(r"(?m)^[-|: ]+$|^[ \t]*\|", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in ([cell.strip() for cell in row] for row in reader):
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    return rows


def _without_comments(rows: list[Cells], names: Collection[str]) -> list[Cells]:
    marked = {cells[0] for _, cells in rows if cells[0].startswith(_COMMENTS)}
    marked -= {*names, *filter(_SPREADSHEET_ERROR.fullmatch, marked)}
    while marked and (used := marked & {c for _, row in rows if row[0] not in marked for c in row}):
        marked -= used
    return [row for row in rows if row[1][0] not in marked]


def _table(delimiter: str, header: Sequence[str], rows: list[Cells], every: list[Cells]) -> Table:
    names = [
        name if name not in header[:at] else f"{name} {at + 1}" for at, name in enumerate(header)
    ]
    for line, cells in rows:
        if len(cells) > len(names):
            raise InputError(
                f"line {line}: more cells than the header or the other rows have. "
                f"Put quotes round a value that contains '{delimiter}'."
            )
    blank = [""] * len(names)
    kept = {line: dict(zip(names, cells + blank, strict=False)) for line, cells in rows}
    remarks = [
        f"line {line} looks like a row, but begins with # and is left out"
        for line, cells in every
        if line not in kept and len(cells) == len(names) and re.match(r"#\w", cells[0])
        if is_number(cells[-1])
    ]
    return Table(delimiter, list(kept.items()), tuple(remarks[:3]))


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark that this number's spelling proves, if it proves one."""
    marks = re.findall("[.,]", cell)
    if not marks or _THOUSANDS.fullmatch(cell):
        return None
    if marks.count(marks[-1]) > 1:
        return "." if marks[-1] == "," else ","
    return marks[-1]


def _number(cell: str, mark: str | None, delimiter: str) -> float | None:
    if cell.lower() in _NO_VALUE:
        return None
    mark = _decimal_mark(cell) or mark
    # Where semicolons part the cells, a comma is the usual decimal mark and a point may not be one.
    if not mark and ("." if delimiter == ";" else ",") in cell:
        raise Ambiguous(
            f"'{cell}' could be {re.sub('[.,]', '', cell)} or {cell.replace(',', '.')}; write it "
            "without a thousands mark, or with other than three decimals"
        )
    mark = mark or ("," if "," in cell else ".")
    grouping = "." if mark == "," else ","
    digits = re.sub(rf"(?<=\d)\{grouping}(?=\d{{3}}(?!\d))", "", cell)
    try:
        value = math.nan if grouping in digits else float(digits.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"'{cell}' is not a number")
    return value
