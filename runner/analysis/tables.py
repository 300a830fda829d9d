"""Rows as text for programs and spreadsheets. Users' text stays text in each format."""

import csv
import html
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from storage.records import spell_non_finite, to_json

if TYPE_CHECKING:
    from pandas import DataFrame

Rows = Sequence[Mapping[str, Any]]
_ROUGH = re.compile(
    r"^(p|p_raw|iqr|ert|success|wins|ties|losses)$|seconds$|gap$|rank|^effect|^diff"
)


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


def as_markdown(rows: Rows, columns: Sequence[str]) -> str:
    def line(cells: Iterable[str]) -> str:
        escaped = (
            re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", html.escape(cell, quote=False)) for cell in cells
        )
        return "| " + " | ".join(" ".join(cell.split()) for cell in escaped) + " |\n"

    rule = "".join("|--:" if right else "|---" for right in numeric(rows, columns)) + "|\n"
    body = (line(for_people(column, row.get(column)) for column in columns) for row in rows)
    return line(columns) + rule + "".join(body)


def as_latex(rows: Rows, columns: Sequence[str]) -> str:
    """A tabular for the booktabs package."""
    alignment = "".join("r" if right else "l" for right in numeric(rows, columns))
    lines = [" & ".join(_latex_cell(c, row.get(c)) for c in columns) + r" \\" for row in rows]
    header = " & ".join(_latex_cell("", column.replace("_", " ")) for column in columns) + r" \\"
    rules = [r"\toprule", header, r"\midrule", *lines, r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{{alignment}}}", *rules, r"\end{tabular}", ""])


_LATEX = str.maketrans(
    {special: f"\\{special}" for special in "&%$#_{}"}
    | {bracket: f"{{{bracket}}}" for bracket in "[]*"}  # after \\ they would be its options
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\n": " ",
    }
)


def _latex_cell(column: str, value: Any) -> str:
    text = for_people(column, value)
    if type(value) not in (int, float):
        return text.translate(_LATEX).replace("--", "-{}-")
    text = re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", text).replace("inf", r"\infty")
    return f"${text}$"


def numeric(rows: Rows, columns: Sequence[str]) -> list[bool]:
    return [any(type(row.get(column)) in (int, float) for row in rows) for column in columns]


def for_people(column: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if _ROUGH.search(column):
            return f"{value:.0f}" if 999 <= abs(value) < 1e9 else f"{value:.3g}"
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return to_json(value) if isinstance(value, dict | list) else str(value)
