"""The `random-tunneling` solver, one of the rivals that Tanabe and others test.

It is reconstructed from published summaries of Kitayama and others' random tunneling. From a local
minimum it draws steps from a Cauchy distribution until one lands on a lower point. The temperature
is that distribution's scale, and is halved when all trials at it fail. The branching form makes
several such searches from each minimum, and moves to the best minimum that they lead to.
"""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.parameters.signature import Count
from algorithms.core.parameters.start import Start
from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.tunneling.loop import (
    Coldest,
    Hottest,
    check_fit,
    minimise_and_tunnel,
    papers_trials,
    temperatures,
)
from algorithms.tunneling.quasi_newton import minimise_in_basin
from algorithms.tunneling.surface import HALF_WIDTH, Point, Surface

_MIN_GAIN = 1e-6
"""A point counts as lower than the minimum only if it is lower by more than this."""


@solver(version=1, check=check_fit)
def random_tunneling(
    problem: ContinuousProblem,
    run: Run,
    *,
    branches: Annotated[
        Count, Field(description="searches from each minimum; the branching form has 4")
    ] = 1,
    trials: Annotated[
        Count | None, Field(description="at each temperature; unset: 10 in 1-D, else 50")
    ] = None,
    t_max: Hottest = 65536.0,
    t_min: Coldest = 2.0,
    start: Start = None,
) -> None:
    """Tunnel by Cauchy steps that cool. A reconstruction."""
    surface = Surface(problem, run, start)
    minimise = partial(minimise_in_basin, surface)
    trials = trials or papers_trials(problem.dimension)

    def tunnel(minimum: Point) -> Point | None:
        for temperature in temperatures(t_max, t_min):
            for x in _cauchy_draws(run.rng, minimum.x, temperature, trials):
                point = surface.at(x)
                if point.f < minimum.f - _MIN_GAIN:
                    return point
        return None

    def tunnel_by_branches(minimum: Point) -> Point | None:
        lower_minima = []
        for _ in range(branches):
            point = tunnel(minimum)
            if point is not None:
                lower_minima.append(minimise(point))
        return min(lower_minima, key=lambda found: found.f, default=None)

    minimise_and_tunnel(surface, minimise, tunnel if branches == 1 else tunnel_by_branches)


def _cauchy_draws(rng: np.random.Generator, centre: Vector, scale: float, count: int) -> Vector:
    """Return `count` places as rows, from a Cauchy distribution that is cut off at the box."""
    # The tangent of a uniform angle is Cauchy. These are the angles that reach the box's walls.
    low = np.arctan((-HALF_WIDTH - centre) / scale)
    high = np.arctan((HALF_WIDTH - centre) / scale)
    return centre + scale * np.tan(rng.uniform(low, high, (count, len(centre))))
