"""Reads a graph from an edge list, which is a table with a row for each edge.

It may be a CSV file, plain columns, or an export from Gephi, SNAP, KONECT, NetworkX or
OpenStreetMap. `edge_table` finds the columns, and this module reads the nodes, lengths and
directions in them.
"""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms.core.errors import InputError, suggest
from algorithms.core.problem import Vector
from algorithms.linear.graph_files.edge_table import (
    EdgeTable,
    WantedColumns,
    find_edge_table,
    first_release_read_otherwise,
)
from algorithms.linear.graph_files.edges import Edges
from algorithms.reading.dialects import refuse_foreign_format

# NetworkX ends a line with {'weight': 4.5}, or with {} if there is no weight.
_NETWORKX_DATA = re.compile(r"(?m) \{(?:'weight': (?P<weight>[^,}]+))?\}$")
_UNDIRECTED_COMMENT = re.compile(r"(?im)^(#\s*undirected|%\s*sym)\b")  # SNAP's and KONECT's
_CHARACTERS_SEARCHED = 5000
_WHOLE_NUMBER = re.compile(r"\d+([.,]0+)?")
_EXACT_INT64 = re.compile(r"0|[1-9][0-9]{0,17}")  # 007 stays a name


def read_edge_list(text: str, source: int | str, target: int | str, wanted: WantedColumns) -> Edges:
    """Return the edges in `text`, having checked that `source` and `target` are among its nodes.

    `wanted` has the columns that the user named. The others are worked out.
    """
    text = _NETWORKX_DATA.sub(lambda data: f" {data['weight'] or 1}", text)
    ends = [str(source), str(target)]
    if text.startswith("%%"):  # a Matrix Market file would pass for an edge list
        refuse_foreign_format(text)
    try:
        edges = find_edge_table(text, wanted, ends)
    except InputError:
        refuse_foreign_format(text)
        raise
    lengths = _checked_lengths(edges)
    pairs, path_ends = _nodes(edges, ends)
    undirected_file = bool(_UNDIRECTED_COMMENT.search(text[:_CHARACTERS_SEARCHED]))
    return Edges(
        tails=pairs[:, 0],
        heads=pairs[:, 1],
        lengths=lengths,
        both_ways=np.array([_goes_both_ways(row, undirected_file) for _, row in edges.table.rows]),
        source=path_ends[0],
        target=path_ends[1],
        caveats=edges.caveats,
        corrected=first_release_read_otherwise(edges),
    )


def _checked_lengths(edges: EdgeTable) -> Vector:
    """The edges' lengths, once each row is seen to be a whole edge."""
    rows = edges.table.rows
    lengths = edges.table.numbers(edges.length) if edges.length else [1.0] * len(rows)
    for (line, row), length in zip(rows, lengths, strict=True):
        if not row[edges.tail] or not row[edges.head] or length is None or length < 0:
            raise InputError(f"line {line}: an edge needs two nodes and a length of at least 0")
    return np.array(lengths)


def _nodes(edges: EdgeTable, ends: list[str]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each edge's tail and head, and the path's two `ends`. They are integers if all can be."""
    pairs = [[row[edges.tail], row[edges.head]] for _, row in edges.table.rows]
    # The ends go in as a last pair, so that they are converted with the rest.
    names = np.array([*pairs, ends])
    if all(map(_WHOLE_NUMBER.fullmatch, names.flat)):  # a spreadsheet may save node 3 as 3.0
        names = np.vectorize(lambda name: re.sub(r"[.,]0+$", "", name))(names)
    in_graph = names[:-1]
    for end in names[-1]:
        if end not in in_graph:
            hint = suggest(end, set(in_graph.ravel().tolist()))
            raise InputError(f"there is no node '{end}'. {hint}")
    if all(map(_EXACT_INT64.fullmatch, names.flat)):
        names = names.astype(np.int64)
    return names[:-1], names[-1]


def _goes_both_ways(row: dict[str, str], undirected_file: bool) -> bool:
    """Go by OpenStreetMap's column `oneway`, then by Gephi's `type`, and then by the whole file."""
    if row.get("oneway", "").lower() in ("false", "no", "0"):
        return True
    edge_type = row.get("type", "").lower()
    if edge_type in ("undirected", "mutual"):
        return True
    return undirected_file and edge_type != "directed"
