"""The controls that the paper sets against SNR (section 4.3)."""

from typing import Annotated

from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem, check_features
from algorithms.core.parameters.signature import Positive
from algorithms.core.parameters.start import Start
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.snr.formulations import check, landscape_of
from algorithms.tsp.problem import TSP


@solver(
    endless=True, check=lambda p, _: check_features(p, "random-search", "constraints", "integers")
)
def random_search(problem: ContinuousProblem | TSP, run: Run) -> None:
    """Uniform random points; on a TSP, the addition heuristic in random order."""
    landscape = landscape_of(problem, run)
    batch = 1 + min(255, 10_000 // landscape.dimension)
    while True:
        landscape.values(landscape.sample(min(batch, run.remaining)))


@solver(endless=True, check=check)
def random_local_search(
    problem: ContinuousProblem | TSP,
    run: Run,
    *,
    noise: Annotated[
        Positive | None, Field(description="standard deviation; unset: as in snr")
    ] = None,
    start: Start = None,
) -> None:
    """Add Gaussian noise to the point, and move there if that is better."""
    landscape = landscape_of(problem, run, start=start)
    sigma = landscape.noise if noise is None else noise
    x = landscape.start()[None]
    value = landscape.values(x)[0]
    while True:
        neighbour = landscape.clip(x + sigma * run.rng.standard_normal(x.shape))
        if (other := landscape.values(neighbour)[0]) < value:
            x, value = neighbour, other
