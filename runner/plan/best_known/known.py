"""One row of a file of best known values."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple


class Known(NamedTuple):
    """What a published file says of one problem.

    Attributes:
        value: The best known objective value; None if it gives none, as for an infeasible problem.
        proven: Whether the value is a proven optimum.
        sense: The first three letters of the row's `sense`, if the table has that column.
        features: The row's cells in the table's other columns.
        alternatives: If a list has different values for the name, all of them by their
            annotations, such as "(EUC_2D)".
    """

    value: float | None
    proven: bool = False
    sense: str | None = None
    features: Mapping[str, Any] = MappingProxyType({})
    alternatives: Mapping[str, float] = MappingProxyType({})
