"""Writes a TSP in TSPLIB's format, for external programs that are given a generated problem.

TSPLIB's distances are whole numbers. Other distances are scaled up until rounding hardly matters.
"""

import math
from collections.abc import Sequence

import numpy as np

from algorithms.core.problem import InstanceFile, Vector
from algorithms.tsp.metrics import EXACT_2D

_DIGITS = 6
"""Scaling brings the table's widest range of values near ten to this power."""


def tsplib_file(table: Vector, metric: str, fixed_edges: Sequence[tuple[int, int]]) -> InstanceFile:
    """Return the file, with the scale of its lengths and the most that rounding changes a tour's.

    Args:
        table: The distance matrix if `metric` is "EXPLICIT", and otherwise the coordinates.
        metric: The name of the rule for distances.
        fixed_edges: The edges that every tour must have, with cities numbered from 0.
    """
    cities = len(table)
    if _has_whole_distances(table, metric):
        scale, slack = 1.0, 0.0
    else:
        span = float(np.ptp(table, axis=0).max()) or 1.0
        scale = 10.0 ** math.floor(_DIGITS - math.log10(span))
        slack = 0.5 * cities / scale

    lines = [
        "NAME : generated",
        "TYPE : TSP",
        f"DIMENSION : {cities}",
        f"EDGE_WEIGHT_TYPE : {'EUC_2D' if metric == EXACT_2D else metric}",
    ]
    if metric == "EXPLICIT":
        lines += ["EDGE_WEIGHT_FORMAT : FULL_MATRIX", "EDGE_WEIGHT_SECTION"]
        for row in scale * table:
            lines.append(" ".join(f"{distance:.0f}" for distance in row))
    else:
        lines.append("NODE_COORD_SECTION")
        for number, point in enumerate((scale * table).tolist(), 1):
            lines.append(" ".join(map(repr, [number, *point])))
    if fixed_edges:
        lines.append("FIXED_EDGES_SECTION")
        lines += [f"{a + 1} {b + 1}" for a, b in fixed_edges]
        lines.append("-1")
    lines.append("EOF\n")
    return InstanceFile("generated.tsp", "\n".join(lines).encode(), scale, slack)


def _has_whole_distances(table: Vector, metric: str) -> bool:
    if metric == "EXPLICIT":
        return not (table % 1).any()
    return metric != EXACT_2D
