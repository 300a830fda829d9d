"""The kernel of simulated annealing: random moves at one temperature. search.py does the cooling.

A move's change is that of the cost plus the weighted misses of the hard constraints. control.py
adapts those weights, and explains knapsacks and their firmness.

`flat` is the model's graph as arrays, `level` holds the tables by which the evaluator costs a move,
and `state` is the present solution with its nodes' values. A move's kind is its shape, such as a
swap (moves.py lists them), and its size is the number of variables that it changes. A miss is the
amount by which a constraint is broken. A review is the adjustment of the weights, which is made at
regular intervals.
"""

import math

from algorithms.discrete.evaluation.evaluator import VIOLATION, State, commit, discard, try_move
from algorithms.discrete.evaluation.flat import FlatGraph
from algorithms.discrete.evaluation.levels import Level
from algorithms.discrete.search.draws import RandomState
from algorithms.discrete.search.general.control import (
    EMPTY_DRAW_EFFORT,
    Control,
    after_commit,
    remix,
    reprice,
    reweigh,
)
from algorithms.discrete.search.moves import Moves, pick_kind, propose
from algorithms.discrete.search.record import EVALUATIONS, FEASIBLE_AT, NEXT_REVIEW
from algorithms.jit.decorators import inlined, kernel, uniform

_HOPELESS = 20
"""A move that loses this many times the temperature is refused without a draw."""
_PRICE_RATE = 0.002
"""The size of the step that the knapsacks' prices take at each review."""
_LOST_AFTER = 100
"""After this many reviews without a feasible solution, weights rise at full speed."""


@kernel
def search(
    flat: FlatGraph,
    level: Level,
    moves: Moves,
    state: State,
    control: Control,
    temperature: float,
    firmness: float,
    progress: float,
    until: int,
) -> bool:
    """Try moves up to evaluation `until`. `progress` is the share of the cooling that is over.

    Return True, earlier, at a new best solution that cannot wait to be reported, because it may
    end the run or lower the bound on a cost that is a maximum (bottleneck.py). Any other new best
    is only written into the record.
    """
    counts = control.record.counts
    hard_constraints = len(state.value) - flat.first_hard
    review_period = max(5 * len(moves.free), hard_constraints, 20)
    while counts[EVALUATIONS] < until:
        if counts[EVALUATIONS] >= counts[NEXT_REVIEW]:
            counts[NEXT_REVIEW] = counts[EVALUATIONS] + review_period
            _review_weights(flat, state, control, progress, review_period)
            if firmness < 1:
                reprice(flat, state, control, firmness, _PRICE_RATE)
            remix(control)

        kind = pick_kind(control.cumulative_shares, control.random)
        control.effort[kind] += EMPTY_DRAW_EFFORT
        size = propose(flat, moves, state, control.random, kind)
        if not size:
            continue
        control.effort[kind] += 1 + size
        counts[EVALUATIONS] += 1
        change = try_move(flat, level, state, size)
        if _accepts(change, temperature, control.random):
            commit(flat, level, state, size)
            if after_commit(flat, state, control, kind, change):
                return True
        else:
            discard(flat, level, state)
    return False


@inlined
def _accepts(change: float, temperature: float, random: RandomState) -> bool:
    """Apply Metropolis's rule."""
    if change <= 0:
        return True
    return change < _HOPELESS * temperature and uniform(random) < math.exp(-change / temperature)


@inlined
def _review_weights(
    flat: FlatGraph, state: State, control: Control, progress: float, review_period: int
) -> None:
    """Keep the search at the edge of feasibility, where the good solutions are.

    Changing weights stir the search, so they settle as it cools, unless it has lost that edge.
    """
    counts = control.record.counts
    # `if_broken` and `if_kept` multiply the weights of the broken and of the other constraints.
    reviews_since_feasible = (counts[EVALUATIONS] - counts[FEASIBLE_AT]) / review_period
    if not state.totals[VIOLATION] or reviews_since_feasible <= 1:
        # Lately feasible: weights fall, by 0.5% at the start and a twentieth of that at the end.
        if_broken, if_kept = 1.0, 1 - 0.005 * 0.05**progress
    elif reviews_since_feasible > _LOST_AFTER or not counts[FEASIBLE_AT]:
        if_broken, if_kept = 1.05, 1.0
    else:
        # Infeasible for a short while: weights rise, by 2% at the start and 0.6% at the end.
        if_broken, if_kept = 1 + 0.02 * 0.3**progress, 1.0
    reweigh(flat, state, control, if_broken, if_kept)
