"""Evaluates a move of any number of variables, then commits or discards it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.flat import (
    ABOVE,
    BELOW,
    HIGH,
    LOW,
    PRICE,
    TOLERANCE,
    Flat,
    Indices,
    evaluate_all,
    operate,
)
from algorithms.discrete.evaluation.levels import Level
from algorithms.jit.decorators import inlined, inner, kernel

COST, VIOLATION, BROKEN = range(3)


class State(NamedTuple):
    slot: Indices
    """Each variable's present value."""
    value: Vector
    fresh: Vector
    """Each node's value after the move being tried; between moves, equal to `value`."""
    limits: Vector
    """By constraint: LOW, HIGH, the weights BELOW and ABOVE, a PRICE on its value, and TOLERANCE."""
    totals: Vector
    """The objective with soft costs, the hard violation, and the number of hard constraints broken."""
    queued: NDArray[np.uint8]
    queue: Indices
    tops: Indices
    """The nodes that the move has reached, by depth. Only these are ever reset."""
    moved: Indices
    moved_to: Indices
    """The move: variables, each at most once, and their new slots."""


@inlined
def try_move(flat: Flat, level: Level, state: State, size: int) -> float:
    """The change in cost plus weighted violation. Follow it with `commit` or `discard`."""
    if level.number == 0:
        _evaluate_afresh(flat, level, state, size)
    else:
        start, node, number = level.entries
        for i in range(size):  # step 2
            old, new = state.slot[state.moved[i]], state.moved_to[i]
            for e in range(start[old], start[old + 1]):
                state.fresh[node[e]] -= number[e]
                _reach(level, state, node[e])
            for e in range(start[new], start[new + 1]):
                state.fresh[node[e]] += number[e]
                _reach(level, state, node[e])
        _spread(flat, level, state)
    goal, last = np.uint32(flat.objective), np.uint32(len(state.tops) - 1)
    change = state.fresh[goal] - state.value[goal]
    for q in range(level.floors[last], state.tops[last]):
        k = state.queue[q]
        row = np.uint32(k - goal)
        change += _penalty(state.limits, row, state.fresh[k]) - _penalty(
            state.limits, row, state.value[k]
        )
        change += state.limits[row, PRICE] * (state.fresh[k] - state.value[k])
    return change


@inlined
def shift_change(flat: Flat, level: Level, state: State, j: int, slot: int) -> float:
    """What `try_move` says of giving one variable another value, leaving nothing to discard."""
    if level.direct[j]:
        return _added(flat, level, state, state.slot[j], -1.0) + _added(
            flat, level, state, np.uint32(slot), 1.0
        )
    state.moved[0], state.moved_to[0] = j, slot
    change = try_move(flat, level, state, 1)
    discard(flat, level, state)
    return change


@inlined
def _added(flat: Flat, level: Level, state: State, slot: int, sign: float) -> float:
    start, node, number = level.entries
    goal, limits, change = np.uint32(flat.objective), state.limits, 0.0
    for e in range(start[slot], start[np.uint32(slot + 1)]):
        k, amount = node[e], sign * number[e]
        if k == goal:
            change += amount
        else:
            row, value = np.uint32(k - goal), state.value[k]
            change += _penalty(limits, row, value + amount) - _penalty(limits, row, value)
            change += limits[row, PRICE] * amount
    return change


@inlined
def _reach(level: Level, state: State, k: int) -> None:
    depth = level.depth[k]
    state.queue[state.tops[depth]] = k
    state.tops[depth] += 1 - state.queued[k]  # a branch here would mispredict
    state.queued[k] = 1


@inlined
def _spread(flat: Flat, level: Level, state: State) -> None:
    """Step 3. A sum is updated from the terms that changed (eq. 36)."""
    start, node, factor = level.edges
    for depth in range(len(state.tops) - 1):
        for q in range(level.floors[depth], state.tops[depth]):
            k = state.queue[q]
            if level.computed[k]:
                state.fresh[k] = operate(flat, k, state.fresh)
            change = state.fresh[k] - state.value[k]
            if change:
                for e in range(start[k], start[k + 1]):
                    state.fresh[node[e]] += factor[e] * change
                    _reach(level, state, node[e])


