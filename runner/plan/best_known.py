"""Reads a table of best known values."""

import re
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from algorithms.core.errors import InputError, located
from algorithms.reading.tables import Table, read_csv
from algorithms.reading.text import read_bytes

_OURS = ("name", "value", "status", "sense", "file")


class Known(NamedTuple):
    value: float | None
    proven: bool = False
    sense: str | None = None
    features: Mapping[str, Any] = MappingProxyType({})
    """From the table's other columns."""


def read_table(path: Path) -> dict[str, Known]:
    """By case-folded name."""
    with located(path):
        table = read_csv(
            read_bytes(path), lambda cells: cells if {"name", "value"} <= set(cells) else None
        )
        if table is None:
            raise InputError("no header row has the columns 'name' and 'value'")
        table = table._replace(rows=[(line, row) for line, row in table.rows if row["name"]])
        found: dict[str, Known] = {}
        others = {
            name: _column(table, name)
            for name in (table.rows[0][1] if table.rows else ())
            if name and name not in _OURS
        }
        for at, ((line, row), value) in enumerate(
            zip(table.rows, table.numbers("value"), strict=True)
        ):
            features = {
                re.sub(r"\W+", "_", n): c[at] for n, c in others.items() if c[at] is not None
            }
            proven = row.get("status", "").lower() == "optimal"
            known = Known(value, proven, row.get("sense", "").lower()[:3] or None, features)
            if found.setdefault(row["name"].casefold(), known).value != value:
                raise InputError(f"line {line}: '{row['name']}' appears again with another value")
        return found


def _column(table: Table, name: str) -> list[Any]:
    """Numbers if all of its cells are, and otherwise text."""
    try:
        return [int(v) if v is not None and v % 1 == 0 else v for v in table.numbers(name)]
    except InputError:
        return [row[name] or None for _, row in table.rows]
