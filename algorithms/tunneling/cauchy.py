"""Random tunneling, reconstructed from published summaries of Kitayama and others' method."""

from typing import Annotated

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.parameters.signature import Count
from algorithms.core.parameters.start import Start
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.tunneling.loop import Coldest, Hottest, check, cooling, minimise_and_tunnel
from algorithms.tunneling.minimise import in_its_basin
from algorithms.tunneling.surface import HALF_WIDTH, Point, Surface

_LOWER_BY = 1e-6


@solver(version=1, check=check)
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
    minimise, draws = in_its_basin(surface), trials or (10 if problem.dimension == 1 else 50)

    def search(minimum: Point) -> Point | None:
        for temperature in cooling(t_max, t_min):
            # Angles between these keep the step in the box.
            low, high = [
                np.arctan((wall - minimum.x) / temperature) for wall in (-HALF_WIDTH, HALF_WIDTH)
            ]
            for x in minimum.x + temperature * np.tan(
                run.rng.uniform(low, high, (draws, len(minimum.x)))
            ):
                if (point := surface.at(x)).f < minimum.f - _LOWER_BY:
                    return point
        return None

    def branch(minimum: Point) -> Point | None:
        found = [minimise(point) for _ in range(branches) if (point := search(minimum))]
        return min(found, key=lambda point: point.f, default=None)

    minimise_and_tunnel(surface, minimise, search if branches == 1 else branch)
