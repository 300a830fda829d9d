"""What both searches adapt as they go: the hard constraints' weights, and the mix of moves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.discrete.evaluator import COST, VIOLATION, State, miss, refresh
from algorithms.discrete.flat import ABOVE, BELOW, Flat
from algorithms.jit import inlined, kernel
from algorithms.problem import Vector

EVALUATIONS, STEPS, FEASIBLE_AT, NEXT_REVIEW, COMMITS = range(5)
_REFRESH_EVERY = 10_000


class Control(NamedTuple):
    random: NDArray[np.uint64]
    counts: NDArray[np.int64]
    best: Vector
    """Its COST and VIOLATION."""
    unit: Vector
    """By constraint: the weight at which a typical miss costs a typical change of objective."""
    shares: Vector
    """Cumulative, by kind of move."""
    possible: NDArray[np.bool_]
    tried: Vector
    taken: Vector
    exact: bool
    """All values are whole, so sums do not drift."""
    k: Vector


@inlined
def is_best(flat: Flat, state: State, control: Control) -> bool:
    """Call it after each commit."""
    control.counts[COMMITS] += 1
    if not control.exact and (_beats(state, control) or control.counts[COMMITS] % _REFRESH_EVERY == 0):
        refresh(flat, state)
    if not state.totals[VIOLATION]:
        control.counts[FEASIBLE_AT] = control.counts[EVALUATIONS]
    if not _beats(state, control):
        return False
    control.best[COST], control.best[VIOLATION] = state.totals[COST], state.totals[VIOLATION]
    return True


@inlined
def _beats(state: State, control: Control) -> bool:
    cost, violation, slack = state.totals[COST], state.totals[VIOLATION], 0.0 if control.exact else 1e-12
    if violation or control.best[VIOLATION]:
        return violation < control.best[VIOLATION] * (1 - slack)
    return cost < control.best[COST] - slack * abs(cost)


@kernel
def reweigh(flat: Flat, state: State, control: Control, broken_by: float, kept_by: float) -> None:
    """Multiply the weights of the hard constraints that are broken, and of those that are kept."""
    for k in range(flat.first_hard, len(state.value)):
        row = k - flat.objective
        factor = broken_by if miss(state.limits, row, state.value[k]) else kept_by
        if factor != 1:
            weight = min(max(state.limits[row, BELOW] * factor, control.unit[row] * control.k[0]), control.unit[row] * 1e4)
            # Few enough digits that an integer model's sums stay exact, in whatever order.
            state.limits[row, BELOW] = state.limits[row, ABOVE] = np.float32(weight) if not control.exact else np.ceil(weight * 2**20) / 2**20


@kernel
def remix(control: Control) -> None:
    """Propose more of the kinds that have lately been taken, but some of every kind."""
    top = 1e-12
    for kind in range(len(control.shares)):
        top = max(top, control.taken[kind] / (control.tried[kind] + 1))
    total = 0.0
    for kind in range(len(control.shares)):
        total += control.possible[kind] * (control.k[1] + control.taken[kind] / (control.tried[kind] + 1) / top)
        control.shares[kind] = total
        control.taken[kind] *= 0.999
        control.tried[kind] *= 0.999
