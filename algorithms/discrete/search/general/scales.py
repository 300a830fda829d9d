"""Measures the sizes of things in a model, so that a search behaves alike in any unit.

Temperatures go by the changes of cost that small moves make. The first weight of a hard constraint
is the one at which a typical miss of it costs as much as a typical change of cost.

A row is the objective or a constraint, and a miss is the amount by which a constraint is broken. A
level is one of the evaluator's sets of tables (levels.py). The sparse one lists just the amounts
that are not 0.
"""

import numpy as np

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.evaluator import COST, State, peek
from algorithms.discrete.evaluation.flat import FlatGraph
from algorithms.discrete.evaluation.levels import Level
from algorithms.discrete.search.general.control import Control
from algorithms.discrete.search.moves import Moves, pick_kind, propose
from algorithms.jit.decorators import kernel

_SAMPLES = 2000
"""How many random moves are drawn to measure the changes of cost."""


def cost_changes(
    flat: FlatGraph, level: Level, moves: Moves, state: State, control: Control
) -> tuple[float, float]:
    """Return a typical and a small change of cost, from random moves of one or two variables."""
    changes = np.zeros(_SAMPLES if len(moves.free) else 0)
    _sample_changes(flat, level, moves, state, control, changes)
    sizes = np.abs(changes)
    sizes = sizes[sizes > 1e-9 * sizes.max(initial=0)]  # the rest are rounding
    if not len(sizes):
        return 1.0, 1.0
    return float(sizes.mean()), float(np.quantile(sizes, 0.01, method="lower"))


def typical_misses(flat: FlatGraph, sparse: Level) -> Vector:
    """Return for each row the mean size of what gets added to it, or 1 if nothing does.

    It is at most ten times the median, so that a few giants, such as a big M, do not set it.
    """
    target = np.append(sparse.entries.target, sparse.edges.target)
    size = np.abs(np.append(sparse.entries.number, sparse.edges.number))
    adds_to_row = (size > 0) & (target >= flat.objective)
    row = target[adds_to_row].astype(np.int64) - flat.objective
    size = size[adds_to_row]

    count = np.bincount(row, minlength=len(flat.op) - flat.objective)
    mean = np.bincount(row, size, len(count)) / np.maximum(count, 1)
    by_row_and_size = np.append(size[np.lexsort((size, row))], 1)  # the 1 keeps it from being empty
    row_end = np.cumsum(count)
    lower_median = by_row_and_size[row_end - 1 - count // 2]
    return np.where(count, np.minimum(mean, 10 * lower_median), 1)


@kernel
def _sample_changes(
    flat: FlatGraph, level: Level, moves: Moves, state: State, control: Control, changes: Vector
) -> None:
    for i in range(len(changes)):
        kind = pick_kind(control.cumulative_shares, control.random)
        size = propose(flat, moves, state, control.random, kind)
        if 0 < size <= 2:
            cost, _ = peek(flat, level, state, size)
            changes[i] = cost - state.totals[COST]
