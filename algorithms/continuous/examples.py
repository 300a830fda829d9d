"""The small test problems of two papers, each of them a problem kind.

The papers are Tanabe, Kanagawa, Ono and Yamauchi, "Arctangent-type Tunneling Algorithm for Global
Optimization", and Oguma, "強化学習をとり入れたボルツマン・マシンによる非線形計画問題の大域的最適解の解法".
Each function is wrapped in a `Formula`, which tells solvers that Numba can compile it.
"""

import math
from typing import Annotated

from pydantic import Field

from algorithms.continuous.functions import Formula
from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.problem import Vector


def cosine_sum(
    *, tilted: Annotated[bool, Field(description="eq. 7: only one of the three is global")] = False
) -> ContinuousProblem:
    """Tanabe and others' eq. 6: one variable, with three global minima among nineteen."""
    tilt = float(tilted)

    # Run ids hold this closure's bytecode and the names in it, so any edit changes them.
    def function(x: Vector) -> float:
        total = tilt * math.sin(math.pi * x[0] / 20)
        for i in range(1, 6):
            total -= i * math.cos((i + 1) * x[0] + i)
        return total

    optimum = -15.404899719389624 if tilted else -14.508007927195035
    return ContinuousProblem(Formula(function), [(-10, 10)], optimum=optimum)


def _cosine_bowl(x: Vector) -> float:
    return math.cos(3 * x[0]) + x[0] ** 2 - x[0]


def cosine_bowl() -> ContinuousProblem:
    """Oguma's eq. 5.1: one variable, two minima."""
    return ContinuousProblem(Formula(_cosine_bowl), [(-4, 4)], optimum=-1.0053537356476547)


def _camel(point: Vector) -> float:
    x, y = point[0], point[1]
    return x**2 * (4 - 2.1 * x**2 + x**4 / 3) + x * y + y**2 * (-4 + 4 * y**2)


def camel() -> ContinuousProblem:
    """The six-hump camel, Oguma's eq. 5.2."""
    return ContinuousProblem(Formula(_camel), [(-4, 4)] * 2, optimum=-1.0316284534898774)


def _five_peaks(point: Vector) -> float:
    x, y = point[0], point[1]
    return -max(
        -0.5 * (x - 1) ** 2 - 4.5 * (y + 2) ** 2 + 33,
        30 - 1.25 * y**2 - 2.5 * (x + 1) ** 2 * (y - 1) ** 2,
        -0.25 * (x + 4) ** 2 - 0.8 * (y - 5) ** 2 + 5,
        -35 * (x + 3) ** 2 - 52 * (x + 3) * (y - 4.3) - 65 * (y - 4.3) ** 2 + 34,
        -0.05 * (x + 1) ** 2 * (y + 1) ** 2 - 0.75 * y**4 + y**3 + 9 * y**2 - 10,
    )


def _below_the_diagonal(point: Vector) -> float:
    """Return y - x, which is at most 0 for a feasible point."""
    return point[1] - point[0]


def five_peaks(
    *, constrained: Annotated[bool, Field(description="eq. 5.5: y <= x")] = False
) -> ContinuousProblem:
    """Oguma's eq. 5.4: minus the highest of five surfaces, so not differentiable."""
    return ContinuousProblem(
        Formula(_five_peaks),
        [(-8, 8)] * 2,
        optimum=-33.0 if constrained else -37.25,
        constraints=[Formula(_below_the_diagonal)] if constrained else [],
    )
