"""A TSP as the flat arrays that compiled kernels read: distances and nearest neighbours."""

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

# Planar rules come first: they are computed inline, and faster than a matrix is read.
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
_SPEEDS_1, _SPEEDS_2 = XRAY_SPEEDS["XRAY1"], XRAY_SPEEDS["XRAY2"]
_SMALL = 2_000
_great_circle = kernel(great_circle)


class Geometry(NamedTuple):
    rule: int
    table: Vector
    """The distance matrix or the coordinates, as `rule` says."""
    neighbours: Cities
    """Each city's nearest others, nearest first."""
    reach: Vector
    """The distances to those neighbours."""


def geometry(problem: TSP, neighbours: int) -> Geometry:
    count = min(neighbours, problem.cities - 1)
    return problem.cached(
        ("geometry", count), lambda: Geometry(*_table(problem), *_nearest(problem, count))
    )


@inlined
def distance(rule: int, table: Vector, a: int, b: int) -> float:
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
        speed = _SPEEDS_1 if rule == _XRAY1 else _SPEEDS_2
        length = 100.0 * max(min(dx, abs(dx - 360.0)) / speed[0], dy / speed[1], dz / speed[2])
    return np.floor(length + 0.5)


def _table(problem: TSP) -> tuple[int, Vector]:
    rule = _RULES[problem.metric]
    if problem.matrix is not None:
        return rule, problem.matrix
    assert problem.coordinates is not None
    if rule < _MATRIX:
        return rule, problem.coordinates
    if problem.cities <= _SMALL:
        return _MATRIX, problem.all_distances()
    points = geo_radians(problem.coordinates) if rule == _GEO else problem.coordinates
    points = np.radians(points) if rule == _GEOM else points
    return rule, frozen(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))))


def _nearest(problem: TSP, count: int) -> tuple[Cities, Vector]:
    everyone = np.arange(problem.cities)
    norm = METRICS[problem.metric].norm if problem.matrix is None else None
    tree = None
    if norm and problem.cities > _SMALL:
        from scipy.spatial import KDTree

        tree = KDTree(problem.coordinates)
    neighbours = np.empty((problem.cities, count), np.int32)
    reach = np.empty((problem.cities, count))
    rows = max(1, 200_000 // (count + 1 if tree else problem.cities))
    for start in range(0, problem.cities, rows):
        block = everyone[start : start + rows]
        if tree:
            others = tree.query(tree.data[block], k=count + 1, p=norm)[1]
        else:
            others = np.broadcast_to(everyone, (len(block), problem.cities))
        lengths = np.where(
            others == block[:, None], np.inf, problem.distance(block[:, None], others)
        )
        order = np.argsort(lengths, axis=1, kind="stable")[:, :count]
        neighbours[block] = np.take_along_axis(others, order, 1)
        reach[block] = np.take_along_axis(lengths, order, 1)
    return neighbours, reach
