"""The incremental evaluator: it tries a move of any number of variables, then commits or discards it.

A slot is one value of one variable, and a move gives some variables new slots. To try one, write
it into `state.move_variable` and `state.move_slot`, and call `try_move`. That changes only
`state.trial`, and queues the nodes that it reaches. Then `commit` or `discard` goes through the
queue again, so the rest of the graph is never touched. levels.py prepares the tables for this.

A level is one of the five ways to evaluate a move that levels.py describes. A node is a value in
the model's graph, such as a variable, a sum or a constraint.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.flat import FlatGraph, evaluate_all, operate
from algorithms.discrete.evaluation.levels import EVAL, Level
from algorithms.discrete.evaluation.limits import PRICE, miss, penalty
from algorithms.discrete.evaluation.links import Indices, Integers
from algorithms.jit.decorators import inlined, inner, kernel

# The places in `State.totals`.
COST = 0  # the objective, with the soft constraints' costs
VIOLATION = 1  # the sum of the hard constraints' misses
BROKEN = 2  # the number of hard constraints that are missed


class State(NamedTuple):
    """A solution with the value of every node, and room for trying a move on it."""

    slot: Indices
    """By variable: its present slot."""
    value: Vector
    """By node."""
    trial: Vector
    """By node: its value after the move being tried. Between moves, it equals `value`."""
    limits: Vector
    """The constraints' limits and present weights: see limits.py."""
    totals: Vector
    queued: NDArray[np.uint8]
    """By node: 1 if it is in the queue. The objective always counts as queued, so it never is."""
    queue: Indices
    queue_end: Indices
    """The move has reached `queue[level.queue_start[d]:queue_end[d]]` at each depth d."""
    move_variable: Indices
    move_slot: Indices
    """The move: variables, each at most once, and their new slots."""


def new_state(flat: FlatGraph, level: Level, limits: Vector, slots: Integers) -> State:
    """Return a state whose variables have these `slots`, with its own copy of `limits`."""
    nodes = len(flat.op)
    longest_move = len(slots) + 1  # a move is written one place beyond its end while it is made
    state = State(
        slot=slots.astype(np.uint32),
        value=np.zeros(nodes),
        trial=np.zeros(nodes),
        limits=limits.copy(),
        totals=np.zeros(3),
        queued=np.zeros(nodes, np.uint8),
        queue=np.zeros(level.queue_start[-1], np.uint32),
        queue_end=level.queue_start[:-1].copy(),
        move_variable=np.zeros(longest_move, np.uint32),
        move_slot=np.zeros(longest_move, np.uint32),
    )
    state.queued[flat.objective] = 1
    refresh(flat, state)
    return state


@kernel
def refresh(flat: FlatGraph, state: State) -> None:
    """Work everything out from the variables' slots, which also clears any rounding drift."""
    for variable in range(len(state.slot)):
        state.trial[flat.variable_node[variable]] = flat.slot_value[state.slot[variable]]
    evaluate_all(flat, state.trial)
    cost = state.trial[flat.objective]
    violation = broken = 0.0
    for node in range(len(state.value)):
        value = state.trial[node]
        state.value[node] = value
        if node >= flat.first_hard:
            amount = miss(state.limits, node - flat.objective, value)
            if amount:
                violation += amount
                broken += 1
        elif node > flat.objective:
            cost += penalty(state.limits, node - flat.objective, value)
    state.totals[COST] = cost
    state.totals[VIOLATION] = violation
    state.totals[BROKEN] = broken


@inlined
def try_move(flat: FlatGraph, level: Level, state: State, size: int) -> float:
    """Return what the move of `size` variables changes the cost plus weighted violation by.

    Follow it with `commit` or `discard`.
    """
    if level.number == EVAL:
        _evaluate_afresh(flat, level, state, size)
    else:
        _apply_entries(level, state, size)
        _spread(flat, level, state)
    objective = np.uint32(flat.objective)
    deepest = np.uint32(len(state.queue_end) - 1)  # which holds the constraints
    change = state.trial[objective] - state.value[objective]
    for place in range(level.queue_start[deepest], state.queue_end[deepest]):
        node = state.queue[place]
        row = np.uint32(node - objective)
        old, new = state.value[node], state.trial[node]
        change += penalty(state.limits, row, new) - penalty(state.limits, row, old)
        change += state.limits[row, PRICE] * (new - old)
    return change


@inlined
def commit(flat: FlatGraph, level: Level, state: State, size: int) -> None:
    """Make the move that was tried (eq. 51)."""
    cost, violation, broken = _totals_after_move(flat, level, state)
    state.totals[COST] = cost
    state.totals[VIOLATION] = violation
    state.totals[BROKEN] = broken
    for i in range(size):
        state.slot[state.move_variable[i]] = state.move_slot[i]
    for depth in range(len(state.queue_end)):
        for place in range(level.queue_start[depth], state.queue_end[depth]):
            node = state.queue[place]
            state.value[node] = state.trial[node]
            state.queued[node] = 0
        state.queue_end[depth] = level.queue_start[depth]
    state.value[flat.objective] = state.trial[flat.objective]


