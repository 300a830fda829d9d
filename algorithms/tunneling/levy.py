"""Levy and Montalvo's tunneling, reconstructed from eqs. 1 and 2 of Tanabe and others."""

import math
from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.parameters.signature import Count, Positive
from algorithms.core.parameters.start import Start
from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.tunneling.loop import check, minimise_and_tunnel
from algorithms.tunneling.minimise import in_its_basin
from algorithms.tunneling.surface import HALF_WIDTH, Point, Surface, inside, length

_LEVEL = 1e-3
"""Minima this close in value count as equal."""
_NEAR = 0.1
_MAX_POLES = 100


class Pole(NamedTuple):
    x: Vector
    strength: float


class LevyFunction(NamedTuple):
    """Eq. 2, as its logarithm: strong poles overflow the function itself."""

    level: float
    poles: list[Pole]

    def value(self, point: Point) -> float:
        if point.f <= self.level:
            return -math.inf
        distances = (
            2 * pole.strength * math.log(length(point.x - pole.x) + 1e-300) for pole in self.poles
        )
        return math.log(point.f - self.level) - sum(distances)

    def gradient(self, point: Point, of_f: Vector) -> Vector:
        gradient = of_f / max(point.f - self.level, 1e-30)
        for pole in self.poles:
            away = point.x - pole.x
            gradient = gradient - 2 * pole.strength * away / (away @ away + 1e-30)
        return gradient

    def newton_step(self, point: Point, of_f: Vector) -> Vector:
        """Towards a root: -L grad L / |grad L|^2."""
        gradient = self.gradient(point, of_f)
        return -gradient / (gradient @ gradient + 1e-30)


@solver(version=1, check=check)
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
    minimise = in_its_basin(surface)

    def tunnel(minimum: Point) -> Point | None:
        equals = [minimum.x]
        while len(equals) < _MAX_POLES:
            for x in _starts(surface, equals[-1], trials):
                root = _trial(
                    surface, surface.at(x), minimum.f, equals, steps, step_cap, movable_pole
                )
                if root and (found := minimise(root)).f < minimum.f - _LEVEL:
                    return found
                if root and all(length(found.x - known) > _NEAR for known in equals):
                    equals.append(found.x)  # one more fixed pole
                    break
            else:
                break
        return None

    minimise_and_tunnel(surface, minimise, tunnel)


def _starts(surface: Surface, centre: Vector, count: int) -> Iterator[Vector]:
    """Along each axis both ways, then in random directions."""
    rng, n = surface.run.rng, surface.dimension
    for k in range(count):
        if k < 2 * n:
            offset = (-1) ** k * 0.01 * (np.arange(n) == k // 2)
        else:
            offset = rng.normal(size=n)
            offset *= rng.uniform(0.005, 0.015) / length(offset)
        if inside(centre + offset):
            yield centre + offset


def _trial(
    surface: Surface,
    point: Point,
    level: float,
    minima: list[Vector],
    steps: int,
    cap: float,
    movable: bool,
) -> Point | None:
    slope = surface.gradient(point)
    for strength in np.arange(1, 5.05, 0.1):  # until L falls outwards
        fixed = LevyFunction(level, [Pole(x, strength) for x in minima])
        if fixed.gradient(point, slope) @ (point.x - minima[-1]) < 0:
            break
    last = point.x - minima[-1]
    for _ in range(steps):
        function, slope = fixed, surface.gradient(point)
        step = function.newton_step(point, slope)
        if movable and step @ last < 0:
            behind = point.x - last * min(1.0, _NEAR / length(last))
            for eta in np.arange(0.5, 50.25, 0.5):
                function = LevyFunction(level, [*fixed.poles, Pole(behind, eta)])
                if (step := function.newton_step(point, slope)) @ last >= 0:
                    break
        if not 0 < length(step) < math.inf:
            return None
        step *= min(1.0, cap / length(step))
        for _ in range(8):
            trial = surface.at((point.x + step).clip(-HALF_WIDTH, HALF_WIDTH))
            if trial.f <= level + _LEVEL and all(length(trial.x - x) > _NEAR for x in minima):
                return trial
            if function.value(trial) < function.value(point):
                break
            step /= 2
        else:
            return None
        point, last = trial, trial.x - point.x
    return None
