"""Local minimisers: the quasi-Newton method that the paper's results depend on, and a thorough one."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from algorithms.core.problem import Vector
from algorithms.tunneling.surface import HALF_WIDTH, Point, Surface, inside, length

Minimiser = Callable[[Point], Point]
_SIMPLEX = 5.0  # a quarter of the box: wide enough to see past ripples
_ARMIJO = 1e-4
_GRADIENT_TOLERANCE = 1e-3


class Height(Protocol):
    """A function of the objective and the place, to descend on."""

    def value(self, point: Point) -> float: ...

    def gradient(self, point: Point, of_f: Vector) -> Vector: ...


class _Objective:
    def value(self, point: Point) -> float:
        return point.f

    def gradient(self, point: Point, of_f: Vector) -> Vector:
        return of_f


def quasi_newton(
    surface: Surface,
    height: Height,
    point: Point,
    iterations: int,
    step_cap: float | None,
    goal: float = -math.inf,
) -> Point:
    """BFGS from the identity, with full steps that are halved until they fit the box and descend.

    Returns at once any point, even in a line search, whose height is below `goal`.
    """
    value, identity = height.value(point), np.eye(surface.dimension)
    inverse, previous, step = identity, None, point.x
    for _ in range(iterations if value >= goal else 0):
        gradient = height.gradient(point, surface.gradient(point))
        if not _GRADIENT_TOLERANCE <= np.abs(gradient).max() < 1e100:
            break
        if previous is not None:
            change = gradient - previous
            if (curvature := step @ change) > 1e-12:
                left = identity - np.outer(step, change) / curvature
                inverse = left @ inverse @ left.T + np.outer(step, step) / curvature
            else:
                inverse = identity
        step, previous = -inverse @ gradient, gradient
        size = length(step)
        if step_cap and size > step_cap:
            step, size = step * (step_cap / size), step_cap
        while 1e-8 <= size < math.inf:
            if inside(x := point.x + step):
                trial = surface.at(x)
                lower = height.value(trial)
                if lower < goal:
                    return trial
                if lower <= value + _ARMIJO * (gradient @ step):
                    break
            step, size = step / 2, size / 2
        else:
            break
        point, value = trial, lower
    return point


def in_its_basin(surface: Surface) -> Minimiser:
    """Short steps, so that only tunneling ever leaves a basin."""
    return lambda point: quasi_newton(surface, _Objective(), point, 1000, step_cap=0.1)


class Thorough:
    """SLSQP; then, for a new lowest minimum, Nelder-Mead, which copes with ridges and with noise."""

    def __init__(self, surface: Surface, spread: float) -> None:
        with surface.run.untimed():
            from scipy.optimize import Bounds, minimize
        self._minimize, self._box = minimize, Bounds(-HALF_WIDTH, HALF_WIDTH)
        self._surface, self._record = surface, math.inf
        self._unit = spread / 50  # gives a bowl across the box a curvature near 1

    def __call__(self, point: Point) -> Point:
        if not math.isfinite(point.f):
            return point
        self._best = self._latest = point
        with np.errstate(invalid="ignore", over="ignore"):
            options = {"ftol": 1e-14, "maxiter": 30 * len(point.x)}
            self._minimize(
                self._f,
                point.x,
                method="SLSQP",
                jac=self._gradient,
                bounds=self._box,
                options=options,
            )
            while self._best.f < self._record - 1e-10 * self._unit:
                self._record = self._best.f
                self._simplex_search()
        return self._best

    def _simplex_search(self) -> None:
        x, n = self._best.x, self._surface.dimension
        turn = np.linalg.qr(self._surface.run.rng.normal(size=(n, n)))[0]
        corners = x + _SIMPLEX * turn
        corners = np.where(np.abs(corners) > HALF_WIDTH, 2 * x - corners, corners)
        options = {
            "initial_simplex": np.vstack([x, corners]),
            "adaptive": n > 8,
            "maxfev": 300 * n,
        }
        options |= {"xatol": 1e-7, "fatol": np.inf}
        self._minimize(self._f, x, method="Nelder-Mead", bounds=self._box, options=options)

    def _f(self, x: Vector) -> float:
        if not np.isfinite(x).all():
            return math.inf
        self._latest = self._best if (x == self._best.x).all() else self._surface.at(x.copy())
        if self._latest.f < self._best.f:
            self._best = self._latest
        return self._latest.f / self._unit

    def _gradient(self, x: Vector) -> Vector:
        if (x != self._latest.x).any():
            self._f(x)
        return self._surface.gradient(self._latest) / self._unit