@inner
def _evaluate_afresh(flat: Flat, level: Level, state: State, size: int) -> None:
    for i in range(size):
        k = flat.variable[state.moved[i]]
        state.fresh[k] = flat.slots[state.moved_to[i]]
    evaluate_all(flat, state.fresh)
    for k in range(len(state.fresh)):
        if state.fresh[k] != state.value[k]:
            _reach(level, state, k)


@inlined
def _penalty(limits: Vector, row: int, value: float) -> float:
    below, above = limits[row, LOW] - value, value - limits[row, HIGH]
    return limits[row, BELOW] * (below if below > 0 else 0.0) + limits[row, ABOVE] * (
        above if above > 0 else 0.0
    )


@inlined
def miss(limits: Vector, row: int, value: float) -> float:
    amount = max(limits[row, LOW] - value, value - limits[row, HIGH])
    return amount if amount > limits[row, TOLERANCE] else 0.0


@inlined
def discard(flat: Flat, level: Level, state: State) -> None:
    for depth in range(len(state.tops)):
        for q in range(level.floors[depth], state.tops[depth]):
            k = state.queue[q]
            state.fresh[k], state.queued[k] = state.value[k], 0
        state.tops[depth] = level.floors[depth]
    goal = np.uint32(flat.objective)  # always marked as queued, so that it never is
    state.fresh[goal] = state.value[goal]


@inlined
def totals_after(flat: Flat, level: Level, state: State) -> tuple[float, float, float]:
    """What `totals` would be after the move being tried."""
    goal, last, limits = flat.objective, len(state.tops) - 1, state.limits
    cost = state.totals[COST] + state.fresh[goal] - state.value[goal]
    violation, broken = state.totals[VIOLATION], state.totals[BROKEN]
    for q in range(level.floors[last], state.tops[last]):
        k = state.queue[q]
        row, old, new = np.uint32(k - goal), state.value[k], state.fresh[k]
        if k < flat.first_hard:
            cost += _penalty(limits, row, new) - _penalty(limits, row, old)
        else:
            before, after = miss(limits, row, old), miss(limits, row, new)
            violation += after - before
            broken += (after > 0) - (before > 0)
    return cost, violation if broken else 0.0, broken


@inner
def peek(flat: Flat, level: Level, state: State, size: int) -> tuple[float, float]:
    """The cost and violation after a move. Rare uses share this copy, which saves compiling."""
    try_move(flat, level, state, size)
    cost, violation, _ = totals_after(flat, level, state)
    discard(flat, level, state)
    return cost, violation


@inlined
def commit(flat: Flat, level: Level, state: State, size: int) -> None:
    """Eq. 51."""
    state.totals[COST], state.totals[VIOLATION], state.totals[BROKEN] = totals_after(
        flat, level, state
    )
    for i in range(size):
        state.slot[state.moved[i]] = state.moved_to[i]
    for depth in range(len(state.tops)):
        for q in range(level.floors[depth], state.tops[depth]):
            k = state.queue[q]
            state.value[k], state.queued[k] = state.fresh[k], 0
        state.tops[depth] = level.floors[depth]
    state.value[flat.objective] = state.fresh[flat.objective]


@kernel
def refresh(flat: Flat, state: State) -> None:
    """Work everything out from the variables, which also clears any rounding drift."""
    for j in range(len(state.slot)):
        state.fresh[flat.variable[j]] = flat.slots[state.slot[j]]
    evaluate_all(flat, state.fresh)
    cost, violation, broken = state.fresh[flat.objective], 0.0, 0.0
    for k in range(len(state.value)):
        state.value[k] = value = state.fresh[k]
        if k >= flat.first_hard:
            amount = miss(state.limits, k - flat.objective, value)
            violation, broken = violation + amount, broken + (amount > 0)
        elif k > flat.objective:
            cost += _penalty(state.limits, k - flat.objective, value)
    state.totals[COST], state.totals[VIOLATION], state.totals[BROKEN] = cost, violation, broken
