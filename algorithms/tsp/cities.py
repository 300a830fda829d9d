"""Reads cities given as plain coordinates, with or without a header, a count or numbers."""

import re
from collections.abc import Sequence

import numpy as np

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from algorithms.reading.tables import (
    Table,
    column,
    is_number,
    is_numeric,
    read_bare,
    read_csv,
    words_of,
)

_PLANE = [rf"{axis}( ?(coord\w*|pos\w*|km|m))?|(coord|pos)\w* ?{axis}" for axis in "xyz"]
_GLOBE = [r".*(latitude|\blat\b).*", r".*(longitude|\b(lon|lng|long)\b).*"]


def read_cities(
    text: str, wanted: Sequence[str | int | None] = (None, None)
) -> tuple[Vector, bool, list[str]]:
    """The coordinates, whether they are latitudes and longitudes, and any doubts."""
    remarks: list[str] = []
    data = re.sub(r"(?im)^\s*EOF\s*\Z", "", text).encode()

    def header(cells: list[str]) -> list[str] | None:
        named = [name.lower() in cells for name in wanted if isinstance(name, str)]
        return cells if (all(named) if named else _axes(cells)) else None

    if table := read_csv(data, header):
        axes = _axes(list(table.rows[0][1]) if table.rows else [])
        if None in wanted and (several := [names for names in axes if len(names) > 1]):
            raise InputError(
                f"the columns {' and '.join(several[0])} could each be meant. "
                "Choose with x_column and y_column."
            )
        columns = [names[0] for names in axes]
    else:
        table, above = read_bare(data)
        columns = [] if None not in wanted else _unnamed(table, remarks)
        for line, cells in above:
            if len(cells) == 1 and cells[0].isdecimal() and int(cells[0]) != len(table.rows):
                raise InputError(
                    f"line {line}: the count is {cells[0]}, but {len(table.rows):,} cities follow"
                )
            if len(cells) > 1 and all(re.fullmatch(r"[-+\d.,eE]+", cell) for cell in cells):
                raise InputError(f"line {line}: it has another number of cells than the other rows")
    if any(name is not None for name in wanted):
        if None in wanted:
            raise InputError("give both x_column and y_column")
        columns = [
            column(table, name or 0, f"{axis}_column")
            for axis, name in zip("xy", wanted, strict=True)
        ]
    if _are_on_globe(columns[::-1]):
        columns.reverse()
    points = np.array([table.numbers(name) for name in columns], float).T
    if len(points) < 3:
        raise InputError(f"a tour needs at least 3 cities, and the file has {len(points)}")
    if np.isnan(points).any():
        raise InputError(
            f"line {table.rows[np.isnan(points).any(axis=1).argmax()][0]}: a coordinate is missing"
        )
    return points, _are_on_globe(columns), [*table.remarks, *remarks]


def _are_on_globe(columns: list[str]) -> bool:
    return len(columns) == 2 and all(map(re.fullmatch, _GLOBE, map(words_of, columns)))


def _axes(headings: list[str]) -> list[list[str]]:
    for patterns in (_PLANE, _GLOBE):
        found = [[h for h in headings if re.fullmatch(p, words_of(h))] for p in patterns]
        if found[0] and found[1]:
            return [names for names in found if names]
    return []


def _drop_heading(table: Table, remarks: list[str]) -> None:
    """A title, headings that we do not know, pandas' numbered ones, or a count and a best length."""
    (line, row), *rest = table.rows
    cells = list(row.values())
    if not cells[0] or not any(map(is_number, cells)):
        remarks.append(f"line {line} is taken as a heading, and the cities as x and y on a plane")
        del table.rows[0]
    elif len(cells) == 2 and (cells == ["0", "1"] or cells[0] == str(len(rest))):
        others = [cell for _, row in rest for cell in row.values()]
        if all(map(str.isdecimal, cells)) and all("." in cell for cell in others):
            remarks.append(f"line {line} is taken as a heading, not as a city")
            del table.rows[0]
        else:
            remarks.append(f"line {line} is taken as a city; if it is a heading, put # before it")


def _unnamed(table: Table, remarks: list[str]) -> list[str]:
    if table.rows:
        _drop_heading(table, remarks)
    names = list(table.rows[0][1]) if table.rows else []
    if len(names) == 3:
        ids = sorted(table.numbers("1"), key=lambda n: n or 0) if is_numeric(table, "1") else None
        if ids is None or ids in ([*range(len(ids))], [*range(1, len(ids) + 1)]):
            return names[1:]
        if not is_numeric(table, "3"):
            return names[:2]
    if len(names) != 2:
        raise InputError(
            "expected TSPLIB's keywords, or rows of x and y with perhaps the cities' numbers or names "
            "in front. For other tables, give x_column and y_column."
        )
    return names
