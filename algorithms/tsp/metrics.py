"""Distances between coordinates, with the rounding of Reinelt, "TSPLIB 95", section 2.

A metric is a rule for the distance between two points. `METRICS` has them by the name that a
TSPLIB file gives as its EDGE_WEIGHT_TYPE. Tours are scored with these. The compiled heuristics
have their own copy of the rules, in `heuristics/geometry.py`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.problem import Vector

EXACT_2D = "EXACT_2D"
"""Unrounded Euclidean distance, for generated instances. It is not part of TSPLIB."""
EARTH_RADIUS = 6378.388
"""In kilometres."""
XRAY_SPEEDS = {"XRAY1": (1.0, 1.0, 1.0), "XRAY2": (1.25, 1.5, 1.15)}
"""The speeds of a diffractometer's three motors."""
_TSPLIB_PI = 3.141592  # published tour lengths depend on this truncated value


class Metric(NamedTuple):
    """A rule for the distance between points.

    Attributes:
        axes: How many coordinates a point has.
        between: Gives the distances between two arrays of points, whose last axis is coordinates.
        norm: The p of the p-norm that ranks neighbours as this metric does, if there is one.
    """

    axes: int
    between: Callable[[Vector, Vector], Vector]
    norm: float | None


def geo_radians(points: Vector) -> Vector:
    """Convert angles to radians from TSPLIB's DDD.MM, in which the fraction counts minutes."""
    degrees = np.trunc(points)
    return _TSPLIB_PI * (degrees + 5.0 * (points - degrees) / 3.0) / 180.0


def great_circle(north: Any, east: Any, latitude_sum: Any) -> Any:
    """Return the metres between two places on the earth, rounded up. Numba compiles this too.

    Args:
        north: The difference of their latitudes, in radians.
        east: The difference of their longitudes.
        latitude_sum: The sum of their latitudes.
    """
    across = np.sin(east / 2) ** 2
    along = np.cos(east / 2) ** 2
    # The squared sine and cosine of half the angle between the places.
    sine = np.sin(north / 2) ** 2 * along + np.cos(latitude_sum / 2) ** 2 * across
    cosine = np.cos(north / 2) ** 2 * along + np.sin(latitude_sum / 2) ** 2 * across
    return np.floor(2000 * EARTH_RADIUS * np.arctan2(np.sqrt(sine), np.sqrt(cosine)) + 1.0)


def _round_half_up(x: Vector) -> Vector:
    return np.floor(x + 0.5)


def _squared_distance(a: Vector, b: Vector) -> Vector:
    return ((a - b) ** 2).sum(-1)


def _exact(a: Vector, b: Vector) -> Vector:
    return np.sqrt(_squared_distance(a, b))


def _euclidean(a: Vector, b: Vector) -> Vector:
    return _round_half_up(np.sqrt(_squared_distance(a, b)))


def _ceiling(a: Vector, b: Vector) -> Vector:
    return np.ceil(np.sqrt(_squared_distance(a, b)))


def _pseudo_euclidean(a: Vector, b: Vector) -> Vector:
    return np.ceil(np.sqrt(_squared_distance(a, b) / 10.0))


def _manhattan(a: Vector, b: Vector) -> Vector:
    return _round_half_up(np.abs(a - b).sum(-1))


def _maximum(a: Vector, b: Vector) -> Vector:
    return _round_half_up(np.abs(a - b).max(-1))


def _geographical_kilometres(a: Vector, b: Vector) -> Vector:
    """Apply TSPLIB's GEO to latitudes and longitudes. The names q1 to q3 are Reinelt's."""
    a, b = geo_radians(a), geo_radians(b)
    q1 = np.cos(a[..., 1] - b[..., 1])
    q2 = np.cos(a[..., 0] - b[..., 0])
    q3 = np.cos(a[..., 0] + b[..., 0])
    cosine = np.clip(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), -1.0, 1.0)
    return np.floor(EARTH_RADIUS * np.arccos(cosine) + 1.0)


def _geographical_metres(a: Vector, b: Vector) -> Vector:
    """Apply Concorde's GEOM to latitudes and longitudes in decimal degrees."""
    a, b = np.radians(a), np.radians(b)
    return great_circle(a[..., 0] - b[..., 0], a[..., 1] - b[..., 1], a[..., 0] + b[..., 0])


def _xray(name: str) -> Metric:
    """Return the metric whose distance is the time that the slowest of three motors takes."""

    def between(a: Vector, b: Vector) -> Vector:
        angles = np.abs(a - b)
        # The first motor turns full circle, so it may go round the other way.
        angles[..., 0] = np.minimum(angles[..., 0], np.abs(angles[..., 0] - 360.0))
        return _round_half_up(100.0 * (angles / XRAY_SPEEDS[name]).max(-1))

    return Metric(3, between, norm=None)


METRICS = {
    EXACT_2D: Metric(2, _exact, norm=2),
    "EUC_2D": Metric(2, _euclidean, norm=2),
    "CEIL_2D": Metric(2, _ceiling, norm=2),
    "ATT": Metric(2, _pseudo_euclidean, norm=2),
    "EUC_3D": Metric(3, _euclidean, norm=2),
    "MAN_2D": Metric(2, _manhattan, norm=1),
    "MAN_3D": Metric(3, _manhattan, norm=1),
    "MAX_2D": Metric(2, _maximum, norm=np.inf),
    "MAX_3D": Metric(3, _maximum, norm=np.inf),
    "GEO": Metric(2, _geographical_kilometres, norm=None),
    "GEOM": Metric(2, _geographical_metres, norm=None),
    "XRAY1": _xray("XRAY1"),
    "XRAY2": _xray("XRAY2"),
}
