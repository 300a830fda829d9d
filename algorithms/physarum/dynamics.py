"""The paper's algorithm (its sections 3 and 4), for: minimise c @ x with A @ x = b and x >= 0.

Variable j is a tube of length c[j] and thickness x[j], so its resistance is c[j] / x[j]. The flow
q through the tubes is the one of least energy that meets A @ q = b (eq. 3). It is driven by a
pressure p for each row (eq. 4). Each tube then adapts to its flow, by dx/dt = q - x (eq. 2).

In the limit, x is an optimal solution and p is an optimal solution of the dual program.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from algorithms.core.problem import Vector
from algorithms.physarum.pressures import PressureSystem
from algorithms.physarum.standard import Iterate, StandardForm

_LEAST_RELATIVE_LENGTH = 1e-9
"""No tube is shorter than this share of the longest."""
_LEAK = 1e-13
"""What is added to the diagonal of the pressures' system, to keep it solvable."""
_ALMOST_ZERO = 1e-150
"""It stands in for a thickness that is nearer to 0, as resistances divide by thicknesses."""
_THINNEST_SAFE_TUBE = 1e-11
"""The least thickness that a step leaves under `keep_positive`."""


def exponential_euler(
    form: StandardForm, x: Vector, dt: float, keep_positive: bool
) -> Iterator[Iterate]:
    """Integrate the dynamics by the exponential Euler method, and yield the state after each step.

    Args:
        form: A program with costs of at least 0, no upper bounds and no free variables.
        x: The tubes' first thicknesses.
        dt: The time step.
        keep_positive: Whether to shorten steps so that x stays positive. The paper does not.
    """
    # Slacks cost nothing, but eq. 5 divides by the costs.
    lengths = np.maximum(form.c, _LEAST_RELATIVE_LENGTH * (form.c.max() or 1))
    system = PressureSystem(form.A, _LEAK)
    transposed = form.A.T
    while True:
        # Step 1: solve L p = b, where L = A W A.T and W = diag(x / c) (eq. 5).
        # Step 2: take q = W A.T p. One system gives both.
        system.set_resistance(lengths / np.where(np.abs(x) < _ALMOST_ZERO, _ALMOST_ZERO, x))
        q, p, _ = system.solve(np.zeros(len(x)), form.b)

        # Then x becomes exp(-dt) x + (1 - exp(-dt)) q (eq. 6).
        share = 1 - math.exp(-dt)
        x = _safeguarded_step(x, q, share) if keep_positive else x + share * (q - x)
        yield _measure(form, transposed, x, p)


def _safeguarded_step(x: Vector, q: Vector, share: float) -> Vector:
    """Move x that `share` of the way to q, or less if a tube would lose over half its thickness."""
    backwards = q < 0  # only these tubes can reach 0
    if backwards.any():
        share_to_zero = (x[backwards] / (x - q)[backwards]).min()
        share = min(share, 0.5 * share_to_zero)
    # A tube that is needed again must not take for ever to grow back.
    return np.maximum(x + share * (q - x), _THINNEST_SAFE_TUBE)


def _measure(form: StandardForm, transposed: Any, x: Vector, p: Vector) -> Iterate:
    """How near the thicknesses x and pressures p are to optimal. `transposed` is `form.A.T`."""
    cost = float((form.c * x).sum())
    dual_cost = (form.b * p).sum()
    row_errors = np.abs(form.A @ x - form.b) / (1 + np.abs(form.b))
    # At the optimum, no tube has a pressure drop greater than its length.
    excess_drops = np.maximum(transposed @ p - form.c, 0) / (1 + form.c)
    return Iterate(
        x=x,
        y=p,
        cost=cost + form.constant,
        residual=max(row_errors.max(initial=0), -x.min()),
        dual_residual=excess_drops.max(),
        gap=abs(cost - dual_cost) / (1 + abs(cost + form.constant)),
    )
