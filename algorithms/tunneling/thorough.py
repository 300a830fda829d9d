"""The local minimiser of the `tunneling` solver's default settings. It is ours, not the paper's.

It runs SciPy's SLSQP. If that gives the lowest minimum so far, it goes on with Nelder-Mead, which
copes with ridges and with noise.
"""

import math

import numpy as np

from algorithms.core.problem import Vector
from algorithms.tunneling.surface import HALF_WIDTH, Point, Surface

_SIMPLEX_EDGE = 5.0  # a quarter of the box: wide enough to see past ripples
_SPREAD_IN_UNITS = 50  # gives a bowl across the box a curvature near 1
_MIN_GAIN_IN_UNITS = 1e-10
"""Nelder-Mead is tried only below the lowest minimum so far, by more than this many units of
cost."""


class ThoroughMinimiser:
    """Minimises on `surface`. `spread` is how much f varies over the box, and sets its unit."""

    def __init__(self, surface: Surface, spread: float) -> None:
        with surface.run.untimed():
            from scipy.optimize import Bounds, minimize
        self._scipy_minimize = minimize
        self._bounds = Bounds(-HALF_WIDTH, HALF_WIDTH)
        self._surface = surface
        self._unit = spread / _SPREAD_IN_UNITS
        self._lowest_minimum = math.inf

    def minimise(self, point: Point) -> Point:
        """Return the lowest point met in a local search from this one."""
        if not math.isfinite(point.f):
            return point
        cost = _TrackedCost(self._surface, self._unit, point)
        with np.errstate(invalid="ignore", over="ignore"):
            self._slsqp(cost)
            while cost.best.f < self._lowest_minimum - _MIN_GAIN_IN_UNITS * self._unit:
                self._lowest_minimum = cost.best.f
                self._nelder_mead(cost)
        return cost.best

    def _slsqp(self, cost: "_TrackedCost") -> None:
        options = {"ftol": 1e-14, "maxiter": 30 * self._surface.dimension}
        self._scipy_minimize(
            cost.value,
            cost.best.x,
            method="SLSQP",
            jac=cost.gradient,
            bounds=self._bounds,
            options=options,
        )

    def _nelder_mead(self, cost: "_TrackedCost") -> None:
        """Search from a randomly turned simplex at the best point, until it has shrunk to a point."""
        x = cost.best.x
        n = self._surface.dimension
        rotation, _ = np.linalg.qr(self._surface.run.rng.normal(size=(n, n)))
        corners = x + _SIMPLEX_EDGE * rotation
        mirrored = 2 * x - corners
        corners = np.where(np.abs(corners) > HALF_WIDTH, mirrored, corners)
        options = {
            "initial_simplex": np.vstack([x, corners]),
            "adaptive": n > 8,
            "maxfev": 300 * n,
            "xatol": 1e-7,
            "fatol": np.inf,
        }
        self._scipy_minimize(
            cost.value, x, method="Nelder-Mead", bounds=self._bounds, options=options
        )


class _TrackedCost:
    """The cost in `unit`s, in the form that SciPy calls. `best` is the lowest point evaluated."""

    def __init__(self, surface: Surface, unit: float, start: Point) -> None:
        self.best = start
        self._latest = start
        self._surface = surface
        self._unit = unit

    def value(self, x: Vector) -> float:
        if not np.isfinite(x).all():
            return math.inf
        if (x == self.best.x).all():  # each search begins here, which need not cost an evaluation
            self._latest = self.best
        else:
            self._latest = self._surface.at(x.copy())
        if self._latest.f < self.best.f:
            self.best = self._latest
        return self._latest.f / self._unit

    def gradient(self, x: Vector) -> Vector:
        if (x != self._latest.x).any():
            self.value(x)
        return self._surface.gradient(self._latest) / self._unit
