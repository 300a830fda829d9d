"""The mould with moving prices, for costs of any sign. This is not in the paper.

Replacing c by s = c - A.T @ y changes a feasible point's cost only by a constant. So the tubes'
resistance is s / x for a working cost s that is kept positive, and the pressures update y. That is
primal-dual affine scaling; with `centring` it is Mehrotra's predictor-corrector method.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from algorithms.core.problem import Vector
from algorithms.physarum.dynamics import Iterate
from algorithms.physarum.pressures import Pressures
from algorithms.physarum.standard import Standard, equilibrate

_LEAST_LEAK, _MOST_LEAK = 1e-12, 1e-5


class Repriced:
    """Each finite bound has a distance `room` and a price `s`; lower bounds come first."""

    def __init__(self, form: Standard, centring: bool = True) -> None:
        self._form, self._centring = form, centring
        matrix, self._rows, self._columns = equilibrate(form.A)
        self._A, self._At = matrix.tocsr(), matrix.T.tocsr()
        floored, capped = np.flatnonzero(~form.free), np.flatnonzero(np.isfinite(form.upper))
        self._variable = np.concatenate([floored, capped])
        self._side = np.concatenate([np.ones(len(floored)), -np.ones(len(capped))])
        limit = np.concatenate([np.zeros(len(floored)), (form.upper / self._columns)[capped]])
        b, c = form.b * self._rows, form.c * self._columns
        self._x_unit, self._c_unit = _typical(b) or _typical(limit) or 1.0, _typical(c) or 1.0
        self._b, self._c, self._limit = b / self._x_unit, c / self._c_unit, limit / self._x_unit
        self._pressures = Pressures(matrix, _LEAST_LEAK)
        self._x, self._y, self._room, self._s = self._start()

    def change_costs(self, c: Vector, memory: float = 0.999) -> None:
        """Carry on from the present tubes, thickened a little so that unused ones can grow again."""
        old, self._c = self._c, c * self._columns / self._c_unit
        self._form = replace(self._form, c=c)
        self._pressures.leak = _LEAST_LEAK
        self._s = np.maximum(self._s + self._side * (self._c - old)[self._variable], 0)
        present = self._x, self._y, self._room, self._s
        self._x, self._y, self._room, self._s = (
            memory * warm + (1 - memory) * cold
            for warm, cold in zip(present, self._start(), strict=True)
        )

    def __iter__(self) -> Iterator[Iterate]:
        self._residuals()
        while True:
            self._step()
            self._residuals()
            yield self._measure()

    def _start(self) -> tuple[Vector, Vector, Vector, Vector]:
        """Mehrotra's: least squares, then shifted to be positive and evenly priced."""
        n, solver = len(self._c), self._pressures
        solver.set_resistance(np.ones(n))
        x = solver.solve(np.zeros(n), self._b)[0]
        reduced, y, _ = solver.solve(self._c, np.zeros(len(self._b)))
        room, s = (
            self._side * (x[self._variable] - self._limit),
            -self._side * reduced[self._variable],
        )
        room, s = (v + max(-1.5 * v.min(initial=0), 1e-2) for v in (room, s))
        product = (room * s).sum() / 2
        return x, y, room + product / (s.sum() or 1), s + product / (room.sum() or 1)

    def _gather(self, per_bound: Vector) -> Vector:
        return np.bincount(self._variable, per_bound, len(self._c)).astype(float, copy=False)

    def _residuals(self) -> None:
        self._unmet = self._b - self._A @ self._x
        self._unpriced = self._c - self._At @ self._y - self._gather(self._side * self._s)
        self._loose = self._side * (self._x[self._variable] - self._limit) - self._room

    def _direction(
        self, target: Vector, accuracy: float
    ) -> tuple[Vector, Vector, Vector, Vector, float]:
        """Newton's step towards feasibility that changes each room * s by `target`."""
        push = self._side * (target - self._s * self._loose) / self._room
        dx, dy, error = self._pressures.solve(
            self._unpriced - self._gather(push), self._unmet, accuracy
        )
        droom = self._side * dx[self._variable] + self._loose
        return dx, dy, droom, (target - self._s * droom) / self._room, error

    def _step(self) -> None:
        room, s, solver = self._room, self._s, self._pressures
        products, resistance = room * s, self._gather(s / room)
        while True:
            solver.set_resistance(resistance)
            dx, dy, droom, ds, error = self._direction(-products, 1e-7)
            if error < 1e-5 or solver.leak >= _MOST_LEAK:
                break
            solver.leak *= 10  # the factorisation broke down
        share = 0.5
        if self._centring and len(room):
            h, k = _longest(room, droom), _longest(s, ds)
            progress = min(1.0, ((room + h * droom) * (s + k * ds)).sum() / products.sum())
            dx, dy, droom, ds, _ = self._direction(
                progress**3 * products.mean() - products - droom * ds, 1e-11
            )
            share = min(0.9995, max(0.9, 1 - progress))
        solver.leak = max(_LEAST_LEAK, solver.leak / 3)
        h, k = _longest(room, droom, share), _longest(s, ds, share)
        self._x, self._room = self._x + h * dx, room + h * droom
        self._y, self._s = self._y + k * dy, s + k * ds

    def _measure(self) -> Iterate:
        """In the units of the problem as it was given."""
        form, unit = self._form, self._x_unit * self._c_unit
        x = self._x * self._columns * self._x_unit
        cost = unit * (self._c * self._x).sum()
        bound = unit * ((self._b * self._y).sum() + (self._side * self._limit * self._s).sum())
        # What the residuals are worth at these prices counts against the gap too.
        doubt = (
            (self._room * self._s).sum()
            + np.abs(self._unpriced * self._x).sum()
            + abs((self._unmet * self._y).sum())
        )
        unmet = np.abs(self._unmet) * self._x_unit / self._rows / (1 + np.abs(form.b))
        outside = np.maximum(np.where(form.free, 0, -x), x - form.upper) / (1 + np.abs(x))
        return Iterate(
            x=x,
            y=self._y * self._rows * self._c_unit,
            cost=cost + form.constant,
            residual=max(unmet.max(initial=0), outside.max()),
            dual_residual=np.abs(self._unpriced).max(),
            gap=max(abs(cost - bound), unit * doubt) / (min(1, unit) + abs(cost + form.constant)),
        )


def _typical(values: Vector) -> float:
    """A power of two near the geometric mean of the entries that are not 0."""
    values = values[values != 0]
    return float(2 ** np.log2(np.abs(values)).mean().round()) if len(values) else 0.0


def _longest(values: Vector, changes: Vector, share: float = 1.0) -> float:
    """The step, at most 1, that goes `share` of the way to the first value reaching 0."""
    fastest = -(changes / values).min(initial=0)
    return share / fastest if fastest > share else 1.0
