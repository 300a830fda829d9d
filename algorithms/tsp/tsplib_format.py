"""The syntax of TSPLIB 95 files: their header entries, their sections and the numbers in those.

A header entry is a line such as `DIMENSION : 52`. A section is a keyword such as
`NODE_COORD_SECTION` and the lines of numbers below it. The file numbers its cities from 1 and calls
them nodes, while we number them from 0. `tsplib` makes problems and tours of what is read here.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from algorithms.core.errors import InputError, choose, located, suggest
from algorithms.core.problem import Vector
from algorithms.reading.tokens import Line, numbers, whole

MAX_MAGNITUDE = 1e15  # beyond this, floats no longer hold rounded distances exactly
END_OF_LIST = -1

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
_KEYWORD_LINE = re.compile(r"(?P<word>[A-Za-z][\w-]*)\s*(?P<separator>[:=]?)\s*(?P<rest>.*)")


class _Triangle(NamedTuple):
    """The half of a symmetric matrix that a list of weights fills, row by row."""

    upper: bool
    diagonal: bool


# One triangle by columns reads as the other does by rows.
_TRIANGLES = {
    "UPPER_ROW": _Triangle(upper=True, diagonal=False),
    "LOWER_ROW": _Triangle(upper=False, diagonal=False),
    "UPPER_DIAG_ROW": _Triangle(upper=True, diagonal=True),
    "LOWER_DIAG_ROW": _Triangle(upper=False, diagonal=True),
    "UPPER_COL": _Triangle(upper=False, diagonal=False),
    "LOWER_COL": _Triangle(upper=True, diagonal=False),
    "UPPER_DIAG_COL": _Triangle(upper=False, diagonal=True),
    "LOWER_DIAG_COL": _Triangle(upper=True, diagonal=True),
}


@dataclass
class TsplibFile:
    """A file, divided into its parts. The methods raise an InputError for a part that is missing.

    Attributes:
        header: Each entry's line number and value, by its keyword.
        sections: Each section's lines, by its keyword.
        last_line: The number of the last line that was read.
    """

    header: dict[str, Line] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)
    last_line: int = 0

    def entry(self, key: str) -> Line:
        """Return the line number and the first word of the header entry `key`."""
        if key not in self.header:
            raise InputError(f"the header has no {key}. Is this a whole TSPLIB file?")
        line, value = self.header[key]
        words = value.split()
        return line, words[0] if words else ""

    def choice(self, key: str, choices: list[str]) -> str:
        """Return the one of `choices` that the header entry `key` spells."""
        line, word = self.entry(key)
        with located(f"line {line}"):
            return choose(word, choices, key)

    def section(self, name: str) -> list[Line]:
        """Return the lines of the section `name`, of which there is at least one."""
        if not self.sections.get(name):
            raise InputError(
                f"line {self.last_line}: the file ends with no {name}. Is it truncated?"
            )
        return self.sections[name]


def is_tsplib(text: str) -> bool:
    """Return whether some line of `text` begins with one of TSPLIB's main keywords."""
    keys = r"(DIMENSION|EDGE_WEIGHT_TYPE|TYPE|NAME)\s*[:=]|(NODE_COORD|EDGE_WEIGHT)_SECTION"
    return bool(re.search(rf"(?im)^[ \t]*({keys})", text))


def split_file(text: str) -> TsplibFile:
    """Divide `text` into header entries and sections, as far as EOF."""
    file = TsplibFile()
    section: list[Line] | None = None
    for line, padded in enumerate(text.split("\n"), 1):
        content = padded.strip()
        if not content or content.startswith("#"):
            continue
        file.last_line = line
        keyword = _KEYWORD_LINE.fullmatch(content)
        if keyword is None:
            if section is None:
                raise InputError(f"line {line}: '{content[:40]}' is outside any section")
            section.append((line, content))
            continue
        key, rest = keyword["word"].upper(), keyword["rest"]
        if key == "EOF":
            break
        _check_keyword(file, keyword, line)
        if key in _SECTIONS:
            section = [(line, rest)] if rest else []
            file.sections[key] = section
        elif key in _KEYS:
            file.header[key] = (line, rest)
            section = None
    return file


