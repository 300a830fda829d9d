"""Tanabe, Kanagawa, Ono and Yamauchi, "Arctangent-type Tunneling Algorithm for Global Optimization"."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.parameters.signature import Count, Positive
from algorithms.core.parameters.start import Start
from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.tunneling.loop import Coldest, Hottest, check, cooling, minimise_and_tunnel
from algorithms.tunneling.minimise import Thorough, in_its_basin, quasi_newton
from algorithms.tunneling.surface import Point, Surface, inside

_SPREAD_IN_UNITS = 300  # about that of Shubert's function, for which A and T were chosen


class TunnelFunction(NamedTuple):
    """Eqs. 3 and 4. It is negative only where f is below the minimum's. f counts in `unit`s."""

    minimum: Point
    temperature: float
    alpha: float
    amplitude: float
    unit: float = 1.0

    def value(self, point: Point) -> float:
        away = point.x - self.minimum.x
        rise = (point.f - self.minimum.f) / self.unit
        return self.temperature / (self.alpha + float(away @ away)) + self.amplitude * math.atan(
            rise
        )

    def gradient(self, point: Point, of_f: Vector) -> Vector:
        away = point.x - self.minimum.x
        rise = (point.f - self.minimum.f) / self.unit
        pole = -2 * self.temperature * away / (self.alpha + away @ away) ** 2
        return pole + self.amplitude / (1 + rise * rise) * of_f / self.unit


@solver(version=1, check=check)
def tunneling(
    problem: ContinuousProblem,
    run: Run,
    *,
    settings: Annotated[
        Literal["scaled", "paper"],
        Field(description="the minimiser, the unit of f and unset values"),
    ] = "scaled",
    alpha: Annotated[Positive | None, Field(description="the pole's width, squared")] = None,
    amplitude: Annotated[Positive, Field(description="A")] = 1024.0,
    t_max: Hottest = 65536.0,
    t_min: Coldest = 2.0,
    trials: Annotated[Count | None, Field(description="at each temperature")] = None,
    trial_iterations: Annotated[
        Count | None, Field(description="quasi-Newton steps in a trial")
    ] = None,
    epsilon: Annotated[
        Positive, Field(description="how far off a trial starts, in a box 20 wide")
    ] = 1.0,
    step_cap: Annotated[Positive | None, Field(description="the longest step of a trial")] = None,
    start: Start = None,
) -> None:
    """Tunnel under a cooling arctangent function (Tanabe and others)."""
    surface, n = Surface(problem, run, start), problem.dimension
    if settings == "paper":
        minimise, unit = in_its_basin(surface), 1.0
        trials, iterations = trials or (10 if n == 1 else 50), trial_iterations or 10
    else:
        spread = _spread(surface)
        minimise, unit = Thorough(surface, spread), spread / _SPREAD_IN_UNITS
        trials, iterations = trials or max(8, 2 * n), trial_iterations or 3
    alpha = alpha or (0.1 if n == 1 or step_cap else 1000.0)

    def tunnel(minimum: Point) -> Point | None:
        for temperature in cooling(t_max, t_min):
            t = TunnelFunction(minimum, temperature, alpha, amplitude, unit)
            for k in range(trials):
                x = minimum.x.copy()
                x[k // 2 % n] += (-1) ** k * epsilon * (1 - run.rng.random())
                if inside(x):
                    end = quasi_newton(surface, t, surface.at(x), iterations, step_cap, goal=0.0)
                    if t.value(end) < 0:
                        return end
        return None

    minimise_and_tunnel(surface, minimise, tunnel)


def _spread(surface: Surface) -> float:
    """How much the objective varies over the box."""
    values = np.array([surface.random_point().f for _ in range(10 + 2 * surface.dimension)])
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return 1.0
    return float(np.median(values) - values.min() or np.ptp(values) or 1.0)
