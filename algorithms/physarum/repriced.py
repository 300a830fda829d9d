"""The mould with moving prices, for costs of any sign. This is not in the paper.

The paper gives a tube the resistance c / x, which needs a positive cost c. But for any prices y on
the rows, replacing c by s = c - A.T @ y changes a feasible point's cost only by a constant. So here
the resistance is s / x, for a working cost s that is kept positive, and the pressures update y.
That is primal-dual affine scaling. With centring, it is Mehrotra's predictor-corrector method.

A variable may have a lower bound, an upper bound, both or neither. So s belongs to a bound rather
than to a variable, and in place of x stands the bound's room: its variable's distance from it.
Rooms and working costs stay positive, and at the optimum each room * s is 0.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.physarum.pressures import PressureSystem
from algorithms.physarum.scaling import equilibrate, typical_size
from algorithms.physarum.standard import Iterate, StandardForm

# The leak on the pressure system's diagonal is raised while its error is above the usable one.
_LEAST_LEAK = 1e-12
_MOST_LEAK = 1e-5
_USABLE_ERROR = 1e-5
# The relative errors to which the pressure system is solved for a step's two directions.
_PREDICTOR_ACCURACY = 1e-7
_CORRECTOR_ACCURACY = 1e-11
# A step goes a share of the way to where a room or a working cost would reach 0.
_SHARE_WITHOUT_CENTRING = 0.5
_LEAST_SHARE = 0.9
_MOST_SHARE = 0.9995
_MEMORY = 0.999  # how much of the present point is kept when the costs change


class _Point(NamedTuple):
    """All the unknowns, or a change to them: x by variable, y by row, and room and s by bound."""

    x: Vector
    y: Vector
    room: Vector
    s: Vector


class _Residuals(NamedTuple):
    """By how much a point misses each of the three linear conditions for an optimum."""

    rows: Vector
    """A @ x = b."""
    costs: Vector
    """A.T @ y and the working costs add up to c."""
    rooms: Vector
    """Each room is its variable's distance from the bound."""


