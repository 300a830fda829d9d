"""Reads cities that are given as a table of coordinates rather than in TSPLIB's format.

The table may have a header, a count of cities above it, and each city's number or name in front.
Headings such as x and y mean points on a plane, and latitude and longitude mean points on the
globe. `tsplib.read_tsplib` turns the result into a problem.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from algorithms.reading.rows import Row
from algorithms.reading.tables import (
    Table,
    column,
    is_number,
    is_numeric,
    read_csv,
    read_headerless,
    words_of,
)

# For each axis, the pattern of its heading: "x", "x coord", "position x" and so on.
_PLANE_AXES = [rf"{axis}( ?(coord\w*|pos\w*|km|m))?|(coord|pos)\w* ?{axis}" for axis in "xyz"]
_GLOBE_AXES = [r".*(latitude|\blat\b).*", r".*(longitude|\b(lon|lng|long)\b).*"]

Wanted = Sequence[str | int | None]
"""The user's x_column and y_column: each a heading, a number from 1, or None if it is not set."""


class Cities(NamedTuple):
    """The cities of a table.

    Attributes:
        points: A row of two or three coordinates for each city.
        on_globe: Whether the coordinates are latitude and longitude, in that order.
        caveats: What the user should know about how the table was read.
    """

    points: Vector
    on_globe: bool
    caveats: list[str]


def read_cities(text: str, wanted: Wanted = (None, None)) -> Cities:
    """Read the cities in `text`, from the `wanted` columns or else from those that seem meant.

    Raises:
        InputError: The text is no table of at least three cities, or its columns are unclear.
    """
    data = re.sub(r"(?im)^\s*EOF\s*\Z", "", text).encode()
    caveats: list[str] = []
    columns: list[str] = []
    must_guess = None in wanted
    table = read_csv(data, lambda cells: cells if _is_header(cells, wanted) else None)
    if table is None:
        table, above = read_headerless(data)
        if must_guess:
            caveats = _drop_unknown_header(table)
            columns = _columns_by_position(table)
        _check_rows_above(above, len(table.rows))
    elif must_guess:
        columns = _columns_by_heading(table)
    if any(name is not None for name in wanted):
        columns = _wanted_columns(table, wanted)
    if _are_latitude_and_longitude(columns[::-1]):
        columns.reverse()
    return Cities(
        _points(table, columns), _are_latitude_and_longitude(columns), [*table.caveats, *caveats]
    )


def _is_header(cells: list[str], wanted: Wanted) -> bool:
    """Whether the row has the headings that the user named, or else ones that we know."""
    named = [name.lower() for name in wanted if isinstance(name, str)]
    if named:
        return all(name in cells for name in named)
    return bool(_headings_by_axis(cells))


def _headings_by_axis(headings: list[str]) -> list[list[str]]:
    """For each axis, the headings that could mean it. Empty unless the first two axes have one."""
    for patterns in (_PLANE_AXES, _GLOBE_AXES):
        by_axis = []
        for pattern in patterns:
            by_axis.append([name for name in headings if re.fullmatch(pattern, words_of(name))])
        if by_axis[0] and by_axis[1]:
            return [candidates for candidates in by_axis if candidates]
    return []


def _columns_by_heading(table: Table) -> list[str]:
    columns = []
    for candidates in _headings_by_axis(table.headings):
        if len(candidates) > 1:
            raise InputError(
                f"the columns {' and '.join(candidates)} could each be meant. "
                "Choose with x_column and y_column."
            )
        columns.append(candidates[0])
    return columns


def _columns_by_position(table: Table) -> list[str]:
    """The two columns of coordinates in a table that has no header."""
    columns = table.headings
    if len(columns) == 3:
        if _holds_labels(table, columns[0]):
            return columns[1:]
        if not is_numeric(table, columns[2]):
            return columns[:2]
    if len(columns) != 2:
        raise InputError(
            "expected TSPLIB's keywords, or rows of x and y with perhaps the cities' numbers or names "
            "in front. For other tables, give x_column and y_column."
        )
    return columns


def _holds_labels(table: Table, heading: str) -> bool:
    """Whether the column holds names, or numbers the rows from 0 or 1 in any order."""
    if not is_numeric(table, heading):
        return True
    labels = sorted(table.numbers(heading), key=lambda label: label or 0)
    count = len(labels)
    return labels in (list(range(count)), list(range(1, count + 1)))


def _wanted_columns(table: Table, wanted: Wanted) -> list[str]:
    x, y = wanted
    if x is None or y is None:
        raise InputError("give both x_column and y_column")
    # An empty name counts as 0, which is no column's number.
    return [column(table, x or 0, "x_column"), column(table, y or 0, "y_column")]


def _drop_unknown_header(table: Table) -> list[str]:
    """Delete the first row of a bare table if it is no city, and return the caveats on that."""
    if not table.rows:
        return []
    (line, first), *rest = table.rows
    cells = list(first.values())
    # A title or unknown headings. pandas and R leave the first heading empty.
    if not cells[0] or not any(map(is_number, cells)):
        del table.rows[0]
        return [f"line {line} is taken as a heading, and the cities as x and y on a plane"]

    # pandas' numbered headings, or a count and a best length. Either could also be a city.
    could_be_header = len(cells) == 2 and (cells == ["0", "1"] or cells[0] == str(len(rest)))
    if not could_be_header:
        return []
    others_have_decimals = all("." in cell for _, row in rest for cell in row.values())
    if others_have_decimals and all(map(str.isdecimal, cells)):
        del table.rows[0]
        return [f"line {line} is taken as a heading, not as a city"]
    return [f"line {line} is taken as a city; if it is a heading, put # before it"]


def _check_rows_above(above: list[Row], cities: int) -> None:
    """Refuse a wrong count above a bare table, or a row there that may be a damaged city."""
    for line, cells in above:
        if len(cells) == 1 and cells[0].isdecimal() and int(cells[0]) != cities:
            raise InputError(f"line {line}: the count is {cells[0]}, but {cities:,} cities follow")
        if len(cells) > 1 and all(re.fullmatch(r"[-+\d.,eE]+", cell) for cell in cells):
            raise InputError(f"line {line}: it has another number of cells than the other rows")


def _are_latitude_and_longitude(columns: list[str]) -> bool:
    return len(columns) == 2 and all(
        re.fullmatch(pattern, words_of(heading))
        for pattern, heading in zip(_GLOBE_AXES, columns, strict=True)
    )


def _points(table: Table, columns: list[str]) -> Vector:
    points = np.array([table.numbers(heading) for heading in columns], float).T
    if len(points) < 3:
        raise InputError(f"a tour needs at least 3 cities, and the file has {len(points)}")
    incomplete = np.isnan(points).any(axis=1)
    if incomplete.any():
        line, _ = table.rows[incomplete.argmax()]
        raise InputError(f"line {line}: a coordinate is missing")
    return points
