"""Reads a table of best known values, as spreadsheets save it."""

import csv
import io
import math
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from algorithms.errors import InputError, located
from algorithms.text import decode, read_bytes

_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "unknown"}
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Known(NamedTuple):
    value: float | None
    proven: bool = False
    sense: str | None = None


def read_table(path: Path) -> dict[str, Known]:
    """By case-folded name."""
    with located(path):
        delimiter, rows = _rows(unicodedata.normalize("NFKC", decode(read_bytes(path))))
        cells = [_compact(row["value"]) for _, row in rows]
        marks = {mark for cell in cells if (mark := _decimal_mark(cell))}
        mark = marks.pop() if len(marks) == 1 else None
        table: dict[str, Known] = {}
        for (line, row), cell in zip(rows, cells, strict=True):
            with located(f"line {line}"):
                sense = row.get("sense", "").lower()[:3] or None
                proven = row.get("status", "").lower() == "optimal"
                known = Known(_number(cell, mark, delimiter), proven, sense)
                if table.setdefault(row["name"].casefold(), known).value != known.value:
                    raise InputError(f"'{row['name']}' appears again with another value")
        return table


def _rows(text: str) -> tuple[str, list[tuple[int, dict[str, str]]]]:
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        header: list[str] = []
        rows = []
        try:
            for cells in ([cell.strip() for cell in row] for row in reader):
                lowered = [cell.lower() for cell in cells]
                if {"name", "value"} <= set(lowered):
                    header = lowered
                elif header and any(cells) and not cells[0].startswith(("#", "```")):
                    if any(cells[len(header) :]):
                        raise InputError(
                            f"line {reader.line_num}: more cells than the header has. "
                            f"Put quotes round a value that contains '{delimiter}'."
                        )
                    row = dict(zip(header, cells + [""] * len(header), strict=False))
                    rows.append((reader.line_num, row))
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
        if header:
            return delimiter, [(line, row) for line, row in rows if row["name"]]
    raise InputError("no header row has the columns 'name' and 'value'")


def _compact(cell: str) -> str:
    return re.sub(r"[\s'\u2019]", "", cell).replace("\N{MINUS SIGN}", "-")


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
