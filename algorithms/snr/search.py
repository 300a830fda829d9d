"""The `snr` and `descent` solvers: one descent loop, with two ways to get a gradient.

After Okano and Koda, "A Gradient Method Using Gaussian White Noise and Its Application to the
TSP". The step numbers are those of their figure 1. Stochastic noise reaction (SNR) estimates the
gradient of any function f as the mean of f(x + xi) * xi over Gaussian noise xi. Their DA, which is
`descent` here, uses the exact gradient. Both search a landscape, which is the problem seen as a
function of a real vector.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.parameters.signature import Count, Positive
from algorithms.core.parameters.start import Start
from algorithms.core.problem import Vector
from algorithms.core.resumable import Resumable, resumable
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.snr.formulations import Formulation, check_fit, landscape_of
from algorithms.snr.landscape import Box, Landscape
from algorithms.tsp.problem import TSP

Iterations = Annotated[Count, Field(description="N")]
MuMax = Annotated[Positive | None, Field(description="first step length; unset: search the line")]
Patience = Annotated[
    Count | None,
    Field(description="iterations without a new best; unset: 100 with the line search"),
]
GradientSource = Callable[[Vector, float], tuple[Vector, float]]
"""From a point and its value to the gradient per unit of noise, and the lowest value met."""

_LINE_SEARCH_PATIENCE = 100
_LINE_SEARCH_POINTS = 10
_AS_GOOD_AS_INFINITE = 1e100


@solver(version=1, check=check_fit)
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
    """Descend along gradients estimated from white noise (Okano and Koda).

    The defaults are the set-up of the paper's Table 1.
    """
    landscape = landscape_of(problem, run, formulation, polish, start)
    if noise is not None:
        landscape.noise = noise

    def estimated_gradient(x: Vector, value: float) -> tuple[Vector, float]:
        return noise_gradient(landscape, x, noise_samples)

    _descend(
        landscape,
        estimated_gradient,
        iterations,
        mu_max,
        patience,
        resumable(run, snr),
        by_evaluation=True,
    )


@solver(version=1, check=check_fit)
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

    def exact_gradient(x: Vector, value: float) -> tuple[Vector, float]:
        return landscape.noise * landscape.gradient(x, value), value

    _descend(landscape, exact_gradient, iterations, mu_max, patience, resumable(run, descent))


def noise_gradient(landscape: Landscape, x: Vector, samples: int) -> tuple[Vector, float]:
    """Estimate the gradient at `x` from so many noisy samples, by eq. 3.

    Returns the gradient per unit of the landscape's noise, and the lowest value among the samples.
    """
    xi = landscape.run.rng.standard_normal((samples, len(x)))
    xi -= xi.mean(axis=0)  # eq. 4
    points = landscape.noise * xi
    points += x
    values = landscape.values(landscape.clip(points))
    # einsum, unlike BLAS, adds in the same order at any thread count.
    gradient = np.einsum("j,ji->i", _heights_above_lowest(values), xi) / samples
    return gradient, values.min()


def _descend(
    landscape: Landscape,
    gradient_at: GradientSource,
    iterations: int,
    mu_max: float | None,
    patience: int | None,
    checkpoints: Resumable,
    by_evaluation: bool = False,
) -> None:
    """Follow figure 1. Without `mu_max`, a line search takes the place of its step lengths.

    A checkpoint is offered at each iteration, and with `by_evaluation` after each evaluation too.
    It holds the state at the iteration's start, and the values since. A resumed run repeats the
    iteration with those values, so `gradient_at` may then evaluate only through the landscape.
    """
    run = landscape.run
    max_stalled = patience or _default_patience(run, mu_max)
    if checkpoints.restored:
        progress, run.rng.bit_generator.state, known = checkpoints.restored
        first, x, value, best, stalled, average, landscape.lowest = progress
    else:
        known = []
        first = stalled = 0
        x = average = landscape.start()
        value = best = landscape.value(x)
    for k in range(first, iterations):
        progress = k, x, value, best, stalled, average, landscape.lowest
        offer = partial(checkpoints.checkpoint, (progress, run.rng.bit_generator.state, known))
        offer()
        if by_evaluation:
            landscape.remember_values(known, offer)
        known = []

        gradient, lowest_sampled = gradient_at(x, float(value))  # steps 5 to 10
        if mu_max is None:
            steps = _line_search_steps(landscape, gradient)
        else:
            mu = mu_max * (1 - 0.9 * k / max(iterations - 1, 1))  # step 4: down to a tenth
            steps = mu * _normalised(landscape.noise * gradient)[None]
        points = landscape.clip(x - steps)  # steps 11 and 12
        values = landscape.values(points)
        x, value = points[values.argmin()], values.min()  # even if it is uphill
        landscape.arrive(x, value)

        if run.noisy and isinstance(landscape, Box):
            # Later iterates weigh more, so that the average forgets the way down.
            average = landscape.clip(average + 4 / (k + 4) * (x - average))
            run.recommend(average)

        lowest = min(lowest_sampled, value)
        if lowest < best:
            best = lowest
            stalled = 0
        else:
            stalled += 1
        if stalled >= max_stalled:
            run.stop("stalled")
    run.stop("iterations")


def _default_patience(run: Run, mu_max: float | None) -> float:
    """Return after how many iterations without a new best the search gives up."""
    if run.noisy:  # a lucky draw is not beaten for long, though the search gains
        return math.inf
    return _LINE_SEARCH_PATIENCE if mu_max is None else math.inf


def _line_search_steps(landscape: Landscape, gradient: Vector) -> Vector:
    """Return eq. 9's steps as rows: 0.01 n s units of noise along the gradient, for s = 1 to 10."""
    s = np.arange(1, _LINE_SEARCH_POINTS + 1)
    lengths = 0.01 * landscape.dimension * s
    return lengths[:, None] * (landscape.noise * _normalised(gradient))


def _heights_above_lowest(values: Vector) -> Vector:
    """Subtract the lowest value, which leaves eq. 3 as it is because the noise is centred.

    An infinite value counts as the highest finite one. If the finite ones are all equal, it
    counts as 1 above them, so that the search still moves away from it.
    """
    finite = values[np.abs(values) < _AS_GOOD_AS_INFINITE]
    if not len(finite) or finite.min() == finite.max():
        return (values >= _AS_GOOD_AS_INFINITE).astype(float)
    return values.clip(finite.min(), finite.max()) - finite.min()


def _normalised(vector: Vector) -> Vector:
    norm = math.sqrt((vector * vector).sum())
    return vector / norm if norm else vector
