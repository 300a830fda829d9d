"""What both searches adapt as they go: the hard constraints' weights, and the mix of moves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.evaluator import COST, VIOLATION, State, miss, refresh
from algorithms.discrete.evaluation.flat import ABOVE, BELOW, HIGH, LOW, PRICE, Flat
from algorithms.discrete.search.record import (
    COMMITS,
    EVALUATIONS,
    FEASIBLE_AT,
    Record,
    improves,
    keep,
)
from algorithms.jit.decorators import inlined, kernel

_REFRESH_EVERY = 10_000
_LEAST_SHARE = 0.15
_FIRMEST = 0.6
_RAMP, _RAMP_DECADES = 0.85, 1.7


class Control(NamedTuple):
    random: NDArray[np.uint64]
    record: Record
    unit: Vector
    """By constraint: the weight at which a typical miss costs a typical change of objective."""
    size: Vector
    """By constraint: that typical miss."""
    knapsacks: NDArray[np.int64]
    """The hard constraints with many different coefficients."""
    shares: Vector
    """Cumulative, by kind of move."""
    possible: NDArray[np.bool_]
    tried: Vector
    taken: Vector
    exact: bool
    """All values are whole, so sums do not drift."""
    quantum: float
    """A power of two, far below any weight."""
    noise: float
    """A change of cost that is mere rounding."""


@inlined
def note_commit(flat: Flat, state: State, control: Control) -> bool:
    """Returns whether the state is to be reported at once."""
    record = control.record
    record.counts[COMMITS] += 1
    if not control.exact and record.counts[COMMITS] % _REFRESH_EVERY == 0:
        refresh(flat, state)
    cost, violation = state.totals[COST], state.totals[VIOLATION]
    if not violation:
        record.counts[FEASIBLE_AT] = record.counts[EVALUATIONS]
    if not improves(record, cost, violation):
        return False
    for j in range(len(state.slot)):
        record.slot[j] = state.slot[j]
    return keep(record, cost, violation)


@kernel
def reweigh(flat: Flat, state: State, control: Control, broken_by: float, kept_by: float) -> None:
    """Multiply the weights of the hard constraints that are broken, and of those that are kept."""
    for k in range(flat.first_hard, len(state.value)):
        row = k - flat.objective
        factor = broken_by if miss(state.limits, row, state.value[k]) else kept_by
        if factor != 1:
            weight, unit = state.limits[row, BELOW] * factor, control.unit[row]
            weight = min(
                max(weight, unit * 1e-3),
                unit * (1e4 if control.record.counts[FEASIBLE_AT] else 1e12),
            )
            state.limits[row, BELOW] = state.limits[row, ABOVE] = _rounded(weight, control)


def firmness_at(progress: float) -> float:
    """It rises geometrically; the last part of a search has full weights and no prices."""
    return min(1.0, 10 ** (_RAMP_DECADES * (progress / _RAMP - 1)))


@kernel
def reprice(flat: Flat, state: State, control: Control, firmness: float, rate: float) -> None:
    """Hold knapsack constraints by Lagrange multipliers, and by only `firmness` of a full weight.

    Under a full weight, only moves that happen to keep every load pass, and the search freezes
    among poor choices. Prices let loads drift round their limits while the choices get good.
    """
    limits = state.limits
    for row in control.knapsacks:
        value, price, unit = (
            state.value[flat.objective + row],
            limits[row, PRICE],
            control.unit[row],
        )
        step = rate * unit / control.size[row]
        up = max(0.0, price + step * min(value - limits[row, HIGH], control.size[row]))
        down = min(0.0, price + step * max(value - limits[row, LOW], -control.size[row]))
        limits[row, PRICE] = _rounded(up + down, control) if firmness < 1 else 0.0
        weight = firmness * _FIRMEST * unit if firmness < 1 else unit + abs(price)
        limits[row, BELOW] = limits[row, ABOVE] = _rounded(weight, control)


@inlined
def _rounded(weight: float, control: Control) -> float:
    """To few enough digits that an integer model's sums stay exact, in whatever order."""
    return np.floor(weight / control.quantum + 0.5) * control.quantum if control.exact else weight


@kernel
def remix(control: Control) -> None:
    """Propose more of the kinds that have lately been taken, but some of every kind."""
    top = 1e-12
    for kind in range(len(control.shares)):
        top = max(top, control.taken[kind] / (control.tried[kind] + 1))
    total = 0.0
    for kind in range(len(control.shares)):
        total += control.possible[kind] * (
            _LEAST_SHARE + control.taken[kind] / (control.tried[kind] + 1) / top
        )
        control.shares[kind] = total
        control.taken[kind] *= 0.999
        control.tried[kind] *= 0.999
