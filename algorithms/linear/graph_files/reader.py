"""The problem kind `shortest-path`: a graph from a DIMACS file or an edge list.

The problem has only arcs, which go one way. So an edge that goes both ways becomes two arcs.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from algorithms.core.parameters.signature import UNLISTED
from algorithms.linear.graph_files.dimacs import is_dimacs, read_dimacs
from algorithms.linear.graph_files.edge_list import read_edge_list
from algorithms.linear.graph_files.edge_table import WantedColumns
from algorithms.linear.paths import ShortestPath
from algorithms.reading.remarks import add_caveats
from algorithms.reading.text import decode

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
    """A DIMACS graph, or an edge list such as a CSV table with the columns from, to and length.

    Args:
        data: The file's content, which alone tells the format.
        source: The node where the path begins, as the file names it.
        target: The node where it ends.
        directed: Whether every edge goes one way only, or every edge both ways. If it is not set,
            an edge goes one way unless the file says otherwise.
        from_column: The heading, or number from 1, of an edge list's column of first nodes.
        to_column: The same for the second nodes.
        length_column: The same for the lengths.

    Raises:
        InputError: The file is damaged, its columns are unclear, or it lacks the source or target.
    """
    text = decode(data)
    if is_dimacs(text):
        edges = read_dimacs(text, source, target)
    else:
        wanted = WantedColumns(from_column, to_column, length_column)
        edges = read_edge_list(text, source, target, wanted)

    corrected = edges.corrected
    if directed is None:
        both_ways = edges.both_ways
        corrected = corrected or bool(both_ways.any())  # version 0.1 took every edge as one-way
    else:
        both_ways = np.full(len(edges.tails), not directed)
    problem = ShortestPath(
        tails=np.append(edges.tails, edges.heads[both_ways]),
        heads=np.append(edges.heads, edges.tails[both_ways]),
        lengths=np.append(edges.lengths, edges.lengths[both_ways]),
        source=edges.source,
        target=edges.target,
    )
    return add_caveats(problem, edges.caveats, corrected)