def read_points(lines: list[Line], cities: int, axes: int) -> Vector:
    """Return a `cities` by `axes` array, from `lines` that each give a node and its coordinates."""
    last_line = lines[-1][0]
    for line, text in lines:
        fields = len(text.split())
        if fields != axes + 1:
            hint = " Is the file truncated?" if line == last_line and fields <= axes else ""
            raise InputError(
                f"line {line}: expected a node number and {axes} coordinates, "
                f"found {fields} field(s).{hint}"
            )
    _check_count(len(lines), cities, "cities", lines)
    table = _bounded_numbers(lines).reshape(cities, axes + 1)
    first_node = 0 if table[:, 0].min() == 0 else 1  # some tools number them from 0
    nodes = table[:, 0] - first_node
    order = np.argsort(nodes, kind="stable")
    misnumbered = order[nodes[order] != np.arange(cities)]
    if len(misnumbered):
        line, _ = lines[misnumbered[0]]
        raise InputError(f"line {line}: nodes must be numbered 1 to {cities}, each once")
    return table[order, 1:]


def read_matrix(file: TsplibFile, cities: int, symmetric: bool) -> Vector:
    """Return the file's distances as a full matrix with zeros on its diagonal.

    If it should be `symmetric` and is not, that is an InputError.
    """
    layout = file.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    lines = file.section("EDGE_WEIGHT_SECTION")
    weights = _bounded_numbers(lines)
    if layout == "FULL_MATRIX":
        _check_count(len(weights), cities * cities, "weights", lines)
        matrix = weights.reshape(cities, cities)
        if symmetric:
            _check_symmetric(matrix)
    else:
        triangle = _TRIANGLES[layout]
        side = cities if triangle.diagonal else cities - 1
        _check_count(len(weights), side * (side + 1) // 2, "weights", lines)
        lower = np.tri(cities, k=0 if triangle.diagonal else -1, dtype=bool)
        matrix = np.zeros((cities, cities))
        matrix[lower.T if triangle.upper else lower] = weights
        matrix += matrix.T
    np.fill_diagonal(matrix, 0.0)
    return matrix


def read_fixed_edges(file: TsplibFile, cities: int) -> list[tuple[int, int]]:
    """Return the edges that the file says every tour must use, as pairs of cities from 0."""
    lines = file.sections.get("FIXED_EDGES_SECTION", [])
    nodes = [(line, whole(word, line)) for line, text in lines for word in text.split()]
    if nodes and nodes[-1][1] == END_OF_LIST:
        nodes.pop()
    if len(nodes) % 2:
        raise InputError(f"line {nodes[-1][0]}: a fixed edge needs two nodes")
    edges = []
    for (line, a), (_, b) in zip(nodes[::2], nodes[1::2], strict=True):
        if a == b or not (1 <= a <= cities and 1 <= b <= cities):
            raise InputError(f"line {line}: {a} {b} is not an edge between nodes 1 to {cities}")
        edges.append((a - 1, b - 1))
    return edges


def _check_keyword(file: TsplibFile, keyword: re.Match[str], line: int) -> None:
    """Refuse a repeated keyword, and an unknown one that could head a section."""
    key = keyword["word"].upper()
    if key != "COMMENT" and (key in file.header or key in file.sections):
        raise InputError(f"line {line}: {key} appears a second time")
    # Other tools add header entries of their own, so an unknown word with a colon is let pass.
    if key not in _KEYS + _SECTIONS and not keyword["separator"]:
        hint = suggest(key, _KEYS + _SECTIONS)
        raise InputError(f"line {line}: '{keyword['word']}' is not a TSPLIB keyword. {hint}")


def _check_symmetric(matrix: Vector) -> None:
    differs = matrix != matrix.T
    if differs.any():
        a, b = np.argwhere(differs)[0]
        raise InputError(
            f"the matrix is asymmetric: {matrix[a, b]:g} from node {a + 1} to {b + 1} but "
            f"{matrix[b, a]:g} back; if that is meant, write TYPE : ATSP"
        )


def _check_count(found: int, expected: int, what: str, lines: list[Line]) -> None:
    if found != expected:
        hint = "Is the file truncated?" if found < expected else "Is DIMENSION right?"
        raise InputError(
            f"line {lines[-1][0]}: the section ends after {found:,} {what}, "
            f"but the header calls for {expected:,}. {hint}"
        )


def _bounded_numbers(lines: list[Line]) -> Vector:
    values = numbers(lines)
    if np.abs(values).max() > MAX_MAGNITUDE:
        for line, text in lines:
            if np.abs(numbers([(line, text)])).max() > MAX_MAGNITUDE:
                raise InputError(f"line {line}: a number is over the limit of {MAX_MAGNITUDE:g}")
    return values
