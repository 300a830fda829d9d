"""The `levy-tunneling` solver: Levy and Montalvo's method, one of the rivals of `tunneling`.

It is reconstructed from eqs. 1 and 2 of Tanabe, Kanagawa, Ono and Yamauchi, "Arctangent-type
Tunneling Algorithm for Global Optimization". From a local minimum whose cost is the level f*, it
takes Newton steps towards a root of

    L(x) = (f(x) - f*) / (the product over all poles of |x - pole|^(2 strength))

A pole repels the search. There is a fixed pole at each known minimum of that level, so that none
is found again. Where the search would turn back, a movable pole is put just behind it.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.parameters.signature import Count, Positive
from algorithms.core.parameters.start import Start
from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.tunneling.loop import check_fit, minimise_and_tunnel
from algorithms.tunneling.quasi_newton import minimise_in_basin
from algorithms.tunneling.surface import HALF_WIDTH, Point, Surface, axis_direction, inside, length

_SAME_LEVEL = 1e-3
"""Costs this close count as equal."""
_NEAR = 0.1
"""Places this close count as the same. It is also the furthest that the movable pole lies behind."""
_MAX_POLES = 100
"""Tunneling gives up once it has this many equally low minima, each of which is a pole."""
_MAX_HALVINGS = 8
"""How many lengths of a step are tried, each half the one before."""
_FIXED_STRENGTHS = np.arange(1, 5.05, 0.1)  # lambda
_MOVABLE_STRENGTHS = np.arange(0.5, 50.25, 0.5)  # eta
_TINY = 1e-30  # keeps divisors above 0


class Pole(NamedTuple):
    """A place `x` that repels the search, the more so the higher its `strength`."""

    x: Vector
    strength: float


class LevyFunction(NamedTuple):
    """The logarithm of L (eq. 2) for the level f* and these poles. Strong poles overflow L itself."""

    level: float
    poles: list[Pole]

    def value(self, point: Point) -> float:
        """Return log L at the point, or minus infinity if its cost is at or below the level."""
        if point.f <= self.level:
            return -math.inf
        log_denominator = sum(
            2 * pole.strength * math.log(length(point.x - pole.x) + 1e-300) for pole in self.poles
        )
        return math.log(point.f - self.level) - log_denominator

    def gradient(self, point: Point, f_gradient: Vector) -> Vector:
        """Return the gradient of log L at the point, given that of f."""
        gradient = f_gradient / max(point.f - self.level, _TINY)
        for pole in self.poles:
            away = point.x - pole.x
            gradient = gradient - 2 * pole.strength * away / (away @ away + _TINY)
        return gradient

    def newton_step(self, point: Point, f_gradient: Vector) -> Vector:
        """Return Newton's step from the point towards a root of L: -L grad L / |grad L|^2."""
        gradient = self.gradient(point, f_gradient)
        return -gradient / (gradient @ gradient + _TINY)


@solver(version=1, check=check_fit)
def levy_tunneling(
    problem: ContinuousProblem,
    run: Run,
    *,
    movable_pole: Annotated[
        bool, Field(description="push the search on where it would turn back")
    ] = True,
    trials: Annotated[Count, Field(description="starts from each minimum")] = 10,
    steps: Annotated[Count, Field(description="in a trial")] = 100,
    step_cap: Annotated[Positive, Field(description="the longest step, in a box 20 wide")] = 0.2,
    start: Start = None,
) -> None:
    """Tunnel to a root of f - f* divided by poles. A reconstruction."""
    surface = Surface(problem, run, start)
    minimise = partial(minimise_in_basin, surface)

    def another_minimum(level: float, minima: list[Vector]) -> Point | None:
        """Make trials from the last of `minima`, until one leads to a lower or a new minimum."""
        for x in _trial_starts(surface, minima[-1], trials):
            root = _find_root(surface, surface.at(x), level, minima, steps, step_cap, movable_pole)
            if root is not None:
                found = minimise(root)
                if found.f < level - _SAME_LEVEL or _is_new(found.x, minima):
                    return found
        return None

    def tunnel(minimum: Point) -> Point | None:
        minima = [minimum.x]
        while len(minima) < _MAX_POLES:
            found = another_minimum(minimum.f, minima)
            if found is None or found.f < minimum.f - _SAME_LEVEL:
                return found
            minima.append(found.x)  # it is at the same level, so it becomes one more fixed pole
        return None

    minimise_and_tunnel(surface, minimise, tunnel)


