"""Reads the numbers in a table's cells, in whichever country's style they are written.

The decimal mark is a point or a comma, and the other of the two may group thousands. So "1,234"
alone is ambiguous, while "1,5" or "1,234.5" proves which mark is which. `tables` uses one cell's
proof to read the rest of its column.
"""

import math
import re
from collections.abc import Iterable

from algorithms.core.errors import InputError

_NO_VALUE = {
    "",
    "-",
    "--",
    "\N{EN DASH}",
    "\N{EM DASH}",
    "?",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "unknown",
}
_OTHER_MARK = {".": ",", ",": "."}
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Ambiguous(InputError):
    """The error for a number whose point or comma could mark either decimals or thousands."""


def normalised(cell: str) -> str:
    """Return `cell` with a plain minus, and without spaces or apostrophes that group digits."""
    return re.sub(r"[\s'\u2019]", "", cell).replace("\N{MINUS SIGN}", "-")


def shared_decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that normalised `cells` prove, or None if they prove none or both."""
    marks = {_proven_mark(cell) for cell in cells} - {None}
    return marks.pop() if len(marks) == 1 else None


def cell_value(cell: str, column_mark: str | None, delimiter: str) -> float | None:
    """Return the number in a cell, or None if it is empty or says something like "n/a".

    Args:
        cell: The cell's text, normalised.
        column_mark: The decimal mark to assume if the cell itself proves none.
        delimiter: What separates the table's cells, which tells what mark is usual.

    Raises:
        Ambiguous: Nothing settles the decimal mark.
        InputError: The cell holds no finite number.
    """
    if cell.lower() in _NO_VALUE:
        return None
    mark = _proven_mark(cell) or column_mark or _usual_mark(cell, delimiter)
    thousands_mark = "." if mark == "," else ","
    digits = re.sub(rf"(?<=\d)\{thousands_mark}(?=\d{{3}}(?!\d))", "", cell)
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        value = math.nan
    if thousands_mark in digits or not math.isfinite(value):
        raise InputError(f"'{cell}' is not a number")
    return value


def _proven_mark(cell: str) -> str | None:
    """The decimal mark that this number's spelling proves, if it proves one."""
    marks = re.findall("[.,]", cell)
    if not marks or _COULD_BE_THOUSANDS.fullmatch(cell):
        return None
    last = marks[-1]
    if marks.count(last) > 1:  # as in 1,234,567
        return _OTHER_MARK[last]
    return last


def _usual_mark(cell: str, delimiter: str) -> str:
    """The decimal mark that goes with the delimiter. A cell that has the other is ambiguous."""
    usual = "," if delimiter == ";" else "."
    if _OTHER_MARK[usual] in cell:
        raise Ambiguous(
            f"'{cell}' could be {re.sub('[.,]', '', cell)} or {cell.replace(',', '.')}; write it "
            "without a thousands mark, or with other than three decimals"
        )
    return usual
