"""Reads CSV tables as spreadsheets save them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from algorithms.core.errors import InputError, located
from algorithms.reading.text import decode

_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "unknown"}
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Table(NamedTuple):
    delimiter: str
    rows: list[tuple[int, dict[str, str]]]
    """Line numbers, and cells by column."""

    def numbers(self, column: str) -> list[float | None]:
        """The whole column decides whether a comma marks decimals or thousands."""
        cells = [
            re.sub(r"[\s'\u2019]", "", row[column]).replace("\N{MINUS SIGN}", "-")
            for _, row in self.rows
        ]
        marks = {mark for cell in cells if (mark := _decimal_mark(cell))}
        mark = marks.pop() if len(marks) == 1 else None
        values = []
        for (line, _), cell in zip(self.rows, cells, strict=True):
            with located(f"line {line}"):
                values.append(_number(cell, mark, self.delimiter))
        return values


def read_csv(data: bytes, columns_of: Callable[[list[str]], list[str] | None]) -> Table | None:
    """`columns_of` gets a row's lower-case cells, and names the columns if that is the header.

    Whatever is above the header is skipped. None if there is no header.
    """
    text = unicodedata.normalize("NFKC", decode(data))
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        header: list[str] = []
        rows = []
        try:
            for cells in ([cell.strip() for cell in row] for row in reader):
                if named := columns_of([cell.lower() for cell in cells]):
                    header = named
                elif header and any(cells) and not cells[0].startswith(("#", "```")):
                    if any(cells[len(header) :]):
                        raise InputError(
                            f"line {reader.line_num}: more cells than the header has. "
                            f"Put quotes round a value that contains '{delimiter}'."
                        )
                    rows.append(
                        (
                            reader.line_num,
                            dict(zip(header, cells + [""] * len(header), strict=False)),
                        )
                    )
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
        if header:
            return Table(delimiter, rows)
    return None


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
    if not mark and "," in cell and delimiter != ";":
        raise InputError(
            f"'{cell}' could be {cell.replace(',', '')} or {cell.replace(',', '.')}; write one of those"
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
