"""A TSP as the flat arrays that compiled kernels read: distances and nearest neighbours.

A kernel gets a distance from a rule and a table. The rule is a number that stands for a metric,
and the table holds the coordinates, or the whole matrix if the rule says so. The results must
equal those of `algorithms.tsp.metrics`, by which tours are scored.

Kernels in this package often write `np.uint32(index)`. It spares Numba's check for a negative index.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector, frozen
from algorithms.jit.decorators import inlined, kernel
from algorithms.tsp.metrics import (
    EARTH_RADIUS,
    EXACT_2D,
    METRICS,
    XRAY_SPEEDS,
    geo_radians,
    great_circle,
)
from algorithms.tsp.problem import TSP

Cities = NDArray[np.int32]

_EUC, _EXACT, _CEIL, _ATT, _MATRIX, _EUC_3D, _MAN, _MAX, _GEO, _XRAY1, _XRAY2, _GEOM = range(12)
_RULES = {
    "EUC_2D": _EUC,
    EXACT_2D: _EXACT,
    "CEIL_2D": _CEIL,
    "ATT": _ATT,
    "EXPLICIT": _MATRIX,
    "EUC_3D": _EUC_3D,
    "MAN_2D": _MAN,
    "MAN_3D": _MAN,
    "MAX_2D": _MAX,
    "MAX_3D": _MAX,
    "GEO": _GEO,
    "GEOM": _GEOM,
    "XRAY1": _XRAY1,
    "XRAY2": _XRAY2,
}
_INLINE_RULES = (_EUC, _EXACT, _CEIL, _ATT)
"""These are computed faster than a matrix is read."""
_MAX_CITIES_FOR_ALL_PAIRS = 2_000
"""Up to this size, measuring between all pairs of cities takes little time and memory."""
_DISTANCES_PER_BLOCK = 200_000
"""Distances are measured in blocks of about this many, to bound the memory that they take."""
_XRAY1_SPEEDS = XRAY_SPEEDS["XRAY1"]
_XRAY2_SPEEDS = XRAY_SPEEDS["XRAY2"]
_great_circle = kernel(great_circle)


class Geometry(NamedTuple):
    """All that a kernel knows of a problem's distances.

    Attributes:
        rule: The number of the metric, for `distance`.
        table: The distance matrix or the coordinates, as `rule` says.
        neighbours: For each city, a row of other cities, the nearest first.
        neighbour_distances: The distances to those cities, in the same places.
    """

    rule: int
    table: Vector
    neighbours: Cities
    neighbour_distances: Vector


def geometry_of(problem: TSP, neighbours: int) -> Geometry:
    """Return the problem's geometry, with up to `neighbours` for each city. It is built once."""
    count = min(neighbours, problem.cities - 1)

    def build() -> Geometry:
        return Geometry(*_rule_and_table(problem), *_nearest_neighbours(problem, count))

    return problem.cached(("geometry", count), build)


@inlined
def distance(rule: int, table: Vector, a: int, b: int) -> float:
    """Return the distance between cities `a` and `b`, given a geometry's rule and table."""
    if rule == _MATRIX:
        return table[a, b]
    dx, dy = table[a, 0] - table[b, 0], table[a, 1] - table[b, 1]
    squared = dx * dx + dy * dy
    if rule == _EUC:
        return np.floor(math.sqrt(squared) + 0.5)
    if rule == _EXACT:
        return math.sqrt(squared)
    if rule == _CEIL:
        return np.ceil(math.sqrt(squared))
    if rule == _ATT:
        return np.ceil(math.sqrt(squared / 10.0))
    return _rare_distance(rule, dx, dy, table[a, 2] - table[b, 2], table[a, 0] + table[b, 0])


@kernel
def _rare_distance(rule: int, dx: float, dy: float, dz: float, x_sum: float) -> float:
    """Apply a rule that is not worth inlining. On the globe, x is latitude and y longitude."""
    dx, dy, dz = abs(dx), abs(dy), abs(dz)
    if rule == _GEO:
        q1, q2, q3 = math.cos(dy), math.cos(dx), math.cos(x_sum)
        cosine = min(1.0, max(-1.0, 0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3)))
        return np.floor(EARTH_RADIUS * math.acos(cosine) + 1.0)
    if rule == _GEOM:
        return _great_circle(dx, dy, x_sum)
    if rule == _EUC_3D:
        length = math.sqrt(dx * dx + dy * dy + dz * dz)
    elif rule == _MAN:
        length = dx + dy + dz
    elif rule == _MAX:
        length = max(dx, dy, dz)
    else:
        speed = _XRAY1_SPEEDS if rule == _XRAY1 else _XRAY2_SPEEDS
        length = 100.0 * max(min(dx, abs(dx - 360.0)) / speed[0], dy / speed[1], dz / speed[2])
    return np.floor(length + 0.5)


def _rule_and_table(problem: TSP) -> tuple[int, Vector]:
    """Choose the fastest way to the problem's distances that fits in memory."""
    rule = _RULES[problem.metric]
    if problem.matrix is not None:
        return rule, problem.matrix
    points = problem.coordinates
    assert points is not None
    if rule in _INLINE_RULES:
        return rule, points
    if problem.cities <= _MAX_CITIES_FOR_ALL_PAIRS:
        return _MATRIX, problem.all_distances()
    if rule == _GEO:
        points = geo_radians(points)
    elif rule == _GEOM:
        points = np.radians(points)
    missing_axes = 3 - points.shape[1]  # the rare rules all read three coordinates
    return rule, frozen(np.pad(points, ((0, 0), (0, missing_axes))))


def _nearest_neighbours(problem: TSP, count: int) -> tuple[Cities, Vector]:
    """Return each city's `count` nearest others, and its distances to them."""
    n = problem.cities
    everyone = np.arange(n)
    norm = METRICS[problem.metric].norm if problem.matrix is None else None
    tree = None
    if norm and n > _MAX_CITIES_FOR_ALL_PAIRS:
        from scipy.spatial import KDTree

        tree = KDTree(problem.coordinates)

    neighbours = np.empty((n, count), np.int32)
    distances = np.empty((n, count))
    measured_per_city = count + 1 if tree else n
    block_size = max(1, _DISTANCES_PER_BLOCK // measured_per_city)
    for start in range(0, n, block_size):
        block = everyone[start : start + block_size]
        if tree:
            _, others = tree.query(tree.data[block], k=measured_per_city, p=norm)
        else:
            others = np.broadcast_to(everyone, (len(block), n))
        is_itself = others == block[:, None]
        lengths = np.where(is_itself, np.inf, problem.distance(block[:, None], others))
        nearest = np.argsort(lengths, axis=1, kind="stable")[:, :count]
        neighbours[block] = np.take_along_axis(others, nearest, 1)
        distances[block] = np.take_along_axis(lengths, nearest, 1)
    return neighbours, distances
