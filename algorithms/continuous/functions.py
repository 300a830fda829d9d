"""Standard test functions in any dimension, optionally shifted and rotated."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import MAX_DIMENSION, ContinuousProblem
from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Positive
from algorithms.core.problem import Vector, frozen

_MAX_ROTATED = 2_000
_NONE = frozen([])


@dataclass(frozen=True, eq=False)
class Formula:
    """A function that Numba can compile, of `centre + rotation @ (x - centre - shift)`.

    Empty arrays stand for no shift and no rotation.
    """

    function: Callable[[Vector], float]
    shift: Vector = field(default_factory=lambda: _NONE)
    centre: Vector = field(default_factory=lambda: _NONE)
    rotation: Vector = field(default_factory=lambda: _NONE.reshape(0, 0))

    def __call__(self, x: Vector) -> float:
        if len(self.shift):
            x = x - self.shift
        if len(self.rotation):
            x = self.centre + np.einsum("ij,j->i", self.rotation, x - self.centre)
        return self.function(x)


def _family(
    function: Callable[[Vector], float],
    default_radius: float,
    minimum: Callable[[int], tuple[Vector, float]],
    fewest: int = 1,
) -> Callable[..., ContinuousProblem]:
    """`minimum` gives a global minimum's place and value in each dimension."""

    def build(
        *,
        dimension: Annotated[
            int, Field(ge=fewest, le=MAX_DIMENSION, description="number of variables")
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
        rng, (place, value) = np.random.default_rng([instance, dimension, 1]), minimum(dimension)
        formula, offset = (
            Formula(function),
            shift + rng.uniform(-random_shift, random_shift, dimension),
        )
        if offset.any() or rotate:
            formula = replace(formula, shift=frozen(offset))
        if rotate:
            if dimension > _MAX_ROTATED:
                raise InputError(f"rotate takes up to {_MAX_ROTATED:,} variables")
            q, r = np.linalg.qr(rng.normal(size=(dimension, dimension)))
            formula = replace(
                formula, centre=frozen(place), rotation=frozen(q * np.sign(np.diag(r)))
            )
        optimum = value if np.abs(place + offset).max() <= radius and np.isfinite(value) else None
        return ContinuousProblem(formula, [(-radius, radius)] * dimension, optimum=optimum)

    build.__doc__ = function.__doc__
    return build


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


def _shubert_minimum(n: int) -> tuple[Vector, float]:
    """One factor at its lowest and the rest at their highest."""
    with np.errstate(over="ignore"):
        value = -12.870885497725688 * np.float64(14.508007927195035) ** (n - 1)
    return np.array([-1.4251284289] + [-0.8003211005] * (n - 1)), float(value)


sphere = _family(_sphere, 5.12, lambda n: (np.zeros(n), 0.0))
rastrigin = _family(_rastrigin, 5.12, lambda n: (np.zeros(n), 0.0))
schwefel = _family(_schwefel, 512.0, lambda n: (np.full(n, 420.96874636), -418.9828872724338 * n))
rosenbrock = _family(_rosenbrock, 4.0, lambda n: (np.ones(n), 0.0), fewest=2)
shubert = _family(_shubert, 10.0, _shubert_minimum)
