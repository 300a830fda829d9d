"""Figure 1 of the paper, with noise gradients (SNR) or exact ones (DA).

Okano and Koda, "A Gradient Method Using Gaussian White Noise and Its Application to the TSP".
"""

import math
from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.parameters.signature import Count, Positive
from algorithms.core.parameters.start import Start
from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.snr.formulations import Formulation, check, landscape_of
from algorithms.snr.landscape import Box, Landscape
from algorithms.tsp.problem import TSP

Iterations = Annotated[Count, Field(description="N")]
MuMax = Annotated[Positive | None, Field(description="first step length; unset: search the line")]
Patience = Annotated[
    Count | None,
    Field(description="iterations without a new best; unset: 100 with the line search"),
]
Slope = Callable[[Vector, float], tuple[Vector, float]]
"""From a point and its value to the gradient per unit of noise, and the lowest value met."""

_HUGE = 1e100


@solver(version=1, check=check)
def snr(
    problem: ContinuousProblem | TSP,
    run: Run,
    *,
    formulation: Annotated[Formulation, Field(description="for a TSP")] = "addition",
    iterations: Iterations = 1000,
    noise_samples: Annotated[
        int, Field(ge=2, le=1_000_000, description="M, evaluations per gradient")
    ] = 100,
    mu_max: MuMax = None,
    noise: Annotated[
        Positive | None, Field(description="standard deviation; unset: suited to the problem")
    ] = None,
    patience: Patience = None,
    polish: Annotated[
        bool, Field(description="a Lin-Kernighan descent from each iterate's tour")
    ] = False,
    start: Start = None,
) -> None:
    """Descend along gradients estimated from white noise (Okano and Koda)."""
    landscape = landscape_of(problem, run, formulation, polish, start)
    landscape.noise = landscape.noise if noise is None else noise
    _follow(
        landscape,
        lambda x, _: noise_gradient(landscape, x, noise_samples),
        iterations,
        mu_max,
        patience,
    )


@solver(version=1, check=check)
def descent(
    problem: ContinuousProblem | TSP,
    run: Run,
    *,
    formulation: Annotated[
        Literal["hopfield-tank", "held-karp"], Field(description="for a TSP")
    ] = "held-karp",
    iterations: Iterations = 1000,
    mu_max: MuMax = None,
    patience: Patience = None,
    start: Start = None,
) -> None:
    """SNR's loop with the exact gradient or a subgradient: Okano and Koda's DA."""
    landscape = landscape_of(problem, run, formulation, start=start)
    _follow(
        landscape,
        lambda x, f: (landscape.noise * landscape.gradient(x, f), f),
        iterations,
        mu_max,
        patience,
    )


def _follow(
    landscape: Landscape, slope: Slope, iterations: int, mu_max: float | None, patience: int | None
) -> None:
    give_up_after = patience or (100 if mu_max is None else math.inf)
    x = landscape.start()
    best = value = landscape.values(x[None])[0]
    stalled, average, run = 0, x, landscape.run
    if run.noisy and not patience:  # a lucky draw is not beaten for long, though the search gains
        give_up_after = math.inf
    for k in range(iterations):
        gradient, sampled = slope(x, float(value))  # steps 5 to 10
        if mu_max is None:  # eq. 9
            steps = 0.01 * len(x) * np.arange(1, 11)[:, None] * (landscape.noise * _unit(gradient))
        else:
            mu = mu_max * (1 - 0.9 * k / max(iterations - 1, 1))  # step 4
            steps = mu * _unit(landscape.noise * gradient)[None]
        points = landscape.clip(x - steps)  # steps 11 and 12
        values = landscape.values(points)
        x, value = points[values.argmin()], values.min()  # even if it is uphill
        landscape.arrive(x, value)
        if run.noisy and isinstance(landscape, Box):  # an average that forgets the way down
            average = landscape.clip(average + 4 / (k + 4) * (x - average))
            run.recommend(average)

        lowest = min(sampled, value)
        best, stalled = (lowest, 0) if lowest < best else (best, stalled + 1)
        if stalled >= give_up_after:
            landscape.run.stop("stalled")
    landscape.run.stop("iterations")


def noise_gradient(landscape: Landscape, x: Vector, samples: int) -> tuple[Vector, float]:
    """Eq. 3, and the lowest value met on the way."""
    xi = landscape.run.rng.standard_normal((samples, len(x)))
    xi -= xi.mean(axis=0)  # eq. 4
    points = landscape.noise * xi
    points += x
    values = landscape.values(landscape.clip(points))
    # einsum, unlike BLAS, adds in the same order at any thread count.
    return np.einsum("j,ji->i", _heights(values), xi) / samples, values.min()


def _heights(values: Vector) -> Vector:
    """Above the lowest, which centred noise makes no difference to. Infinity counts as the highest."""
    finite = values[np.abs(values) < _HUGE]
    if not len(finite) or finite.min() == finite.max():
        return (values >= _HUGE).astype(float)
    return values.clip(finite.min(), finite.max()) - finite.min()


def _unit(vector: Vector) -> Vector:
    norm = math.sqrt((vector * vector).sum())
    return vector / norm if norm else vector
