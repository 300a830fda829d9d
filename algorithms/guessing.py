"""Guesses a file's kind of problem from its content, where its extension does not settle it.

The surest signs are tried first: a format's own keywords, then the parameters that the user gave,
then a table's headings, and last whether some reader accepts the file.

A problem kind is a named way to make problems, such as `tsp`, which reads a file, or `sphere`.
"""

import re
from collections.abc import Collection
from contextlib import suppress

from algorithms.core.errors import InputError
from algorithms.discrete.problems.gap import count_instances
from algorithms.linear.graph_files.dimacs import is_dimacs
from algorithms.linear.graph_files.edge_table import has_edge_header
from algorithms.reading.dialects import refuse_foreign_format
from algorithms.tsp.cities import read_cities

_LINE_START = r"^[ \t]*"
_MPS_ROWS = rf"{_LINE_START}ROWS\s*$"
# A colon after the sense would make it lp_solve's dialect.
_LP_OBJECTIVE = rf"{_LINE_START}(max|min)(imi[sz]e|imum)?\b(?!\s*:)"
_LP_CONSTRAINTS = rf"{_LINE_START}(subject to|such that|s\.?t\.?)\s"
_KEYWORDS = {
    "nurse": rf"{_LINE_START}SECTION_HORIZON",
    "timetable": rf"{_LINE_START}Periods_per_day\s*:",
    "tsp": rf"{_LINE_START}TYPE\s*:\s*[AS]?TSP\b",
    "lp": rf"{_MPS_ROWS}|{_LP_OBJECTIVE}[^\0]*{_LP_CONSTRAINTS}",
}
_TSPLIB_SECTION = re.compile(rf"(?im){_LINE_START}(NODE_COORD|EDGE_WEIGHT)_SECTION")
_X_AND_Y_HEADINGS = re.compile(r"(?i)(.*[,;\t])?x *[,;\t] *y\b")


def guess_kind(text: str, parameters: Collection[str]) -> str | None:
    """Return the name of the kind of problem in `text`, or None if nothing tells.

    `parameters` names those that the user gave. Rows of numbers could be edges or cities, so a
    `source`, a `target` or an `x_column` among them decides.

    Raises:
        InputError: The text is in a known format that we do not read.
    """
    for kind, pattern in _KEYWORDS.items():
        if re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
            return kind
    if "source" in parameters or "target" in parameters or is_dimacs(text):
        return "shortest-path"
    refuse_foreign_format(text)  # first, since a vehicle routing file has TSPLIB's sections too
    if _TSPLIB_SECTION.search(text) or "x_column" in parameters:
        return "tsp"
    with suppress(InputError):
        if has_edge_header(text):
            return "shortest-path"
    if _X_AND_Y_HEADINGS.match(text):
        return "tsp"
    return _kind_whose_reader_accepts(text)


def _kind_whose_reader_accepts(text: str) -> str | None:
    """Try the two formats that can be bare numbers."""
    with suppress(InputError):
        read_cities(text)
        return "tsp"
    with suppress(InputError):
        count_instances(text.encode())
        return "gap"
    return None
