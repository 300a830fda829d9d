"""Rows as text for programs and spreadsheets. Users' text stays text in each format."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from storage.records import spell_non_finite, to_json

if TYPE_CHECKING:
    from pandas import DataFrame

Rows = Sequence[Mapping[str, Any]]


def rows_of(frame: "DataFrame") -> list[dict[str, Any]]:
    """With None where the frame has NaN."""
    return [
        {
            key: None if isinstance(value, float) and math.isnan(value) else value
            for key, value in row.items()
        }
        for row in frame.to_dict("records")
    ]


def as_json(data: Any) -> str:
    """A list is written one item to a line."""
    if isinstance(data, list) and data:
        return "[\n" + ",\n".join(as_json(item).rstrip() for item in data) + "\n]\n"
    return json.dumps(spell_non_finite(data), ensure_ascii=False, default=str) + "\n"


def as_csv(rows: Rows, columns: Sequence[str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows([_csv_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, dict | list):
        return to_json(value)
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return value


def for_people(column: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if column.endswith("seconds") and abs(value) < 1000:
            return f"{value:.3g}"
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return to_json(value) if isinstance(value, dict | list) else str(value)
