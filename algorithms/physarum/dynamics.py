"""The paper's dynamics dx/dt = q - x, by the exponential Euler method (section 4)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.physarum.pressures import Pressures
from algorithms.physarum.standard import Standard

_ZERO_COST = 1e-9
_THINNEST = 1e-11


class Iterate(NamedTuple):
    """A point of the standard form with prices y, and how far they are from proving it optimal."""

    x: Vector
    y: Vector
    cost: float
    residual: float
    dual_residual: float
    gap: float

    @property
    def error(self) -> float:
        worst = max(self[3:])
        return worst if math.isfinite(sum(self[2:])) else math.inf


def exponential_euler(
    form: Standard, x: Vector, dt: float, keep_positive: bool
) -> Iterator[Iterate]:
    """Needs costs of at least 0, no upper bounds and no free variables."""
    c = np.maximum(
        form.c, _ZERO_COST * (form.c.max() or 1)
    )  # slacks cost nothing, but eq. 5 divides by c
    pressures, transposed = Pressures(form.A, leak=1e-13), form.A.T
    while True:
        pressures.set_resistance(c / np.where(np.abs(x) < 1e-150, 1e-150, x))
        q, p, _ = pressures.solve(np.zeros(len(x)), form.b)  # steps 1 and 2
        h = 1 - math.exp(-dt)
        if keep_positive and (shrinking := q < 0).any():  # at most half way to zero
            h = min(h, 0.5 * (x[shrinking] / (x - q)[shrinking]).min())
        x = x + h * (q - x)  # eq. 6
        if keep_positive:  # a tube that is needed again must not take for ever to grow back
            x = np.maximum(x, _THINNEST)
        cost = float((form.c * x).sum())
        residual = max(
            (np.abs(form.A @ x - form.b) / (1 + np.abs(form.b))).max(initial=0), -x.min()
        )
        overpriced = (np.maximum(transposed @ p - form.c, 0) / (1 + form.c)).max()
        gap = abs(cost - (form.b * p).sum()) / (1 + abs(cost + form.constant))
        yield Iterate(x, p, cost + form.constant, residual, overpriced, gap)
