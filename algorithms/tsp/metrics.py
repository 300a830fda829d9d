"""Distances between coordinates, with the rounding of Reinelt, "TSPLIB 95", section 2."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.problem import Vector

EARTH_RADIUS = 6378.388
_TSPLIB_PI = 3.141592  # published tour lengths depend on this truncated value


class Metric(NamedTuple):
    axes: int
    between: Callable[[Vector, Vector], Vector]
    norm: float | None
    """The p-norm that ranks neighbours as this metric does, if there is one."""


def geo_radians(points: Vector) -> Vector:
    """From TSPLIB's DDD.MM notation."""
    degrees = np.trunc(points)
    return _TSPLIB_PI * (degrees + 5.0 * (points - degrees) / 3.0) / 180.0


def _nearest(x: Vector) -> Vector:
    return np.floor(x + 0.5)


def _squared(a: Vector, b: Vector) -> Vector:
    return ((a - b) ** 2).sum(-1)


def _euclidean(a: Vector, b: Vector) -> Vector:
    return _nearest(np.sqrt(_squared(a, b)))


def _manhattan(a: Vector, b: Vector) -> Vector:
    return _nearest(np.abs(a - b).sum(-1))


def _maximum(a: Vector, b: Vector) -> Vector:
    return _nearest(np.abs(a - b).max(-1))


def _geographical(a: Vector, b: Vector) -> Vector:
    a, b = geo_radians(a), geo_radians(b)
    q1 = np.cos(a[..., 1] - b[..., 1])
    q2 = np.cos(a[..., 0] - b[..., 0])
    q3 = np.cos(a[..., 0] + b[..., 0])
    cosine = np.clip(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), -1.0, 1.0)
    return np.floor(EARTH_RADIUS * np.arccos(cosine) + 1.0)


def _great_circle(a: Vector, b: Vector) -> Vector:
    """Concorde's GEOM: metres between latitudes and longitudes in decimal degrees, rounded up."""
    a, b = np.radians(a), np.radians(b)
    return great_circle(a[..., 0] - b[..., 0], a[..., 1] - b[..., 1], a[..., 0] + b[..., 0])


def great_circle(north: Any, east: Any, latitudes: Any) -> Any:
    """From the differences of latitude and longitude, and the latitudes' sum. Numba compiles this too."""
    across, along = np.sin(east / 2) ** 2, np.cos(east / 2) ** 2
    near = np.sin(north / 2) ** 2 * along + np.cos(latitudes / 2) ** 2 * across
    far = np.cos(north / 2) ** 2 * along + np.sin(latitudes / 2) ** 2 * across
    return np.floor(2000 * EARTH_RADIUS * np.arctan2(np.sqrt(near), np.sqrt(far)) + 1.0)


XRAY_SPEEDS = {"XRAY1": (1.0, 1.0, 1.0), "XRAY2": (1.25, 1.5, 1.15)}


def _xray(name: str) -> Metric:
    """The time the slowest of a diffractometer's three motors takes; the first turns full circle."""

    def between(a: Vector, b: Vector) -> Vector:
        angles = np.abs(a - b)
        angles[..., 0] = np.minimum(angles[..., 0], np.abs(angles[..., 0] - 360.0))
        return _nearest(100.0 * (angles / XRAY_SPEEDS[name]).max(-1))

    return Metric(3, between, None)


EXACT_2D = "EXACT_2D"
"""Unrounded Euclidean distance, for generated instances. Not part of TSPLIB."""

METRICS = {
    EXACT_2D: Metric(2, lambda a, b: np.sqrt(_squared(a, b)), 2),
    "EUC_2D": Metric(2, _euclidean, 2),
    "CEIL_2D": Metric(2, lambda a, b: np.ceil(np.sqrt(_squared(a, b))), 2),
    "ATT": Metric(2, lambda a, b: np.ceil(np.sqrt(_squared(a, b) / 10.0)), 2),
    "EUC_3D": Metric(3, _euclidean, 2),
    "MAN_2D": Metric(2, _manhattan, 1),
    "MAN_3D": Metric(3, _manhattan, 1),
    "MAX_2D": Metric(2, _maximum, np.inf),
    "MAX_3D": Metric(3, _maximum, np.inf),
    "GEO": Metric(2, _geographical, None),
    "GEOM": Metric(2, _great_circle, None),
    "XRAY1": _xray("XRAY1"),
    "XRAY2": _xray("XRAY2"),
}
