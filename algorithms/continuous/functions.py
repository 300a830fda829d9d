"""Standard test functions in any number of variables, each of them a problem kind.

A kind's parameters can shift the function and rotate it about its minimum. That shows up solvers
that owe their success to a minimum at the centre of the box, or to separable variables. The first
line of each function's docstring is its description in `runner list`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import MAX_DIMENSION, ContinuousProblem
from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Positive
from algorithms.core.problem import Vector, frozen

_MAX_ROTATED = 2_000  # the rotation is a dense matrix
_EMPTY = frozen([])


@dataclass(frozen=True, eq=False)
class Formula:
    """An objective or constraint that Numba can compile, which may be shifted and rotated.

    Calling it with x gives `function(centre + rotation @ (x - shift - centre))`.

    Attributes:
        function: A plain function of a vector, written in the part of Python that Numba knows.
        shift: How far the function is moved. It is empty for no shift.
        centre: The point that the rotation leaves in place.
        rotation: An orthogonal matrix. It is empty for no rotation.
    """

    function: Callable[[Vector], float]
    shift: Vector = field(default_factory=lambda: _EMPTY)
    centre: Vector = field(default_factory=lambda: _EMPTY)
    rotation: Vector = field(default_factory=lambda: _EMPTY.reshape(0, 0))

    def __call__(self, x: Vector) -> float:
        """Return the shifted and rotated function's value at `x`."""
        if len(self.shift):
            x = x - self.shift
        if len(self.rotation):
            x = self.centre + np.einsum("ij,j->i", self.rotation, x - self.centre)
        return self.function(x)


def _problem_kind(
    function: Callable[[Vector], float],
    default_radius: float,
    minimum: Callable[[int], tuple[Vector, float]],
    min_dimension: int = 1,
) -> Callable[..., ContinuousProblem]:
    """Return the function that builds problems of one kind from a user's parameters.

    Args:
        function: The objective, before any shift or rotation.
        default_radius: Half the width of its usual box.
        minimum: Gives a global minimum's place and value for a number of variables.
        min_dimension: The fewest variables that the objective makes sense for.
    """

    def build(
        *,
        dimension: Annotated[
            int, Field(ge=min_dimension, le=MAX_DIMENSION, description="number of variables")
        ] = 2,
        radius: Annotated[
            Positive, Field(description="the box is [-radius, radius]")
        ] = default_radius,
        shift: Annotated[
            float, Field(allow_inf_nan=False, description="added to the minimum's place")
        ] = 0.0,
        random_shift: Annotated[
            float, Field(ge=0, lt=1e9, description="and up to this much either way")
        ] = 0.0,
        rotate: Annotated[bool, Field(description="randomly, about the minimum")] = False,
        instance: Annotated[int, Field(ge=0, description="which random shift and rotation")] = 0,
    ) -> ContinuousProblem:
        rng = np.random.default_rng([instance, dimension, 1])  # unlike any solver's seed
        place, value = minimum(dimension)
        offset = shift + rng.uniform(-random_shift, random_shift, dimension)
        if rotate:
            rotation = _random_rotation(rng, dimension)
            formula = Formula(function, frozen(offset), frozen(place), frozen(rotation))
        elif offset.any():
            formula = Formula(function, frozen(offset))
        else:
            formula = Formula(function)
        is_in_the_box = np.abs(place + offset).max() <= radius
        optimum = value if is_in_the_box and np.isfinite(value) else None
        return ContinuousProblem(formula, [(-radius, radius)] * dimension, optimum=optimum)

    build.__doc__ = function.__doc__
    return build


def _random_rotation(rng: np.random.Generator, dimension: int) -> Vector:
    if dimension > _MAX_ROTATED:
        raise InputError(f"rotate takes up to {_MAX_ROTATED:,} variables")
    q, r = np.linalg.qr(rng.normal(size=(dimension, dimension)))
    return q * np.sign(np.diag(r))  # without the signs, some rotations would be likelier


def _sphere(x: Vector) -> float:
    """The sum of squares."""
    return (x * x).sum()


def _rastrigin(x: Vector) -> float:
    """A bowl with a local minimum near every integer point."""
    return (x * x + 10 * (1 - np.cos(2 * np.pi * x))).sum()


def _schwefel(x: Vector) -> float:
    """The best minimum is far from the next best. Flat beyond 512, where it would go on falling."""
    x = np.minimum(np.maximum(x, -512.0), 512.0)
    return -(x * np.sin(np.sqrt(np.abs(x)))).sum()


def _rosenbrock(x: Vector) -> float:
    """A narrow, curved valley."""
    return (100 * (x[:-1] ** 2 - x[1:]) ** 2 + (1 - x[:-1]) ** 2).sum()


def _shubert(x: Vector) -> float:
    """A product of sums of cosines, with many global minima."""
    total = np.cos(2 * x + 1)
    for i in range(2, 6):
        total += i * np.cos((i + 1) * x + i)
    return total.prod()


def _minimum_at_origin(n: int) -> tuple[Vector, float]:
    return np.zeros(n), 0.0


def _schwefel_minimum(n: int) -> tuple[Vector, float]:
    return np.full(n, 420.96874636), -418.9828872724338 * n


def _rosenbrock_minimum(n: int) -> tuple[Vector, float]:
    return np.ones(n), 0.0


def _shubert_minimum(n: int) -> tuple[Vector, float]:
    """Put one factor of the product at its lowest, and the rest at their highest."""
    lowest, lowest_at = -12.870885497725688, -1.4251284289
    highest, highest_at = 14.508007927195035, -0.8003211005
    with np.errstate(over="ignore"):
        value = lowest * np.float64(highest) ** (n - 1)
    return np.array([lowest_at] + [highest_at] * (n - 1)), float(value)


sphere = _problem_kind(_sphere, 5.12, _minimum_at_origin)
rastrigin = _problem_kind(_rastrigin, 5.12, _minimum_at_origin)
schwefel = _problem_kind(_schwefel, 512.0, _schwefel_minimum)
rosenbrock = _problem_kind(_rosenbrock, 4.0, _rosenbrock_minimum, min_dimension=2)
shubert = _problem_kind(_shubert, 10.0, _shubert_minimum)
