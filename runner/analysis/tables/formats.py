"""Rows as text for programs and spreadsheets. Users' text stays text in each format."""

import csv
import html
import io
import json
import logging
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from storage.records import spell_non_finite, to_json

if TYPE_CHECKING:
    from pandas import DataFrame

log = logging.getLogger("runner")

Rows = Sequence[Mapping[str, Any]]
_ROUGH = re.compile(
    r"^(p|p_raw|iqr|ert|success|wins|ties|losses)$|seconds$|gap$|rank|^effect|^diff"
    r"|^(par\d+|sgm\d*|primal-integral|error)$"
)


class Printed(NamedTuple):
    """A number as it is to be printed."""

    text: str
    value: float
    bold: bool = False
    mark: str = ""


def annotated(frame: "DataFrame", measure: str, notes: Iterable[str]) -> "DataFrame":
    """The frame, with its caption and its notes in `attrs`."""
    frame.attrs |= {"measure": measure, "notes": list(dict.fromkeys(notes))}
    return frame


def tell(notes: Iterable[str]) -> None:
    """Log each note once."""
    for note in dict.fromkeys(notes):
        log.warning("Note: %s", note)


def for_reading(frame: "DataFrame") -> list[dict[str, Any]]:
    """The rows, without the columns that repeat others or have nothing to say."""
    if "printed" in frame.attrs:
        return frame.attrs["printed"]
    repeats = {"solver", "label", "params", "iqr_gap", "ert_seconds", "target", "measure"}
    if "solver" in frame and "evaluations" not in frame.attrs.get("measure", ""):
        repeats.add("evaluations")
    zeros = [n for n in ("pending", "infeasible", "solved") if n in frame and not frame[n].any()]
    frame = frame.drop(columns=[*repeats, *zeros], errors="ignore").dropna(axis=1, how="all")
    return [with_percentages(row, row.pop("relative", False)) for row in rows_of(frame)]


def with_percentages(row: Mapping[str, Any], relative: bool | None = None) -> dict[str, Any]:
    """Relative gaps as percentages. A row of `results` shows by itself whether its gap is one."""
    if relative is None and row.get("gap") is not None:
        distance = abs(row["objective"] - row["best_known"])
        relative = bool(row["best_known"]) and (not distance or abs(row["gap"]) != distance)
    return {
        name: percentage(value)
        if relative and name.endswith("gap") and type(value) is float
        else value
        for name, value in row.items()
    }


def percentage(share: float) -> Printed:
    """A share such as 0.015, printed as 1.50%."""
    percent = 0 if abs(share) < 1e-12 else 100 * share
    if not math.isfinite(percent):
        return Printed(f"{percent}", share)
    if 0 < abs(percent) < 0.005 or abs(percent) >= 1e6:
        return Printed(f"{percent:.1e}%", share)
    return Printed(f"{percent:.{2 if abs(percent) < 100 else 0}f}%", share)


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
    """A header and the rows, with text that a spreadsheet would run made harmless."""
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


def as_markdown(rows: Rows, columns: Sequence[str], caption: str = "") -> str:
    """A table, with the caption as a paragraph under it."""

    def cell(column: str, value: Any) -> str:
        if isinstance(value, Printed) and value.bold:
            return f"**{cell(column, value.text)}**{cell(column, value.mark)}"
        text = html.escape(for_people(column, value), quote=False)
        return " ".join(re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", text).split())

    def line(row: Mapping[str, Any]) -> str:
        return "| " + " | ".join(cell(column, row.get(column)) for column in columns) + " |\n"

    rule = "".join("|--:" if right else "|---" for right in numeric(rows, columns)) + "|\n"
    table = line({column: column for column in columns}) + rule + "".join(map(line, rows))
    return table + f"\n{cell('', caption)}\n" * bool(caption)


def numeric(rows: Rows, columns: Sequence[str]) -> list[bool]:
    """Whether each column holds numbers, and so is set to the right."""
    return [any(type(row.get(c)) in (int, float, Printed) for row in rows) for c in columns]


def blocks(widths: Sequence[float], keys: int, room: float) -> list[list[int]]:
    """The columns in as few even blocks as fit, each led by the first `keys` columns."""

    def filled(most: int) -> list[list[int]]:
        found = [list(range(keys))]
        for column in range(keys, len(widths)):
            held = len(found[-1]) - keys
            if held == most or (held and sum(widths[c] for c in [*found[-1], column]) > room):
                found.append(list(range(keys)))
            found[-1].append(column)
        return found

    fewest = len(filled(len(widths)))
    return next(found for n in range(1, len(widths) + 2) if len(found := filled(n)) == fewest)


def key_count(rows: Rows, columns: Sequence[str]) -> int:
    """How many leading columns say what a row is about."""
    if "configuration" in columns[:4]:
        return columns.index("configuration") + 1
    return min(next((i for i, right in enumerate(numeric(rows, columns)) if right), 1), 2)


def for_people(column: str, value: Any) -> str:
    """A value as text, with as many digits as a column of that name deserves."""
    if value is None:
        return ""
    if isinstance(value, Printed):
        return value.text + value.mark
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if _ROUGH.search(column):
            return f"{value:.0f}" if 999 <= abs(value) < 1e9 else f"{value:.3g}"
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return to_json(value) if isinstance(value, dict | list) else str(value)
