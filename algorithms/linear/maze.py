"""The problem kind `maze`: shortest paths through random square mazes.

A maze is a grid of cells, and a wall between two neighbours may be opened. Opening the walls of a
random spanning tree leaves one way between any two cells. The other walls are spare, and each of
those that is opened makes a loop.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from algorithms.linear.paths import ShortestPath


def maze(
    *,
    size: Annotated[int, Field(ge=2, le=2000, description="cells along a side")] = 20,
    loops: Annotated[
        float, Field(ge=0, le=1, description="the share of spare walls removed")
    ] = 0.15,
    instance: Annotated[int, Field(ge=0, description="which random maze")] = 0,
) -> ShortestPath:
    """From one corner of a square maze to the opposite one. Every passage has length 1.

    Args:
        size: The number of cells along a side. Cells are numbered row by row, from 0.
        loops: The chance that a spare wall is opened.
        instance: Which random maze of this size to make.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import minimum_spanning_tree

    rng = np.random.default_rng([instance, size])
    count = size * size
    cells = np.arange(count).reshape(size, size)
    # Wall k parts the cells first[k] and second[k]. Those within rows come before those between.
    first = np.append(cells[:, :-1], cells[:-1, :])
    second = np.append(cells[:, 1:], cells[1:, :])
    walls = len(first)

    weights = 1 + rng.random(walls)  # never 0, which would mean no edge
    tree = minimum_spanning_tree(sparse.csr_array((weights, (first, second)), (count, count)))
    in_tree = np.ravel(tree[first, second]) > 0
    opened = in_tree | (rng.random(walls) < loops)

    tails = np.append(first[opened], second[opened])
    heads = np.append(second[opened], first[opened])
    places = np.column_stack(np.divmod(cells.ravel(), size))
    return ShortestPath(tails, heads, np.ones(len(tails)), 0, count - 1, places=places)
