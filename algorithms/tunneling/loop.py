"""The loop that all tunneling methods share."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any

from pydantic import Field

from algorithms.continuous.problem import check_features
from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Positive
from algorithms.core.problem import Problem
from algorithms.tunneling.minimise import Minimiser
from algorithms.tunneling.surface import Point, Surface

Tunnel = Callable[[Point], Point | None]
"""From a local minimum to a lower point, if one can be found."""

Hottest = Annotated[Positive, Field(description="the first temperature")]
Coldest = Annotated[Positive, Field(description="give up below this temperature")]
_MAX_DIMENSION = 2_000  # the quasi-Newton matrix is dense


def minimise_and_tunnel(surface: Surface, minimise: Minimiser, tunnel: Tunnel) -> None:
    """Once; or, with a budget of evaluations or seconds, from new random points until it is spent."""
    run = surface.run
    sign = -1 if surface.problem.sense == "max" else 1
    while True:
        point: Point | None = surface.next_start()
        while point is not None:
            minimum = minimise(point)
            run.log(minimum=sign * minimum.f)
            point = tunnel(minimum) if abs(minimum.f) < float("inf") else None
        if not run.budget.is_finite and run.best:
            run.stop("converged")
        if not run.budget.is_finite and run.evaluations > 1000:
            run.stop("no value")


def cooling(hottest: float, coldest: float, factor: float = 2.0) -> Iterator[float]:
    """Eq. 5."""
    while hottest >= coldest:
        yield hottest
        hottest /= factor


def check(problem: Problem, parameters: Any) -> None:
    check_features(problem, "tunneling")
    if problem.dimension > _MAX_DIMENSION:
        raise InputError(f"tunneling takes up to {_MAX_DIMENSION:,} variables")
    if parameters.get("t_max", 1) < parameters.get("t_min", 0):
        raise InputError("t_max must be at least t_min")
