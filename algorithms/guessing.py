"""The kind of a file, from its content, where the extension does not settle it."""

import re
from collections.abc import Callable, Collection

from algorithms.core.errors import InputError
from algorithms.discrete.problems.gap import count_instances
from algorithms.linear import edge_list, graph_files
from algorithms.reading.dialects import refuse_known
from algorithms.tsp.cities import read_cities

_MARKS = {
    "nurse": r"^\s*SECTION_HORIZON",
    "timetable": r"^\s*Periods_per_day\s*:",
    "tsp": r"^\s*TYPE\s*:\s*[AS]?TSP\b",
    "lp": r"^\s*ROWS\s*$|^\s*(max|min)(imi[sz]e|imum)?\b(?!\s*:)[^\0]*^\s*(subject to|such that|s\.?t\.?)\s",
}


def guess_kind(text: str, parameters: Collection[str]) -> str | None:
    """Rows of numbers could be edges or cities, so a `source` among the `parameters` decides."""
    for kind, mark in _MARKS.items():
        if re.search(mark.replace(r"^\s*", r"^[ \t]*"), text, re.IGNORECASE | re.MULTILINE):
            return kind
    if "source" in parameters or "target" in parameters or graph_files.is_dimacs(text):
        return "shortest-path"
    refuse_known(text)
    if re.search(r"(?im)^[ \t]*(NODE_COORD|EDGE_WEIGHT)_SECTION", text) or "x_column" in parameters:
        return "tsp"
    if _works(lambda: edge_list.has_header(text)):
        return "shortest-path"
    if re.match(r"(?i)(.*[,;\t])?x *[,;\t] *y\b", text) or _works(lambda: read_cities(text)):
        return "tsp"
    return "gap" if _works(lambda: [count_instances(text.encode())]) else None


def _works(attempt: Callable[[], object]) -> bool:
    try:
        return bool(attempt())
    except InputError:
        return False