def _trial_starts(surface: Surface, centre: Vector, count: int) -> Iterator[Vector]:
    """Yield places about 0.01 from `centre`: along each axis both ways, then in random directions."""
    rng, n = surface.run.rng, surface.dimension
    for trial in range(count):
        if trial < 2 * n:
            axis, sign = axis_direction(trial, n)
            offset = np.zeros(n)
            offset[axis] = sign * 0.01
        else:
            offset = rng.normal(size=n)
            offset *= rng.uniform(0.005, 0.015) / length(offset)
        if inside(centre + offset):
            yield centre + offset


def _find_root(
    surface: Surface,
    point: Point,
    level: float,
    minima: list[Vector],
    steps: int,
    step_cap: float,
    movable_pole: bool,
) -> Point | None:
    """Make one trial from `point`. Return a new place that is as low as `level`, if one is met."""

    def is_root(trial: Point) -> bool:
        return trial.f <= level + _SAME_LEVEL and _is_new(trial.x, minima)

    fixed = _with_fixed_poles(point, surface.gradient(point), level, minima)
    last_step = point.x - minima[-1]
    for _ in range(steps):
        f_gradient = surface.gradient(point)
        function = fixed
        step = function.newton_step(point, f_gradient)
        if movable_pole and step @ last_step < 0:
            function, step = _with_movable_pole(fixed, point, f_gradient, last_step)
        if not 0 < length(step) < math.inf:
            return None
        step *= min(1.0, step_cap / length(step))
        reached = _line_search(surface, function, point, step, is_root)
        if reached is None or is_root(reached):
            return reached
        last_step = reached.x - point.x
        point = reached
    return None


def _with_fixed_poles(
    point: Point, f_gradient: Vector, level: float, minima: list[Vector]
) -> LevyFunction:
    """Return L with a pole at each minimum, just strong enough to fall away from the last one."""
    outwards = point.x - minima[-1]
    for strength in _FIXED_STRENGTHS:
        function = LevyFunction(level, [Pole(x, strength) for x in minima])
        if function.gradient(point, f_gradient) @ outwards < 0:
            break
    return function


def _with_movable_pole(
    fixed: LevyFunction, point: Point, f_gradient: Vector, last_step: Vector
) -> tuple[LevyFunction, Vector]:
    """Add a pole behind the point, just strong enough to keep the search going. Return its step too."""
    behind = point.x - last_step * min(1.0, _NEAR / length(last_step))
    for strength in _MOVABLE_STRENGTHS:
        function = LevyFunction(fixed.level, [*fixed.poles, Pole(behind, strength)])
        step = function.newton_step(point, f_gradient)
        if step @ last_step >= 0:
            break
    return function, step


def _line_search(
    surface: Surface,
    function: LevyFunction,
    point: Point,
    step: Vector,
    is_root: Callable[[Point], bool],
) -> Point | None:
    """Halve the step until it lands on a root or lowers L, and return where. None if it never does."""
    for _ in range(_MAX_HALVINGS):
        trial = surface.at((point.x + step).clip(-HALF_WIDTH, HALF_WIDTH))
        if is_root(trial) or function.value(trial) < function.value(point):
            return trial
        step = step / 2
    return None


def _is_new(x: Vector, minima: list[Vector]) -> bool:
    return all(length(x - known) > _NEAR for known in minima)
