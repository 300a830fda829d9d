"""Stochastic noise reaction: figure 1 of the paper, and its line-search form (section 4.3.1)."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem
from algorithms.problem import Vector
from algorithms.run import Run
from algorithms.snr.formulations import landscape_of
from algorithms.snr.landscape import Landscape
from algorithms.solver import solver
from algorithms.tsp.problem import TSP

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1)]


@solver(version=1)
def snr(
    problem: ContinuousProblem | TSP,
    run: Run,
    *,
    iterations: Annotated[Count, Field(description="N")] = 1000,
    noise_samples: Annotated[
        int, Field(ge=2, le=1_000_000, description="M, evaluations per gradient")
    ] = 100,
    mu_max: Annotated[
        Positive | None, Field(description="first step length; unset: search the line")
    ] = None,
    noise: Annotated[
        Positive | None, Field(description="standard deviation; unset: suited to the problem")
    ] = None,
    patience: Annotated[
        Count | None,
        Field(description="iterations without a new best; unset: 100 with the line search"),
    ] = None,
) -> None:
    """Descend along gradients estimated from white noise.

    Okano and Koda, "A Gradient Method Using Gaussian White Noise and Its Application to the TSP".
    """
    landscape = landscape_of(problem, run)
    sigma = landscape.noise if noise is None else noise
    give_up_after = patience or (100 if mu_max is None else math.inf)

    x = landscape.start()
    best = landscape.values(x[None])[0]
    stalled = 0
    for k in range(iterations):
        direction, sampled = _noise_direction(landscape, x, sigma, noise_samples)  # steps 5-10
        if mu_max is None:
            steps = 0.01 * len(x) * np.arange(1, 11)[:, None] * (sigma * _unit(direction))  # eq. 9
        else:
            mu = mu_max * (1 - 0.9 * k / max(iterations - 1, 1))  # step 4
            steps = mu * _unit(sigma * direction)[None]
        points = landscape.clip(x + steps)  # steps 11 and 12
        values = landscape.values(points)
        x, current = points[values.argmin()], values.min()  # even if it is uphill
        run.log(current=-current if problem.sense == "max" else current)

        lowest = min(sampled, current)
        best, stalled = (lowest, 0) if lowest < best else (best, stalled + 1)
        if stalled >= give_up_after:
            run.stop("stalled")
    run.stop("iterations")


def _noise_direction(
    landscape: Landscape, x: Vector, sigma: Vector | float, samples: int
) -> tuple[Vector, float]:
    """The descent direction of eq. 3, and the lowest value met on the way."""
    xi = landscape.run.rng.standard_normal((samples, len(x)))
    xi -= xi.mean(axis=0)  # eq. 4
    points = sigma * xi
    points += x
    values = landscape.values(landscape.clip(points))
    # einsum, unlike BLAS, adds in the same order at any thread count.
    return -np.einsum("j,ji->i", _weights(values), xi), values.min()


def _weights(values: Vector) -> Vector:
    """The values shifted and scaled into [0, 1], which centred noise makes no difference to."""
    finite = values[np.isfinite(values)]
    if not len(finite) or finite.min() == finite.max():
        return np.isposinf(values).astype(float)
    low, high = finite.min(), finite.max()
    return (values.clip(low, high) / 2 - low / 2) / (high / 2 - low / 2)


def _unit(vector: Vector) -> Vector:
    norm = math.sqrt((vector * vector).sum())
    return vector / norm if norm else vector
