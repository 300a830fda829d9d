"""The quasi-Newton method (BFGS) that both phases of tunneling use.

It descends on a height, which is any function of a place and the cost f there: f itself when
minimising, and a tunnel function when tunneling. SciPy's methods will not do. Tunneling succeeds
because this line search tries the full step first, and so lands far beyond the present basin.

A place is a vector x in the problem's box, which surface.py has scaled to run from -10 to 10. A
point is a place with its cost. Lengths of steps are in that scale.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from algorithms.core.problem import Vector
from algorithms.tunneling.surface import Point, Surface, inside, length

_ARMIJO = 1e-4
"""A step must fall by at least this share of what the gradient promises."""
# The descent ends when the gradient's largest component leaves this range: it is flat, or blown up.
_MIN_GRADIENT = 1e-3
_MAX_GRADIENT = 1e100
_MIN_CURVATURE = 1e-12
"""The BFGS update divides by the curvature, so at or below this it starts afresh."""
_MIN_STEP = 1e-8
"""The line search gives up once its step is shorter than this."""
# The most steps, and the longest step, of `minimise_in_basin`.
_BASIN_ITERATIONS = 1000
_BASIN_STEP_CAP = 0.1


class Height(Protocol):
    """A function of a place and its cost f, to descend on."""

    def value(self, point: Point) -> float:
        """Return the height at the point."""

    def gradient(self, point: Point, f_gradient: Vector) -> Vector:
        """Return the height's gradient at the point, given that of f."""


class _Cost:
    """The height that is f itself."""

    def value(self, point: Point) -> float:
        return point.f

    def gradient(self, point: Point, f_gradient: Vector) -> Vector:
        return f_gradient


def minimise_in_basin(surface: Surface, point: Point) -> Point:
    """Return the local minimum below the point. Steps are too short to leave its basin."""
    return quasi_newton(surface, _Cost(), point, _BASIN_ITERATIONS, _BASIN_STEP_CAP)


def quasi_newton(
    surface: Surface,
    height: Height,
    point: Point,
    iterations: int,
    step_cap: float | None,
    goal: float = -math.inf,
) -> Point:
    """Descend by BFGS, and return the point reached.

    Args:
        surface: What evaluates f.
        height: The function to descend on.
        point: Where to begin.
        iterations: The most steps to take.
        step_cap: The longest step, or None for no limit.
        goal: The first point with a height below this is returned, even during a line search.
    """
    value = height.value(point)
    inverse_hessian = np.eye(surface.dimension)
    last_step = last_gradient = None
    for _ in range(iterations):
        if value < goal or math.isnan(value):
            break
        gradient = height.gradient(point, surface.gradient(point))
        if not _MIN_GRADIENT <= np.abs(gradient).max() < _MAX_GRADIENT:
            break
        if last_step is not None and last_gradient is not None:
            inverse_hessian = _bfgs_update(inverse_hessian, last_step, gradient - last_gradient)
        full_step = -inverse_hessian @ gradient

        for step in _halvings(full_step, step_cap):  # the line search
            x = point.x + step
            if not inside(x):
                continue
            trial = surface.at(x)
            trial_value = height.value(trial)
            if trial_value < goal or trial_value <= value + _ARMIJO * (gradient @ step):
                break
        else:  # no step was good enough
            break
        point, value = trial, trial_value
        last_step, last_gradient = step, gradient
    return point


def _bfgs_update(inverse_hessian: Vector, step: Vector, gradient_change: Vector) -> Vector:
    """Return the next estimate. Where the height does not curve upwards, begin again."""
    identity = np.eye(len(step))
    curvature = step @ gradient_change
    if curvature > _MIN_CURVATURE:
        left = identity - np.outer(step, gradient_change) / curvature
        return left @ inverse_hessian @ left.T + np.outer(step, step) / curvature
    return identity


def _halvings(step: Vector, cap: float | None) -> Iterator[Vector]:
    """Yield the step, shortened to `cap`, and then halve it until it is negligible."""
    size = length(step)
    if cap and size > cap:
        step, size = step * (cap / size), cap
    while _MIN_STEP <= size < math.inf:
        yield step
        step, size = step / 2, size / 2