@inlined
def discard(flat: FlatGraph, level: Level, state: State) -> None:
    """Forget the move that was tried."""
    for depth in range(len(state.queue_end)):
        for place in range(level.queue_start[depth], state.queue_end[depth]):
            node = state.queue[place]
            state.trial[node] = state.value[node]
            state.queued[node] = 0
        state.queue_end[depth] = level.queue_start[depth]
    objective = np.uint32(flat.objective)
    state.trial[objective] = state.value[objective]


@inner
def peek(flat: FlatGraph, level: Level, state: State, size: int) -> tuple[float, float]:
    """Return the cost and the violation that a move would leave, without making it.

    It is not inlined, so that rare uses share one copy of `try_move`, which saves compiling.
    """
    try_move(flat, level, state, size)
    cost, violation, _ = _totals_after_move(flat, level, state)
    discard(flat, level, state)
    return cost, violation


@inlined
def shift_change(flat: FlatGraph, level: Level, state: State, variable: int, slot: int) -> float:
    """Return what `try_move` would for moving one variable to `slot`. It leaves nothing to discard."""
    if level.direct[variable]:
        leaving = _direct_change(flat, level, state, state.slot[variable], -1.0)
        return leaving + _direct_change(flat, level, state, np.uint32(slot), 1.0)
    state.move_variable[0] = variable
    state.move_slot[0] = slot
    change = try_move(flat, level, state, 1)
    discard(flat, level, state)
    return change


@inlined
def _direct_change(flat: FlatGraph, level: Level, state: State, slot: int, sign: float) -> float:
    """Return the effect of taking (`sign` 1) or leaving (-1) a slot whose entries are all for rows."""
    start, target, number = level.entries
    objective = np.uint32(flat.objective)
    change = 0.0
    for e in range(start[slot], start[np.uint32(slot + 1)]):
        node, amount = target[e], sign * number[e]
        if node == objective:
            change += amount
        else:
            row = np.uint32(node - objective)
            value = state.value[node]
            change += penalty(state.limits, row, value + amount) - penalty(state.limits, row, value)
            change += state.limits[row, PRICE] * amount
    return change


@inlined
def _apply_entries(level: Level, state: State, size: int) -> None:
    """Take off the old slots' entries and add the new slots': the paper's step 2."""
    start, target, number = level.entries
    for i in range(size):
        old, new = state.slot[state.move_variable[i]], state.move_slot[i]
        for e in range(start[old], start[old + 1]):
            state.trial[target[e]] -= number[e]
            _enqueue(level, state, target[e])
        for e in range(start[new], start[new + 1]):
            state.trial[target[e]] += number[e]
            _enqueue(level, state, target[e])


@inlined
def _spread(flat: FlatGraph, level: Level, state: State) -> None:
    """Pass changes up the graph, depth by depth: step 3. A sum adds its terms' changes (eq. 36)."""
    start, parent, factor = level.edges
    for depth in range(len(state.queue_end) - 1):
        for place in range(level.queue_start[depth], state.queue_end[depth]):
            node = state.queue[place]
            if level.computed[node]:
                state.trial[node] = operate(flat, node, state.trial)
            change = state.trial[node] - state.value[node]
            if change:
                for e in range(start[node], start[node + 1]):
                    state.trial[parent[e]] += factor[e] * change
                    _enqueue(level, state, parent[e])


@inner
def _evaluate_afresh(flat: FlatGraph, level: Level, state: State, size: int) -> None:
    """Try the move as EVAL does, and queue every node that it changes."""
    for i in range(size):
        own_node = flat.variable_node[state.move_variable[i]]
        state.trial[own_node] = flat.slot_value[state.move_slot[i]]
    evaluate_all(flat, state.trial)
    for node in range(len(state.trial)):
        if state.trial[node] != state.value[node]:
            _enqueue(level, state, node)


@inlined
def _enqueue(level: Level, state: State, node: int) -> None:
    """Queue the node unless it is queued already."""
    depth = level.depth[node]
    state.queue[state.queue_end[depth]] = node
    state.queue_end[depth] += 1 - state.queued[node]  # an `if` here would often be mispredicted
    state.queued[node] = 1


@inlined
def _totals_after_move(flat: FlatGraph, level: Level, state: State) -> tuple[float, float, float]:
    """Return what `state.totals` would be after the move being tried."""
    cost = state.totals[COST] + state.trial[flat.objective] - state.value[flat.objective]
    violation = state.totals[VIOLATION]
    broken = state.totals[BROKEN]
    deepest = len(state.queue_end) - 1
    for place in range(level.queue_start[deepest], state.queue_end[deepest]):
        node = state.queue[place]
        row = np.uint32(node - flat.objective)
        old, new = state.value[node], state.trial[node]
        if node < flat.first_hard:
            cost += penalty(state.limits, row, new) - penalty(state.limits, row, old)
        else:
            before, after = miss(state.limits, row, old), miss(state.limits, row, new)
            violation += after - before
            broken += (1 if after > 0 else 0) - (1 if before > 0 else 0)
    if not broken:  # the count is exact, where the sum may have drifted
        violation = 0.0
    return cost, violation, broken
