"""Simulated annealing on the incremental evaluator, compiled."""

import math

from algorithms.discrete.evaluation.evaluator import VIOLATION, State, commit, discard, try_move
from algorithms.discrete.evaluation.flat import Flat
from algorithms.discrete.evaluation.levels import Level
from algorithms.discrete.search.control import (
    Control,
    note_commit,
    remix,
    reprice,
    reweigh,
)
from algorithms.discrete.search.moves import Moves, pick_kind, propose
from algorithms.discrete.search.record import EVALUATIONS, FEASIBLE_AT, NEXT_REVIEW
from algorithms.jit.decorators import inlined, kernel, uniform


@kernel
def anneal(
    flat: Flat,
    level: Level,
    moves: Moves,
    state: State,
    control: Control,
    temperature: float,
    firmness: float,
    progress: float,
    until: int,
) -> bool:
    """Try moves up to evaluation `until`, or until the state is to be reported at once."""
    counts = control.record.counts
    period = max(len(moves.free) * 5, len(state.value) - flat.first_hard, 20)
    while counts[EVALUATIONS] < until:
        if counts[EVALUATIONS] >= counts[NEXT_REVIEW]:
            counts[NEXT_REVIEW] = counts[EVALUATIONS] + period
            _review_weights(flat, state, control, progress, period)
            if firmness < 1:
                reprice(flat, state, control, firmness, 0.002)
            remix(control)
        kind = pick_kind(control.shares, control.random)
        control.tried[kind] += 0.1
        size = propose(flat, moves, state, control.random, kind)
        if not size:
            continue
        control.tried[kind] += 1 + size
        counts[EVALUATIONS] += 1
        change = try_move(flat, level, state, size)
        if change <= 0 or (
            change < 20 * temperature and uniform(control.random) < math.exp(-change / temperature)
        ):
            commit(flat, level, state, size)
            control.taken[kind] += abs(change) > control.noise
            if note_commit(flat, state, control):
                return True
        else:
            discard(flat, level, state)
    return False


@inlined
def _review_weights(
    flat: Flat, state: State, control: Control, progress: float, period: int
) -> None:
    """Hover at the edge of feasibility, where the good solutions are.

    Changing weights stir the search, so they settle as it cools, unless it has lost that edge.
    """
    counts = control.record.counts
    away = (counts[EVALUATIONS] - counts[FEASIBLE_AT]) / period
    if not state.totals[VIOLATION] or away <= 1:
        reweigh(flat, state, control, 1.0, 1 - 0.005 * 0.05**progress)
    elif away > 100 or not counts[FEASIBLE_AT]:
        reweigh(flat, state, control, 1.05, 1.0)
    else:
        reweigh(flat, state, control, 1 + 0.02 * 0.3**progress, 1.0)
