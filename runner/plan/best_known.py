"""Reads a table of best known values."""

from pathlib import Path
from typing import NamedTuple

from algorithms.core.errors import InputError, located
from algorithms.reading.tables import read_csv
from algorithms.reading.text import read_bytes


class Known(NamedTuple):
    value: float | None
    proven: bool = False
    sense: str | None = None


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
        for (line, row), value in zip(table.rows, table.numbers("value"), strict=True):
            proven = row.get("status", "").lower() == "optimal"
            known = Known(value, proven, row.get("sense", "").lower()[:3] or None)
            if found.setdefault(row["name"].casefold(), known).value != value:
                raise InputError(f"line {line}: '{row['name']}' appears again with another value")
        return found
