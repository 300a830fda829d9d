"""The outer loop, the cooling schedule and the checks that all tunneling methods share.

The loop has two phases. Minimising goes down to a local minimum. Tunneling looks from there for
any lower point, which then lies in a deeper basin. The methods differ mainly in how they tunnel.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field

from algorithms.continuous.problem import check_features
from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Positive
from algorithms.core.problem import Problem
from algorithms.tunneling.surface import Point, Surface

Minimiser = Callable[[Point], Point]
"""From a point to a local minimum."""
Tunnel = Callable[[Point], Point | None]
"""From a local minimum to a lower point, if one can be found."""

Hottest = Annotated[Positive, Field(description="the first temperature")]
Coldest = Annotated[Positive, Field(description="give up below this temperature")]

_MAX_DIMENSION = 2_000  # the quasi-Newton matrix is dense
_MAX_EVALUATIONS_WITHOUT_VALUE = 1000
"""Without a budget, a run that has no solution after this many evaluations gives up."""


def minimise_and_tunnel(surface: Surface, minimise: Minimiser, tunnel: Tunnel) -> None:
    """Alternate the two phases until tunneling fails, and log each local minimum.

    With a budget of evaluations or seconds, start again from random points until it is spent.
    Without one, do so only while the objective has been undefined everywhere.
    """
    run = surface.run
    sign = -1 if surface.problem.sense == "max" else 1
    while True:
        point: Point | None = surface.next_start()
        while point is not None:
            minimum = minimise(point)
            run.log(minimum=sign * minimum.f)
            point = tunnel(minimum) if math.isfinite(minimum.f) else None
        if not run.budget.is_finite:
            if run.best:
                run.stop("converged")
            if run.evaluations > _MAX_EVALUATIONS_WITHOUT_VALUE:
                run.stop("no value")


def temperatures(t_max: float, t_min: float) -> Iterator[float]:
    """Yield `t_max` and halve it for as long as it is at least `t_min`: Tanabe and others' eq. 5."""
    temperature = t_max
    while temperature >= t_min:
        yield temperature
        temperature /= 2


def papers_trials(dimension: int) -> int:
    """Return the number of trials at each temperature that Tanabe and others use."""
    return 10 if dimension == 1 else 50


def check_fit(problem: Problem, parameters: Mapping[str, Any]) -> None:
    """Raise InputError if a tunneling solver cannot take this problem with these parameters."""
    check_features(problem, "tunneling")
    if problem.dimension > _MAX_DIMENSION:
        raise InputError(f"tunneling takes up to {_MAX_DIMENSION:,} variables")
    if parameters.get("t_max", 1) < parameters.get("t_min", 0):
        raise InputError("t_max must be at least t_min")