class Repriced:
    """The method's state on one program. Iterating over it makes steps without end.

    Iterating again carries on from the same point. All that it holds is in scaled units, except
    for the program as it was given and the iterates that it yields.

    Args:
        form: The program.
        centring: Whether to follow each predictor with Mehrotra's corrector.
    """

    def __init__(self, form: StandardForm, centring: bool = True) -> None:
        self._form = form
        self._centring = centring
        matrix, self._row_factors, self._column_factors = equilibrate(form.A)
        self._A = matrix.tocsr()
        self._A_transposed = matrix.T.tocsr()

        # The bounds, lower ones first: each one's variable, side (1 lower, -1 upper) and value.
        has_lower = np.flatnonzero(~form.free)
        has_upper = np.flatnonzero(np.isfinite(form.upper))
        self._variable = np.concatenate([has_lower, has_upper])
        self._side = np.concatenate([np.ones(len(has_lower)), -np.ones(len(has_upper))])
        upper = form.upper / self._column_factors
        bounds = np.concatenate([np.zeros(len(has_lower)), upper[has_upper]])

        b = form.b * self._row_factors
        c = form.c * self._column_factors
        self._x_unit = typical_size(b) or typical_size(bounds) or 1.0
        self._c_unit = typical_size(c) or 1.0
        self._b = b / self._x_unit
        self._c = c / self._c_unit
        self._bounds = bounds / self._x_unit

        self._system = PressureSystem(matrix, _LEAST_LEAK)
        self._point = self._starting_point()

    def __iter__(self) -> Iterator[Iterate]:
        residuals = self._residuals()
        while True:
            self._step(residuals)
            residuals = self._residuals()
            yield self._measure(residuals)

    def change_costs(self, c: Vector) -> None:
        """Take the new costs `c`, and keep the present tubes to carry on from.

        A little of a fresh start is mixed in, so that tubes which have withered can grow again.
        """
        old_c = self._c
        self._c = c * self._column_factors / self._c_unit
        self._form = replace(self._form, c=c)
        self._system.leak = _LEAST_LEAK
        # The working costs take up the change, as far as they can without going below 0.
        s = self._point.s + self._side * (self._c - old_c)[self._variable]
        warm = self._point._replace(s=np.maximum(s, 0))
        cold = self._starting_point()
        mixed = [_MEMORY * old + (1 - _MEMORY) * new for old, new in zip(warm, cold, strict=True)]
        self._point = _Point(*mixed)

    def _starting_point(self) -> _Point:
        """Mehrotra's start: least squares, then shifted to be positive and evenly priced."""
        variables, rows = len(self._c), len(self._b)
        self._system.set_resistance(np.ones(variables))
        x = self._system.solve(np.zeros(variables), self._b).q  # the smallest x with A @ x = b
        overpricing, y, _ = self._system.solve(self._c, np.zeros(rows))  # the smallest A.T @ y - c
        room = _shifted_above_zero(self._distances(x))
        s = _shifted_above_zero(-self._side * overpricing[self._variable])
        half_product = (room * s).sum() / 2
        return _Point(
            x, y, room + half_product / (s.sum() or 1), s + half_product / (room.sum() or 1)
        )

    def _step(self, residuals: _Residuals) -> None:
        """Find a direction, and go along it as far as keeps rooms and working costs positive."""
        direction = self._predictor(residuals)
        share = _SHARE_WITHOUT_CENTRING
        if self._centring and len(self._bounds):
            direction, share = self._corrector(residuals, direction)
        self._system.leak = max(_LEAST_LEAK, self._system.leak / 3)

        x, y, room, s = self._point
        primal_step = _step_length(room, direction.room, share)
        dual_step = _step_length(s, direction.s, share)
        self._point = _Point(
            x=x + primal_step * direction.x,
            y=y + dual_step * direction.y,
            room=room + primal_step * direction.room,
            s=s + dual_step * direction.s,
        )

    def _predictor(self, residuals: _Residuals) -> _Point:
        """The mould's own direction, which aims to bring every room * s to 0."""
        room, s = self._point.room, self._point.s
        resistance = self._sum_by_variable(s / room)
        while True:
            self._system.set_resistance(resistance)
            direction, error = self._newton_direction(residuals, -(room * s), _PREDICTOR_ACCURACY)
            if error < _USABLE_ERROR or self._system.leak >= _MOST_LEAK:
                return direction
            self._system.leak *= 10  # the factorisation broke down

    def _corrector(self, residuals: _Residuals, predictor: _Point) -> tuple[_Point, float]:
        """Mehrotra's direction, and the share of the way to go along it.

        It aims to make every room * s the same. The less the predictor would achieve, the higher
        is that common value, which keeps the point away from the bounds.
        """
        room, s = self._point.room, self._point.s
        products = room * s
        predicted_room = room + _step_length(room, predictor.room) * predictor.room
        predicted_s = s + _step_length(s, predictor.s) * predictor.s
        remaining = min(1.0, (predicted_room * predicted_s).sum() / products.sum())
        common_value = remaining**3 * products.mean()
        # The last term is what Newton's linear model left out of the predictor.
        change = common_value - products - predictor.room * predictor.s
        direction, _ = self._newton_direction(residuals, change, _CORRECTOR_ACCURACY)
        return direction, min(_MOST_SHARE, max(_LEAST_SHARE, 1 - remaining))

    def _newton_direction(
        self, residuals: _Residuals, change: Vector, accuracy: float
    ) -> tuple[_Point, float]:
        """Newton's step that removes the residuals and adds `change` to each room * s.

        Eliminating the rooms and working costs leaves the pressure system, whose flows are the
        change in x and whose pressures are the change in y. Its error is returned too.
        """
        room, s = self._point.room, self._point.s
        eliminated = self._side * (change - s * residuals.rooms) / room
        dx, dy, error = self._system.solve(
            residuals.costs - self._sum_by_variable(eliminated), residuals.rows, accuracy
        )
        droom = self._side * dx[self._variable] + residuals.rooms
        ds = (change - s * droom) / room
        return _Point(dx, dy, droom, ds), error

    def _residuals(self) -> _Residuals:
        x, y, room, s = self._point
        return _Residuals(
            rows=self._b - self._A @ x,
            costs=self._c - self._A_transposed @ y - self._sum_by_variable(self._side * s),
            rooms=self._distances(x) - room,
        )

    def _measure(self, residuals: _Residuals) -> Iterate:
        """The present point and its measures, in the units of the program as it was given."""
        form = self._form
        x, y, room, s = self._point
        cost_unit = self._x_unit * self._c_unit
        cost = cost_unit * (self._c * x).sum()
        dual_cost = cost_unit * ((self._b * y).sum() + (self._side * self._bounds * s).sum())
        # The gap is a sum of these parts. They could cancel, so their sizes count too.
        gap_parts = (
            (room * s).sum() + np.abs(residuals.costs * x).sum() + abs((residuals.rows * y).sum())
        )
        gap = max(abs(cost - dual_cost), cost_unit * gap_parts)

        given_x = x * self._column_factors * self._x_unit
        row_errors = (
            np.abs(residuals.rows) * self._x_unit / self._row_factors / (1 + np.abs(form.b))
        )
        below_zero = np.where(form.free, 0, -given_x)
        bound_errors = np.maximum(below_zero, given_x - form.upper) / (1 + np.abs(given_x))
        return Iterate(
            x=given_x,
            y=y * self._row_factors * self._c_unit,
            cost=cost + form.constant,
            residual=max(row_errors.max(initial=0), bound_errors.max()),
            dual_residual=np.abs(residuals.costs).max(),
            gap=gap / (min(1, cost_unit) + abs(cost + form.constant)),
        )

    def _distances(self, x: Vector) -> Vector:
        """How far x is inside each bound. It is negative where x is outside."""
        return self._side * (x[self._variable] - self._bounds)

    def _sum_by_variable(self, by_bound: Vector) -> Vector:
        """For each variable, the sum of the values that belong to its bounds."""
        sums = np.bincount(self._variable, weights=by_bound, minlength=len(self._c))
        return sums.astype(float, copy=False)  # with no bounds at all, NumPy gives integers


def _shifted_above_zero(values: Vector) -> Vector:
    return values + max(-1.5 * values.min(initial=0), 1e-2)


def _step_length(values: Vector, changes: Vector, share: float = 1.0) -> float:
    """The step, at most 1, that goes `share` of the way to where the first value reaches 0."""
    fastest_fall = -(changes / values).min(initial=0)
    return share / fastest_fall if fastest_fall > share else 1.0
