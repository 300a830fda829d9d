"""Standard test functions."""

from typing import Annotated

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import MAX_DIMENSION, ContinuousProblem
from algorithms.problem import Vector

Dimension = Annotated[int, Field(ge=1, le=MAX_DIMENSION, description="number of variables")]


def sphere(*, dimension: Dimension = 2) -> ContinuousProblem:
    """The sum of squares on [-5.12, 5.12]."""

    def function(x: Vector) -> float:
        return np.add.reduce(x * x)

    return ContinuousProblem(function, [(-5.12, 5.12)] * dimension, optimum=0.0)


def rastrigin(*, dimension: Dimension = 2) -> ContinuousProblem:
    """A bowl with a local minimum near every integer point of [-5.12, 5.12]."""

    def function(x: Vector) -> float:
        return np.add.reduce(x * x + 10 * (1 - np.cos(2 * np.pi * x)))

    return ContinuousProblem(function, [(-5.12, 5.12)] * dimension, optimum=0.0)
