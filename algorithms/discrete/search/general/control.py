"""What tabu search and annealing both adapt as they go: the constraints' weights and the mix of moves.

Both minimise the cost plus the weighted misses of the hard constraints. A weight rises while its
constraint is broken and falls while it is kept, so the search stays near the edge of feasibility.

A knapsack is a hard constraint with many different coefficients. Under a full weight, only moves
that happen to keep every load would pass, and the search would freeze among poor choices. So at
first it has a price (a Lagrange multiplier) and only a share of its weight, called the firmness.
Loads then drift round their limits while the choices get good.

A row is the objective (row 0) or a constraint, and a miss is the amount by which a constraint is
broken. A move's kind is its shape, such as a swap (moves.py lists them), and its size is the number
of variables that it changes. To commit a move is to make it. The record (record.py) holds the run's
best solution and its counts.
"""

from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.evaluator import COST, VIOLATION, State, refresh
from algorithms.discrete.evaluation.flat import FlatGraph
from algorithms.discrete.evaluation.limits import HIGH, LOW, PRICE, WEIGHT_ABOVE, WEIGHT_BELOW, miss
from algorithms.discrete.evaluation.links import Flags, Integers
from algorithms.discrete.search.draws import RandomState
from algorithms.discrete.search.record import (
    COMMITS,
    EVALUATIONS,
    FEASIBLE_AT,
    Record,
    improves,
    keep,
)
from algorithms.jit.decorators import inlined, kernel

EMPTY_DRAW_EFFORT = 0.1
"""The effort of a draw that gives no move. That of evaluating a move is 1 plus its size."""

_COMMITS_PER_REFRESH = 10_000
"""Running sums of fractions drift, so after this many moves they are worked out afresh."""
# A weight's range, in its constraint's unit weights.
_LIGHTEST, _HEAVIEST, _HEAVIEST_UNTIL_FEASIBLE = 1e-3, 1e4, 1e12
# Firmness starts at 10 ** -_FIRMNESS_DECADES, and reaches 1 at the share _FIRM_FROM of a search.
_FIRMNESS_DECADES, _FIRM_FROM = 1.7, 0.85
_PRICED_WEIGHT = 0.6
"""A priced knapsack's weight, in unit weights, as its firmness nears 1."""
_LEAST_SHARE = 0.15
"""A kind of move is drawn in proportion to this plus its success rate over the best kind's."""
_MIX_MEMORY = 0.999
"""The share of each kind's past effort and successes that a call of `remix` keeps."""


class Control(NamedTuple):
    """What a general search steers by, apart from its solution."""

    random: RandomState
    record: Record
    unit_weight: Vector
    """By row: the weight at which a typical miss costs a typical change of objective."""
    typical_miss: Vector
    """By row: the usual size of the amounts that are added to it."""
    knapsacks: Integers
    """The rows that are knapsacks."""
    cumulative_shares: Vector
    """By kind of move: how often it and the kinds before it are drawn."""
    possible: Flags
    """By kind of move: whether it is drawn at all."""
    effort: Vector
    successes: Vector
    """By kind of move: the recent work on it, and the moves that were made and changed something."""
    exact: bool
    """Whether all values are whole, so that sums do not drift."""
    quantum: float
    """A power of two, far below any weight. In an exact model, weights are multiples of it."""
    noise: float
    """A change of cost that is mere rounding."""


@inlined
def after_commit(flat: FlatGraph, state: State, control: Control, kind: int, change: float) -> bool:
    """Count a move that was made, and keep its solution if that is the best yet.

    Return whether it must be reported at once.
    """
    record = control.record
    if abs(change) > control.noise:
        control.successes[kind] += 1
    record.counts[COMMITS] += 1
    if not control.exact and record.counts[COMMITS] % _COMMITS_PER_REFRESH == 0:
        refresh(flat, state)
    cost, violation = state.totals[COST], state.totals[VIOLATION]
    if not violation:
        record.counts[FEASIBLE_AT] = record.counts[EVALUATIONS]
    if not improves(record, cost, violation):
        return False
    return keep(record, state.slot, cost, violation)


@kernel
def reweigh(
    flat: FlatGraph, state: State, control: Control, if_broken: float, if_kept: float
) -> None:
    """Multiply each hard constraint's weight by `if_broken` or by `if_kept`."""
    heaviest = _HEAVIEST if control.record.counts[FEASIBLE_AT] else _HEAVIEST_UNTIL_FEASIBLE
    for node in range(flat.first_hard, len(state.value)):
        row = node - flat.objective
        factor = if_broken if miss(state.limits, row, state.value[node]) else if_kept
        if factor != 1:
            unit = control.unit_weight[row]
            weight = state.limits[row, WEIGHT_BELOW] * factor
            _set_weight(state, control, row, min(max(weight, unit * _LIGHTEST), unit * heaviest))


def firmness_at(progress: float) -> float:
    """Return the firmness at this share of a search. It rises geometrically, and then stays at 1."""
    return min(1.0, 10 ** (_FIRMNESS_DECADES * (progress / _FIRM_FROM - 1)))


@kernel
def reprice(flat: FlatGraph, state: State, control: Control, firmness: float, rate: float) -> None:
    """Set the knapsacks' weights for this firmness, and move their prices by a step of size `rate`.

    At a firmness of 1, each price becomes part of the weight instead.
    """
    limits = state.limits
    for row in control.knapsacks:
        price, unit = limits[row, PRICE], control.unit_weight[row]
        if firmness >= 1:
            limits[row, PRICE] = 0.0
            _set_weight(state, control, row, unit + abs(price))
            continue
        # A subgradient step. A positive price holds the upper limit, and a negative one the lower.
        value, typical = state.value[flat.objective + row], control.typical_miss[row]
        step = rate * unit / typical
        for_high = max(0.0, price + step * min(value - limits[row, HIGH], typical))
        for_low = min(0.0, price + step * max(value - limits[row, LOW], -typical))
        limits[row, PRICE] = _rounded(for_high + for_low, control)
        _set_weight(state, control, row, firmness * _PRICED_WEIGHT * unit)


@kernel
def remix(control: Control) -> None:
    """Draw more of the kinds of move that have lately paid for their effort, but some of every kind."""
    kinds = len(control.cumulative_shares)
    best_rate = 1e-12
    for kind in range(kinds):
        best_rate = max(best_rate, _success_rate(control, kind))
    total = 0.0
    for kind in range(kinds):
        if control.possible[kind]:
            total += _LEAST_SHARE + _success_rate(control, kind) / best_rate
        control.cumulative_shares[kind] = total
        control.successes[kind] *= _MIX_MEMORY
        control.effort[kind] *= _MIX_MEMORY


@inlined
def _success_rate(control: Control, kind: int) -> float:
    return control.successes[kind] / (control.effort[kind] + 1)


@inlined
def _set_weight(state: State, control: Control, row: int, weight: float) -> None:
    weight = _rounded(weight, control)
    state.limits[row, WEIGHT_BELOW] = weight
    state.limits[row, WEIGHT_ABOVE] = weight


@inlined
def _rounded(weight: float, control: Control) -> float:
    """Round to few enough digits that an integer model's sums stay exact, in whatever order."""
    if not control.exact:
        return weight
    return np.floor(weight / control.quantum + 0.5) * control.quantum
