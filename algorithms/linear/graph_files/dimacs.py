"""Reads a graph in the .gr format of the DIMACS shortest-path challenge.

The header `p sp NODES ARCS` is followed by a line `a FROM TO LENGTH` for each arc. Nodes are
numbered from 1, and a line that begins with c or # is a comment.
"""

import re

import numpy as np

from algorithms.core.errors import InputError
from algorithms.linear.graph_files.edges import Edges
from algorithms.reading.tokens import Line, numbers, whole

_LARGEST_EXACT_FLOAT = 2**53
_UNKNOWN = -1


def is_dimacs(text: str) -> bool:
    """Return whether some line of `text` is a DIMACS header or arc."""
    return bool(re.search(r"(?im)^[ \t]*(p\s+sp\s|a[ \t]+\d+[ \t]+\d+[ \t]+\d)", text))


def read_dimacs(text: str, source: int | str, target: int | str) -> Edges:
    """Return the arcs in `text`, having checked that `source` and `target` are among its nodes."""
    node_count, arc_lines = _split(text)
    table = numbers(arc_lines).reshape(-1, 3)
    nodes, lengths = table[:, :2], table[:, 2]
    bad_nodes = (nodes < 1) | (nodes > min(node_count, _LARGEST_EXACT_FLOAT)) | (nodes % 1 != 0)
    bad_arcs = bad_nodes.any(axis=1) | (lengths < 0)
    if bad_arcs.any():
        line, _ = arc_lines[bad_arcs.argmax()]
        raise InputError(f"line {line}: nodes run from 1 to {node_count:,}, and lengths from 0")
    for end in (source, target):
        if not isinstance(end, int) or not 1 <= end <= node_count:
            raise InputError(f"there is no node {end!r}: they run from 1 to {node_count:,}")
    tails, heads = nodes.T.astype(np.int64)
    return Edges(tails, heads, lengths, np.zeros(len(tails), bool), source, target)


def _split(text: str) -> tuple[int, list[Line]]:
    """The header's number of nodes, and the arcs' lines without their leading `a`."""
    arc_lines: list[Line] = []
    node_count = arc_count = last_line = _UNKNOWN
    for line, content in enumerate(text.split("\n"), 1):
        words = content.lower().split()
        if not words or words[0].startswith(("c", "#")):
            continue
        last_line = line
        if node_count < 0:
            if words[:2] != ["p", "sp"] or len(words) != 4:
                raise InputError(f"line {line}: expected 'p sp NODES ARCS'")
            node_count, arc_count = whole(words[2], line), whole(words[3], line)
        elif words[0] == "a" and len(words) == 4:
            arc_lines.append((line, content.lstrip()[1:]))
        else:
            raise InputError(f"line {line}: expected 'a FROM TO LENGTH'")
    if len(arc_lines) != arc_count:
        hint = " Is the file truncated?" if len(arc_lines) < arc_count else ""
        raise InputError(
            f"line {last_line}: there are {len(arc_lines):,} arcs, "
            f"but the header says {arc_count:,}.{hint}"
        )
    return node_count, arc_lines
