"""Reads DIMACS .gr files and edge lists."""

import re
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import UNLISTED
from algorithms.linear.edge_list import Edges, read_edges
from algorithms.linear.paths import ShortestPath
from algorithms.reading.remarks import remarked
from algorithms.reading.text import decode
from algorithms.reading.tokens import Line, numbers, whole

Node = Annotated[int | str, Field(description="a node as the file names it")]
Column = Annotated[
    str | int | None, Field(description="an edge list's, by name or number"), UNLISTED
]


def read_graph(
    data: bytes,
    *,
    source: Node,
    target: Node,
    directed: Annotated[
        bool | None,
        Field(description="false: every edge goes both ways. Unset: as the file says, or true"),
        UNLISTED,
    ] = None,
    from_column: Column = None,
    to_column: Column = None,
    length_column: Column = None,
) -> ShortestPath:
    """A DIMACS graph, or an edge list such as a CSV table with the columns from, to and length."""
    text = decode(data)
    if is_dimacs(text):
        tails, heads, lengths, ends = _dimacs(text, source, target)
        edges = Edges(tails, heads, lengths, ends, np.zeros(len(tails), bool), [], False)
    else:
        edges = read_edges(text, (source, target), (from_column, to_column, length_column))
    back = edges.both_ways if directed is None else np.full(len(edges.tails), not directed)
    problem = ShortestPath(
        np.append(edges.tails, edges.heads[back]),
        np.append(edges.heads, edges.tails[back]),
        np.append(edges.lengths, edges.lengths[back]),
        *edges.ends,
    )
    return remarked(
        problem, edges.remarks, edges.corrected or (directed is None and bool(back.any()))
    )


def is_dimacs(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*(p\s+sp\s|a[ \t]+\d+[ \t]+\d+[ \t]+\d)", text))


def _dimacs(text: str, *ends: int | str) -> tuple[Any, ...]:
    arcs: list[Line] = []
    nodes = expected = last = -1
    for line, content in enumerate(text.split("\n"), 1):
        words = content.lower().split()
        if not words or words[0][0] in "c#":
            continue
        last = line
        if words[0] == "a" and len(words) == 4 and nodes >= 0:
            arcs.append((line, content.lstrip()[1:]))
        elif words[:2] == ["p", "sp"] and len(words) == 4 and nodes < 0:
            nodes, expected = (whole(word, line) for word in words[2:])
        else:
            raise InputError(
                f"line {line}: expected '{'p sp NODES ARCS' if nodes < 0 else 'a FROM TO LENGTH'}'"
            )
    if len(arcs) != expected:
        hint = " Is the file truncated?" * (len(arcs) < expected)
        raise InputError(
            f"line {last}: there are {len(arcs):,} arcs, but the header says {expected:,}.{hint}"
        )
    table = numbers(arcs).reshape(-1, 3)
    pairs = table[:, :2]
    wrong = ((pairs < 1) | (pairs > min(nodes, 2**53)) | (pairs % 1 != 0)).any(axis=1) | (
        table[:, 2] < 0
    )
    if wrong.any():
        raise InputError(
            f"line {arcs[wrong.argmax()][0]}: nodes run from 1 to {nodes:,}, and lengths from 0"
        )
    for end in ends:
        if not isinstance(end, int) or not 1 <= end <= nodes:
            raise InputError(f"there is no node {end!r}: they run from 1 to {nodes:,}")
    return *pairs.T.astype(np.int64), table[:, 2], ends
