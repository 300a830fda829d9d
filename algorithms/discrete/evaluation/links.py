"""Lists of (target, number) pairs packed into three arrays, as in a compressed sparse matrix."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector

Indices = NDArray[np.uint32]
"""Unsigned, which spares Numba a test for negative indices at every access."""
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Links(NamedTuple):
    """Item i links to `target[e]` with `number[e]`, for each e in `range(start[i], start[i + 1])`."""

    start: Indices
    target: Indices
    number: Vector


def group_links(
    count: int, source: NDArray[np.integer], target: NDArray[np.integer], number: Vector
) -> Links:
    """Return the links from `source[e]` to `target[e]`, grouped by source, for `count` items."""
    order = np.argsort(source, kind="stable")
    start = np.append(0, np.cumsum(np.bincount(source, minlength=count)))
    return Links(start.astype(np.uint32), target[order].astype(np.uint32), number[order])


def sources_of(links: Links) -> Integers:
    """Return the item that each link starts from."""
    lengths = np.diff(links.start).astype(np.int64)
    return np.repeat(np.arange(len(lengths)), lengths)


def reversed_links(links: Links) -> Links:
    """Return links between nodes with each one pointing the other way."""
    return group_links(len(links.start) - 1, links.target, sources_of(links), links.number)
