"""Reads a file of best known values as it is published.

The formats of benchmark libraries are tried first. Each of their readers returns nothing for a text
in another format. What none of them knows is read as a table, by `columns.py`.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from algorithms.core.errors import located
from algorithms.reading.tables import Table
from algorithms.reading.text import decode, read_bytes
from algorithms.reading.tokens import number
from algorithms.registry import split_extension
from runner.plan.best_known.columns import read_columns
from runner.plan.best_known.known import Known
from runner.plan.sweep_file.spec import KnownTable

SOLUTION_EXTENSIONS = (".sol", ".sln")

_MIPLIB_LINE = re.compile(
    r"\s*=(?P<status>opt|best|inf|unkn|unbd|feas)=\s+(?P<name>\S+)\s*(?P<value>\S*)\s*"
)
_CVRPLIB_COST = re.compile(r"(?im)^\s*cost\s*:?\s*(?P<value>\S+)\s*$")
_QAPLIB_COST = re.compile(r"\A\s*\d+[\s,]+(?P<value>\d+)")
_TSPLIB_LINE = re.compile(
    r"""
    (?P<name>[^\s:,;]+) \s*:\s*
    (?:\[[^,\]]+,\s*)?                           # in [lower, upper], the upper is the best tour
    (?P<value>[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?)
    \]? \s*
    (?P<annotation>\(.*\))?
    """,
    re.VERBOSE,
)
_HTML_TAG = re.compile(r"<[^>]*>")


def read_table(path: Path, keys: KnownTable | None = None) -> dict[str, Known]:
    """Return what a file says of each problem, by the problem's case-folded name.

    `keys` say which columns of a table to read. Raises InputError if the file cannot be read, or
    could be read in two ways.
    """
    with located(path):
        text = decode(read_bytes(path))
        return (
            _miplib_list(text)
            or _solution_file(path, text)
            or _tsplib_list(text)
            or read_columns(text, keys or KnownTable(file=str(path)))
        )


def _miplib_list(text: str) -> dict[str, Known]:
    """Read a .solu file, whose lines are like `=opt= air04 56137`."""
    rows = {}
    for line_number, line in enumerate(text.split("\n"), 1):
        if match := _MIPLIB_LINE.fullmatch(line.lower()):
            has_value = match["status"] in ("opt", "best")
            value = number(match["value"], line_number) if has_value else None
            rows[match["name"].casefold()] = Known(value, proven=match["status"] == "opt")
    return rows


def _solution_file(path: Path, text: str) -> dict[str, Known]:
    """Read the cost of a CVRPLIB or QAPLIB solution, whose file is named after its instance."""
    stem, extension = split_extension(path)
    if extension not in SOLUTION_EXTENSIONS and "Route #" not in text:
        return {}
    pattern = _QAPLIB_COST if extension == ".sln" else _CVRPLIB_COST
    match = pattern.search(text)
    if not match:
        return {}
    line_number = text.count("\n", 0, match.end("value")) + 1
    return {stem.casefold(): Known(number(match["value"], line_number))}


def _tsplib_list(text: str) -> dict[str, Known]:
    """Read lines like `berlin52 : 7542`, as text or as TSPLIB's web page."""
    lines = [_HTML_TAG.sub("", line).strip() for line in text.split("\n")]
    matches = {}
    for line_number, line in enumerate(lines, 1):
        if match := _TSPLIB_LINE.fullmatch(line):
            matches[line_number] = match
    lines_with_digits = [line for line in lines if re.search(r"\d", line) and line[0] != "#"]
    if len(matches) < len(lines_with_digits) / 2:
        return {}
    # As one column, so that all the values together decide what a comma means.
    column = Table("\t", [(line, {"value": match["value"]}) for line, match in matches.items()])
    by_name: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for (line_number, match), value in zip(matches.items(), column.numbers("value"), strict=True):
        annotation = match["annotation"] or f"(line {line_number})"
        by_name[match["name"].casefold()][annotation] = value
    return {name: _with_alternatives(values) for name, values in by_name.items()}


def _with_alternatives(by_annotation: dict[str, float]) -> Known:
    values = list(by_annotation.values())
    return Known(values[0], alternatives=by_annotation if len(set(values)) > 1 else {})
