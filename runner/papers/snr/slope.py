"""Figure 2: the noise estimate of the slope of x squared."""

import numpy as np
from algorithms.problem import Vector

from algorithms import ContinuousProblem, Run
from algorithms.snr.landscape import Box
from algorithms.snr.search import noise_gradient


def square(x: Vector) -> float:
    return x[0] ** 2


def estimate(problem: ContinuousProblem, run: Run, *, at: float) -> None:
    run.rng = np.random.default_rng(
        [run.seed, round(1000 * (at + 100))]
    )  # fresh noise at each point
    landscape = Box(problem, run)
    landscape.noise = 1.0
    run.log(slope=noise_gradient(landscape, np.array([at]), 100)[0][0])
