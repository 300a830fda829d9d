"""Reads TSPLIB 95 instance and tour files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from algorithms.core.errors import InputError, choose, located, suggest
from algorithms.core.parameters.signature import UNLISTED
from algorithms.core.problem import Vector
from algorithms.reading.dialects import refuse_known
from algorithms.reading.remarks import remarked
from algorithms.reading.text import decode
from algorithms.reading.tokens import Line, numbers, whole
from algorithms.tsp.asymmetric import AsymmetricTSP
from algorithms.tsp.cities import read_cities
from algorithms.tsp.metrics import EXACT_2D, METRICS
from algorithms.tsp.problem import MAX_CITIES, TSP

MAX_MATRIX_CITIES = 15_000
MAX_MAGNITUDE = 1e15  # beyond this, floats no longer hold rounded distances exactly
_FLAT = 2

_KEYS = [
    "NAME",
    "TYPE",
    "COMMENT",
    "DIMENSION",
    "CAPACITY",
    "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT",
    "EDGE_DATA_FORMAT",
    "NODE_COORD_TYPE",
    "DISPLAY_DATA_TYPE",
]
_SECTIONS = [
    "NODE_COORD_SECTION",
    "DEPOT_SECTION",
    "DEMAND_SECTION",
    "EDGE_DATA_SECTION",
    "FIXED_EDGES_SECTION",
    "DISPLAY_DATA_SECTION",
    "TOUR_SECTION",
    "EDGE_WEIGHT_SECTION",
]
# (upper triangle?, with diagonal?). One triangle by columns reads as the other does by rows.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_ROW": (False, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_COL": (False, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_COL": (False, True),
    "LOWER_DIAG_COL": (True, True),
}
_KEYWORD = re.compile(r"([A-Za-z][\w-]*)\s*([:=]?)\s*(.*)")


@dataclass
class _File:
    header: dict[str, Line] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)
    last_line: int = 0

    def entry(self, key: str) -> Line:
        """The line number and first word of a header entry."""
        if key not in self.header:
            raise InputError(f"the header has no {key}. Is this a whole TSPLIB file?")
        line, value = self.header[key]
        return line, (value.split() or [""])[0]

    def word(self, key: str, choices: list[str]) -> str:
        line, word = self.entry(key)
        with located(f"line {line}"):
            return choose(word, choices, key)

    def section(self, name: str) -> list[Line]:
        if not self.sections.get(name):
            raise InputError(
                f"line {self.last_line}: the file ends with no {name}. Is it truncated?"
            )
        return self.sections[name]


Column = Annotated[
    str | int | None, Field(description="of plain coordinates, by name or number"), UNLISTED
]


def read_tsplib(
    data: bytes,
    *,
    metric: Annotated[
        str | None,
        Field(description="such as EUC_2D, which rounds, or EXACT_2D. Unset: the file's"),
        UNLISTED,
    ] = None,
    x_column: Column = None,
    y_column: Column = None,
) -> TSP | AsymmetricTSP:
    """A TSP in TSPLIB format, or as plain coordinates."""
    text, metric = decode(data), metric and choose(metric, METRICS, "metric")
    if is_tsplib(text):
        return _instance(_split(text), metric)
    try:
        points, on_globe, remarks = read_cities(text, (x_column, y_column))
    except InputError:
        refuse_known(text)
        raise
    chosen = metric or ("GEOM" if on_globe else EXACT_2D)
    if points.shape[1] != METRICS[chosen].axes and np.ptp(points[:, -1]):
        raise InputError(
            f"the cities have {points.shape[1]} coordinates; set metric, or x_column and y_column"
        )
    if len(points) > MAX_CITIES or np.abs(points).max() > MAX_MAGNITUDE:
        raise InputError(
            f"the limits are {MAX_CITIES:,} cities and coordinates of {MAX_MAGNITUDE:g}"
        )
    remarks += ["distances are metres on the globe (metric GEOM)"] * (on_globe and not metric)
    return remarked(TSP(points[:, : METRICS[chosen].axes], chosen), remarks)


def is_tsplib(text: str) -> bool:
    keys = r"(DIMENSION|EDGE_WEIGHT_TYPE|TYPE|NAME)\s*[:=]|(NODE_COORD|EDGE_WEIGHT)_SECTION"
    return bool(re.search(rf"(?im)^[ \t]*({keys})", text))


def audit(_: bytes, problem: TSP | AsymmetricTSP, parameters: Mapping[str, Any]) -> None:
    if not isinstance(problem, TSP) or problem.metric in (EXACT_2D, "EXPLICIT"):
        return
    everyone = np.arange(problem.cities)
    some = everyone[:: 1 + problem.cities // 20]
    nearest = np.mean([np.partition(problem.distance(city, everyone), 1)[1] for city in some])
    if nearest < _FLAT:
        remark = (
            f"{problem.metric} rounds distances to whole numbers, and neighbours are only about "
            f"{nearest:.2g} apart, so tours hardly differ. Set metric = {EXACT_2D} for unrounded "
            "distances, or scale the coordinates up"
        )
        remarked(problem, [remark])


def _instance(file: _File, metric: str | None) -> TSP | AsymmetricTSP:
    line, kind = file.entry("TYPE") if "TYPE" in file.header else (0, "TSP")
    if (kind := kind.upper()) not in ("TSP", "STSP", "ATSP"):
        raise InputError(f"line {line}: TYPE is '{kind}'; only TSP and ATSP are supported")
    if "EDGE_DATA_SECTION" in file.sections:
        raise InputError("EDGE_DATA_SECTION (a graph that is not complete) is not supported")
    metric = metric or file.word("EDGE_WEIGHT_TYPE", [*METRICS, "EXPLICIT", "SPECIAL"])
    if metric == "SPECIAL":
        raise InputError("SPECIAL distances are not defined in the file; give an EXPLICIT matrix")

    line, word = file.entry("DIMENSION")
    cities, limit = whole(word, line), MAX_MATRIX_CITIES if metric == "EXPLICIT" else MAX_CITIES
    if not 3 <= cities <= limit:
        raise InputError(
            f"line {line}: DIMENSION is {cities:,}; the limit is 3 to {limit:,} cities"
        )
    fixed = _fixed_edges(file.sections.get("FIXED_EDGES_SECTION", []), cities)
    if metric != "EXPLICIT":
        points = _points(file.section("NODE_COORD_SECTION"), cities, METRICS[metric].axes)
        return TSP(points, metric, fixed_edges=fixed)
    matrix = _matrix(file, cities, symmetric=kind != "ATSP")
    if kind == "ATSP":
        if fixed:
            raise InputError("an asymmetric instance with fixed edges is not supported")
        return AsymmetricTSP(matrix)
    drawn = file.sections.get("DISPLAY_DATA_SECTION") or file.sections.get("NODE_COORD_SECTION")
    display = _points(drawn, cities, max(len(drawn[0][1].split()) - 1, 2)) if drawn else None
    return TSP(display, matrix=matrix, fixed_edges=fixed)


def read_tour(data: bytes) -> list[int]:
    """The first tour of a .tour file, as 0-based cities."""
    lines = _split(decode(data)).section("TOUR_SECTION")
    nodes = [whole(word, line) for line, text in lines for word in text.split()]
    return [node - 1 for node in nodes[: [*nodes, -1].index(-1)]]


def _split(text: str) -> _File:
    file = _File()
    body: list[Line] | None = None
    for line, raw in enumerate(text.split("\n"), 1):
        if not (content := raw.strip()) or content.startswith("#"):
            continue
        file.last_line = line
        if match := _KEYWORD.fullmatch(content):
            key, separator, rest = match[1].upper(), match[2], match[3]
            if key == "EOF":
                break
            if key != "COMMENT" and (key in file.header or key in file.sections):
                raise InputError(f"line {line}: {key} appears a second time")
            if key in _SECTIONS:
                body = file.sections[key] = [(line, rest)] if rest else []
            elif key in _KEYS:
                file.header[key], body = (line, rest), None
            elif not separator:  # other tools add header entries of their own
                hint = suggest(key, _KEYS + _SECTIONS)
                raise InputError(f"line {line}: '{match[1]}' is not a TSPLIB keyword. {hint}")
        elif body is None:
            raise InputError(f"line {line}: '{content[:40]}' is outside any section")
        else:
            body.append((line, content))
    return file


def _points(lines: list[Line], cities: int, axes: int) -> Vector:
    for line, text in lines:
        if (found := len(text.split())) != axes + 1:
            cut = " Is the file truncated?" if line == lines[-1][0] and found <= axes else ""
            raise InputError(
                f"line {line}: expected a node number and {axes} coordinates, "
                f"found {found} field(s).{cut}"
            )
    _check_count(len(lines), cities, "cities", lines)
    table = _bounded(lines).reshape(cities, axes + 1)
    nodes = table[:, 0] - (0 if table[:, 0].min() == 0 else 1)
    order = np.argsort(nodes, kind="stable")
    if (wrong := np.flatnonzero(nodes[order] != np.arange(cities))).size:
        raise InputError(
            f"line {lines[order[wrong[0]]][0]}: nodes must be numbered 1 to {cities}, each once"
        )
    return table[order, 1:]


def _matrix(file: _File, cities: int, symmetric: bool) -> Vector:
    layout = file.word("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    lines = file.section("EDGE_WEIGHT_SECTION")
    weights = _bounded(lines)
    if layout == "FULL_MATRIX":
        _check_count(len(weights), cities * cities, "weights", lines)
        matrix = weights.reshape(cities, cities)
        if symmetric and (matrix != matrix.T).any():
            a, b = np.argwhere(matrix != matrix.T)[0]
            raise InputError(
                f"the matrix is asymmetric: {matrix[a, b]:g} from node {a + 1} to {b + 1} but "
                f"{matrix[b, a]:g} back; if that is meant, write TYPE : ATSP"
            )
    else:
        upper, diagonal = _TRIANGLES[layout]
        _check_count(len(weights), cities * (cities - 1) // 2 + diagonal * cities, "weights", lines)
        lower = np.tri(cities, k=diagonal - 1, dtype=bool)
        matrix = np.zeros((cities, cities))
        matrix[lower.T if upper else lower] = weights
        matrix += matrix.T
    np.fill_diagonal(matrix, 0.0)
    return matrix


def _fixed_edges(lines: list[Line], cities: int) -> list[tuple[int, int]]:
    nodes = [(line, whole(word, line)) for line, text in lines for word in text.split()]
    if nodes and nodes[-1][1] == -1:
        nodes.pop()
    if len(nodes) % 2:
        raise InputError(f"line {nodes[-1][0]}: a fixed edge needs two nodes")
    edges = []
    for (line, a), (_, b) in zip(nodes[::2], nodes[1::2], strict=True):
        if a == b or not (1 <= a <= cities and 1 <= b <= cities):
            raise InputError(f"line {line}: {a} {b} is not an edge between nodes 1 to {cities}")
        edges.append((a - 1, b - 1))
    return edges


def _bounded(lines: list[Line]) -> Vector:
    values = numbers(lines)
    if np.abs(values).max() > MAX_MAGNITUDE:
        line = next(one[0] for one in lines if np.abs(numbers([one])).max() > MAX_MAGNITUDE)
        raise InputError(f"line {line}: a number is over the limit of {MAX_MAGNITUDE:g}")
    return values


def _check_count(found: int, expected: int, what: str, lines: list[Line]) -> None:
    if found != expected:
        hint = "Is the file truncated?" if found < expected else "Is DIMENSION right?"
        raise InputError(
            f"line {lines[-1][0]}: the section ends after {found:,} {what}, "
            f"but the header calls for {expected:,}. {hint}"
        )
