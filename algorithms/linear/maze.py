"""Random mazes, the mould's first task."""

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
    """From one corner of a square maze to the opposite one. Every passage has length 1."""
    from scipy import sparse
    from scipy.sparse.csgraph import minimum_spanning_tree

    rng, cells = np.random.default_rng([instance, size]), np.arange(size * size).reshape(size, size)
    a = np.append(cells[:, :-1], cells[:-1])
    b = np.append(cells[:, 1:], cells[1:])
    tree = minimum_spanning_tree(
        sparse.csr_array((1 + rng.random(len(a)), (a, b)), (cells.size,) * 2)
    )
    opened = (np.ravel(tree[a, b]) > 0) | (rng.random(len(a)) < loops)
    a, b = a[opened], b[opened]
    places = np.column_stack(np.divmod(cells.ravel(), size))
    return ShortestPath(
        np.append(a, b), np.append(b, a), np.ones(2 * len(a)), 0, cells.size - 1, places=places
    )
