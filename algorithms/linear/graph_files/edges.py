"""What is read from a graph's file in any format, before it becomes a problem."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector


class Edges(NamedTuple):
    """A graph's edges, with an entry in each array for each, and the ends of the wanted path.

    Attributes:
        tails: The node that each edge leaves, as a number or a name.
        heads: The node that each edge enters.
        lengths: Each edge's length.
        both_ways: Whether the file says that the edge can also be taken from its head to its tail.
        source: The node where the path begins, in the same form as the tails and heads.
        target: The node where it ends.
        caveats: What the user should know about how the file was read.
        corrected: Whether version 0.1 read other columns or rows of the file.
    """

    tails: NDArray[Any]
    heads: NDArray[Any]
    lengths: Vector
    both_ways: NDArray[np.bool_]
    source: Any
    target: Any
    caveats: Sequence[str] = ()
    corrected: bool = False
