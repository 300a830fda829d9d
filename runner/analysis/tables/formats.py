"""Turns rows into JSON, CSV and Markdown, and decides how people see a number.

A row is a dictionary of values by column. Programs get every digit, and people get what
`for_people` leaves. Users' text stays text in each format: it never becomes markup or a formula.
The LaTeX, terminal and HTML tables use the rounding and layout functions here too.
"""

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
"""The columns for which three digits are enough."""
_REPEATING = {"solver", "label", "params", "iqr_gap", "ert_seconds", "target", "measure"}
"""The columns that tell people little that others do not."""
_SHOWN_UNLESS_ZERO = ("pending", "infeasible", "solved")


class Printed(NamedTuple):
    """A number with the `text` to print for it, whether that is `bold`, and a `mark` such as a star."""

    text: str
    value: float
    bold: bool = False
    mark: str = ""


def annotated(frame: "DataFrame", measure: str, notes: Iterable[str]) -> "DataFrame":
    """Put the measure's description and the notes, each once, in the frame's `attrs`, and return it."""
    frame.attrs |= {"measure": measure, "notes": list(dict.fromkeys(notes))}
    return frame


def log_notes(notes: Iterable[str]) -> None:
    """Log each of the notes once, as a warning."""
    for note in dict.fromkeys(notes):
        log.warning("Note: %s", note)


def for_reading(frame: "DataFrame") -> list[dict[str, Any]]:
    """Return the frame's rows for people, without columns that repeat others or have nothing to say."""
    if "printed" in frame.attrs:  # a table that has laid itself out
        return frame.attrs["printed"]
    hidden = set(_REPEATING)
    is_summary = "solver" in frame
    if is_summary and "evaluations" not in frame.attrs.get("measure", ""):
        hidden.add("evaluations")
    hidden.update(name for name in _SHOWN_UNLESS_ZERO if name in frame and not frame[name].any())
    frame = frame.drop(columns=list(hidden), errors="ignore").dropna(axis=1, how="all")
    rows = []
    for row in rows_of(frame):
        relative = row.pop("relative", False)
        rows.append(with_percentages(row, relative))
    return rows


def with_percentages(row: Mapping[str, Any], relative: bool | None = None) -> dict[str, Any]:
    """Return the row with its gaps as percentages if they are `relative`, and not plain differences.

    For a row of the `results` view, leave `relative` out: its numbers show which its gap is.
    """
    if relative is None and row.get("gap") is not None:
        distance = abs(row["objective"] - row["best_known"])
        relative = bool(row["best_known"]) and (not distance or abs(row["gap"]) != distance)
    shown = dict(row)
    if relative:
        for name, value in row.items():
            if name.endswith("gap") and type(value) is float:
                shown[name] = percentage(value)
    return shown


def percentage(share: float) -> Printed:
    """Return a share such as 0.015, printed as 1.50%. One that is not 0 never looks like 0."""
    percent = 0 if abs(share) < 1e-12 else 100 * share
    if not math.isfinite(percent):
        return Printed(f"{percent}", share)
    if 0 < abs(percent) < 0.005 or abs(percent) >= 1e6:
        return Printed(f"{percent:.1e}%", share)
    decimals = 2 if abs(percent) < 100 else 0
    return Printed(f"{percent:.{decimals}f}%", share)


def rows_of(frame: "DataFrame") -> list[dict[str, Any]]:
    """Return the frame's rows as dictionaries, with None where it has NaN."""
    return [
        {
            key: None if isinstance(value, float) and math.isnan(value) else value
            for key, value in row.items()
        }
        for row in frame.to_dict("records")
    ]


def as_json(data: Any) -> str:
    """Return strictly valid JSON, with infinities spelt out. A list is written one item to a line."""
    if isinstance(data, list) and data:
        return "[\n" + ",\n".join(as_json(item).rstrip() for item in data) + "\n]\n"
    return json.dumps(spell_non_finite(data), ensure_ascii=False, default=str) + "\n"


def as_csv(rows: Rows, columns: Sequence[str]) -> str:
    """Return a header and these columns of the rows, with text that a spreadsheet would run made harmless."""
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
    """Return these columns of the rows as a table, with any caption as a paragraph under it."""

    def cell(column: str, value: Any) -> str:
        if isinstance(value, Printed) and value.bold:
            return f"**{cell(column, value.text)}**{cell(column, value.mark)}"
        text = html.escape(for_people(column, value), quote=False)
        return " ".join(re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", text).split())

    def line(row: Mapping[str, Any]) -> str:
        return "| " + " | ".join(cell(column, row.get(column)) for column in columns) + " |\n"

    rule = "".join("|--:" if right else "|---" for right in numeric(rows, columns)) + "|\n"
    table = line({column: column for column in columns}) + rule + "".join(map(line, rows))
    return f"{table}\n{cell('', caption)}\n" if caption else table


def numeric(rows: Rows, columns: Sequence[str]) -> list[bool]:
    """Return whether each column holds numbers, and so is set to the right."""
    return [any(type(row.get(c)) in (int, float, Printed) for row in rows) for c in columns]


def blocks(widths: Sequence[float], keys: int, room: float) -> list[list[int]]:
    """Split a wide table into as few blocks as fit, with about as many columns in each.

    Args:
        widths: Each column's width.
        keys: How many leading columns every block repeats.
        room: The most that a block's widths may add up to, unless it has only one other column.

    Returns:
        The numbers of each block's columns.
    """

    def filled(most_columns: int) -> list[list[int]]:
        found = [list(range(keys))]
        for column in range(keys, len(widths)):
            held = len(found[-1]) - keys
            too_wide = sum(widths[c] for c in [*found[-1], column]) > room
            if held == most_columns or (held and too_wide):
                found.append(list(range(keys)))
            found[-1].append(column)
        return found

    fewest_blocks = len(filled(len(widths)))
    most_columns = 1
    while len(filled(most_columns)) != fewest_blocks:
        most_columns += 1
    return filled(most_columns)


def key_count(rows: Rows, columns: Sequence[str]) -> int:
    """Return how many leading columns say what a row is about.

    They end at `configuration`. Without that, they are up to two columns before the first number.
    """
    if "configuration" in columns[:4]:
        return columns.index("configuration") + 1
    is_number = numeric(rows, columns)
    return min(is_number.index(True), 2) if any(is_number) else 1


def for_people(column: str, value: Any) -> str:
    """Return a value as text, with as many digits as a column of that name deserves."""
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
