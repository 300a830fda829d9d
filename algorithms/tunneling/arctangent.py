"""The `tunneling` solver.

After Tanabe, Kanagawa, Ono and Yamauchi, "Arctangent-type Tunneling Algorithm for Global
Optimization". From a local minimum x* of the cost f, it descends on the tunnel function

    t(x) = T / (alpha + |x - x*|^2) + A arctan(f(x) - f(x*))

which is negative only where f is lower than at x*. The first term is the pole, which pushes the
search away from x*. A trial is one short descent on t from near x*. When all trials at the
temperature T fail, it is halved.
"""

import math
from functools import partial
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.parameters.signature import Count, Positive
from algorithms.core.parameters.start import Start
from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.tunneling.loop import (
    Coldest,
    Hottest,
    Minimiser,
    check_fit,
    minimise_and_tunnel,
    papers_trials,
    temperatures,
)
from algorithms.tunneling.quasi_newton import minimise_in_basin, quasi_newton
from algorithms.tunneling.surface import Point, Surface, axis_direction, inside
from algorithms.tunneling.thorough import ThoroughMinimiser

_SPREAD_IN_UNITS = 300  # about that of Shubert's function, for which A and T were chosen
_NARROW_ALPHA = 0.1  # the paper's in one variable; short steps need it in any number
_WIDE_ALPHA = 1000.0  # the paper's in two


class TunnelFunction(NamedTuple):
    """The tunnel function t of eqs. 3 and 4.

    Attributes:
        minimum: The local minimum x*, with its cost.
        temperature: T, the strength of the pole.
        alpha: The pole's width, squared.
        amplitude: A, the weight of the arctangent.
        unit: Differences in f are divided by this. The paper has 1.
    """

    minimum: Point
    temperature: float
    alpha: float
    amplitude: float
    unit: float = 1.0

    def value(self, point: Point) -> float:
        """Return t at the point."""
        away = point.x - self.minimum.x
        rise = (point.f - self.minimum.f) / self.unit
        pole = self.temperature / (self.alpha + float(away @ away))
        return pole + self.amplitude * math.atan(rise)

    def gradient(self, point: Point, f_gradient: Vector) -> Vector:
        """Return the gradient of t at the point, by the chain rule from that of f."""
        away = point.x - self.minimum.x
        rise = (point.f - self.minimum.f) / self.unit
        pole = -2 * self.temperature * away / (self.alpha + away @ away) ** 2
        return pole + self.amplitude / (1 + rise * rise) * f_gradient / self.unit


class _Preset(NamedTuple):
    """What the parameter `settings` chooses."""

    minimise: Minimiser
    unit: float
    trials: int
    trial_iterations: int


@solver(version=1, check=check_fit)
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
    """Tunnel under a cooling arctangent function (Tanabe and others).

    Without a budget it searches once. With one, it restarts until that is spent.
    """
    surface = Surface(problem, run, start)
    preset = _papers_preset(surface) if settings == "paper" else _scaled_preset(surface)
    trials = trials or preset.trials
    iterations = trial_iterations or preset.trial_iterations
    if alpha is None:
        alpha = _NARROW_ALPHA if problem.dimension == 1 or step_cap else _WIDE_ALPHA

    def tunnel(minimum: Point) -> Point | None:
        for temperature in temperatures(t_max, t_min):
            t = TunnelFunction(minimum, temperature, alpha, amplitude, preset.unit)
            for trial in range(trials):
                axis, sign = axis_direction(trial, problem.dimension)
                x = minimum.x.copy()
                x[axis] += sign * epsilon * (1 - run.rng.random())  # never 0
                if inside(x):
                    end = quasi_newton(surface, t, surface.at(x), iterations, step_cap, goal=0.0)
                    if t.value(end) < 0:
                        return end
        return None

    minimise_and_tunnel(surface, preset.minimise, tunnel)


def _papers_preset(surface: Surface) -> _Preset:
    return _Preset(
        minimise=partial(minimise_in_basin, surface),
        unit=1.0,
        trials=papers_trials(surface.dimension),
        trial_iterations=10,
    )


def _scaled_preset(surface: Surface) -> _Preset:
    """Suit the method to f of any size, with a stronger minimiser and fewer, shorter trials."""
    spread = _estimate_spread(surface)
    return _Preset(
        minimise=ThoroughMinimiser(surface, spread).minimise,
        unit=spread / _SPREAD_IN_UNITS,
        trials=max(8, 2 * surface.dimension),
        trial_iterations=3,
    )


def _estimate_spread(surface: Surface) -> float:
    """Estimate from a few random points how much f varies over the box. The result is never 0."""
    samples = 10 + 2 * surface.dimension
    values = np.array([surface.random_point().f for _ in range(samples)])
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return 1.0
    median_above_lowest = np.median(values) - values.min()
    return float(median_above_lowest or np.ptp(values) or 1.0)
