"""The two controls that Okano and Koda set against SNR, in their section 4.3.

Both search the same landscape as SNR: the objective of a continuous problem, or for a TSP the
length of the tour that the addition heuristic builds from a priority for each city.
"""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem, check_features
from algorithms.core.parameters.signature import Positive
from algorithms.core.parameters.start import Start
from algorithms.core.resumable import resumable
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.snr.formulations import check_fit, landscape_of
from algorithms.tsp.problem import TSP

# Points are drawn in batches for speed.
_MAX_BATCH = 256
_NUMBERS_PER_BATCH = 10_000
# On a slow objective a batch is evaluated a point at a time, with an offer of a checkpoint after each.
_QUICK_SECONDS = 0.001


def _check_random_search(problem: ContinuousProblem | TSP, parameters: Mapping[str, Any]) -> None:
    check_features(problem, "random-search", "constraints", "integers")


@solver(endless=True, check=_check_random_search)
def random_search(problem: ContinuousProblem | TSP, run: Run) -> None:
    """Uniform random points; on a TSP, the addition heuristic in random order."""
    landscape = landscape_of(problem, run)
    batch = min(_MAX_BATCH, 1 + _NUMBERS_PER_BATCH // landscape.dimension)
    checkpoints = resumable(run, random_search)
    points, landscape.lowest = checkpoints.restored or (np.empty(0), np.inf)
    rows = 1
    while True:
        if not len(points):
            points = landscape.sample(min(batch, run.remaining))
        began = run.seconds
        landscape.values(points[:rows])
        points = points[rows:]
        checkpoints.checkpoint((points, landscape.lowest))
        rows = batch if run.seconds - began < _QUICK_SECONDS * rows else 1


@solver(endless=True, check=check_fit)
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
    checkpoints = resumable(run, random_local_search)
    if checkpoints.restored:
        x, value, landscape.lowest = checkpoints.restored
    else:
        x = landscape.start()
        value = landscape.value(x)
    while True:
        checkpoints.checkpoint((x, value, landscape.lowest))
        neighbour = landscape.clip(x + sigma * run.rng.standard_normal(x.shape))
        neighbours_value = landscape.value(neighbour)
        if neighbours_value < value:
            x, value = neighbour, neighbours_value
