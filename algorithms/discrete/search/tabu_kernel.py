"""Tabu search for weighted constraints, after Nonobe and Ibaraki, compiled."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.evaluator import (
    COST,
    VIOLATION,
    State,
    commit,
    discard,
    miss,
    peek,
    shift_change,
    try_move,
)
from algorithms.discrete.evaluation.flat import Flat, Indices, Links
from algorithms.discrete.evaluation.levels import Level
from algorithms.discrete.search.control import (
    Control,
    note_commit,
    remix,
    reprice,
    reweigh,
)
from algorithms.discrete.search.moves import PERMUTATION, SHIFT, Moves, below, pick_kind, propose
from algorithms.discrete.search.record import EVALUATIONS, STEPS
from algorithms.jit.decorators import inlined, inner, kernel, uniform

Steps = NDArray[np.int64]
TENURE, CURSOR, CHOSEN_SIZE, CHOSEN_KIND, CHOSEN_CHANGE, TIES, CLEARED_AT, RELIEF = range(8)


class Memory(NamedTuple):
    sparse: Level
    """Says what a move reads, whichever level evaluates it."""
    arguments: Links
    """Its edges, reversed."""
    change: Vector
    known_at: Steps
    """By slot: what shifting to it changes, and the step at which that was worked out."""
    affected_at: Steps
    """By node: the last step after which reaching it may have another effect."""
    moved_at: Steps
    forbidden_until: Steps
    stack: Indices
    chosen: Indices
    chosen_to: Indices
    seen: NDArray[np.uint64]
    """Hashes of recent solutions."""
    numbers: Vector
    shifts: int
    samples: int


@kernel
def search(
    flat: Flat,
    level: Level,
    moves: Moves,
    state: State,
    control: Control,
    memory: Memory,
    firmness: float,
    until: int,
) -> bool:
    """Take steps until evaluation `until` is passed, or the state is to be reported at once."""
    counts, numbers = control.record.counts, memory.numbers
    while counts[EVALUATIONS] < until:
        counts[STEPS] += 1
        step = counts[STEPS]
        numbers[CHOSEN_SIZE], numbers[CHOSEN_CHANGE] = 0, np.inf
        _scan_shifts(flat, level, moves, state, control, memory)
        _sample_others(flat, level, moves, state, control, memory)
        size = int(numbers[CHOSEN_SIZE])
        counts[EVALUATIONS] += 1
        if not size:
            continue
        for i in range(size):
            j = state.moved[i] = memory.chosen[i]
            state.moved_to[i], memory.moved_at[j] = memory.chosen_to[i], step
            tenure = numbers[TENURE] * (0.5 + uniform(control.random))
            memory.forbidden_until[state.slot[j]] = step + 1 + int(tenure)
        change = try_move(flat, level, state, size)
        _note_effects(flat, level, state, memory, step)
        commit(flat, level, state, size)
        control.taken[int(numbers[CHOSEN_KIND])] += abs(change) > control.noise
        _react(moves, state, control, memory)
        found = note_commit(flat, state, control)
        if change >= 0:  # a local optimum of the weighted sum
            _review_weights(flat, state, control, memory)
        if firmness < 1 and step % 4 == 0:
            reprice(flat, state, control, firmness, 0.005)
            numbers[CLEARED_AT] = step
        if found:
            return True
    return False


@inner
def _review_weights(flat: Flat, state: State, control: Control, memory: Memory) -> None:
    """Broken constraints gain weight at once. The rest lose it now and then, which voids every move."""
    numbers, step = memory.numbers, control.record.counts[STEPS]
    if state.totals[VIOLATION]:
        reweigh(flat, state, control, 1.05, 1.0)
        for node in range(flat.first_hard, len(state.value)):
            if miss(state.limits, node - flat.objective, state.value[node]):
                _affect(memory, node, step)
    # Good solutions fill their knapsacks, so there the search should keep crossing the limits.
    pace = 0.2 if len(control.knapsacks) else 0.02
    numbers[RELIEF] += pace if state.totals[VIOLATION] else 1
    if numbers[RELIEF] >= 1:
        reweigh(flat, state, control, 1.0, 0.95)
        numbers[CLEARED_AT], numbers[RELIEF] = step, 0
    remix(control)


@inner
def _scan_shifts(
    flat: Flat, level: Level, moves: Moves, state: State, control: Control, memory: Memory
) -> None:
    """All shifts, or on a large model the next few variables'. Only affected ones are evaluated."""
    step, numbers, scanned = control.record.counts[STEPS], memory.numbers, 0
    for _ in range(len(moves.free)):
        if scanned >= memory.shifts:
            break
        numbers[CURSOR] = (int(numbers[CURSOR]) + 1) % len(moves.free)
        j = moves.free[int(numbers[CURSOR])]
        if moves.group[j, PERMUTATION]:
            continue
        since = max(
            memory.moved_at[j], int(numbers[CLEARED_AT]), _last_effect(memory, state.slot[j])
        )
        for slot in range(flat.first_slot[j], flat.first_slot[j + 1]):
            if slot == state.slot[j]:
                continue
            scanned += 1
            if memory.known_at[slot] <= since or memory.known_at[slot] <= _last_effect(
                memory, slot
            ):
                memory.change[slot], memory.known_at[slot] = (
                    shift_change(flat, level, state, j, slot),
                    step,
                )
                control.record.counts[EVALUATIONS] += 1
            if memory.change[slot] <= numbers[CHOSEN_CHANGE]:
                state.moved[0], state.moved_to[0] = j, slot
                _consider(flat, level, state, control, memory, 1, SHIFT, memory.change[slot])


@inner
def _sample_others(
    flat: Flat, level: Level, moves: Moves, state: State, control: Control, memory: Memory
) -> None:
    for _ in range(memory.samples if control.shares[len(control.shares) - 1] else 0):
        kind = pick_kind(control.shares, control.random)
        size = propose(flat, moves, state, control.random, kind)
        control.tried[kind] += 1 + size if size else 0.1
        if size:
            change = try_move(flat, level, state, size)
            discard(flat, level, state)
            control.record.counts[EVALUATIONS] += 1
            if change <= memory.numbers[CHOSEN_CHANGE]:
                _consider(flat, level, state, control, memory, size, kind, change)


@inner
def _consider(
    flat: Flat,
    level: Level,
    state: State,
    control: Control,
    memory: Memory,
    size: int,
    kind: int,
    change: float,
) -> None:
    numbers, forbidden = memory.numbers, False
    for i in range(size):
        forbidden |= memory.forbidden_until[state.moved_to[i]] > control.record.counts[STEPS]
    if forbidden:  # unless it gives the best solution yet
        cost, violation = peek(flat, level, state, size)
        best_cost, least = control.record.best[COST], control.record.best[VIOLATION]
        if not (violation < least or (not violation and cost < best_cost - control.noise)):
            return
    numbers[TIES] = numbers[TIES] + 1 if change == numbers[CHOSEN_CHANGE] else 1
    if below(control.random, int(numbers[TIES])) == 0:
        numbers[CHOSEN_SIZE], numbers[CHOSEN_KIND], numbers[CHOSEN_CHANGE] = size, kind, change
        for i in range(size):
            memory.chosen[i], memory.chosen_to[i] = state.moved[i], state.moved_to[i]


@inlined
def _last_effect(memory: Memory, slot: int) -> int:
    start, node, _ = memory.sparse.entries
    last = 0
    for e in range(start[slot], start[slot + 1]):
        last = max(last, memory.affected_at[node[e]])
    return last


@inner
def _note_effects(flat: Flat, level: Level, state: State, memory: Memory, step: int) -> None:
    """A move's effect changes with a constraint that it reaches, or an argument of a node it does."""
    start, node, _ = memory.sparse.edges
    for depth in range(len(state.tops)):
        for q in range(level.floors[depth], state.tops[depth]):
            k = state.queue[q]
            if state.fresh[k] != state.value[k]:
                if k > flat.objective:
                    _affect(memory, k, step)
                for e in range(start[k], start[k + 1]):
                    if memory.sparse.computed[node[e]]:
                        _affect(memory, node[e], step)


@inlined
def _affect(memory: Memory, first: int, step: int) -> None:
    """Mark the node and all that lead to it."""
    start, node, _ = memory.arguments
    memory.stack[0], size = first, 1 if memory.affected_at[first] < step else 0
    memory.affected_at[first] = step
    while size:
        size -= 1
        k = memory.stack[size]
        for e in range(start[k], start[k + 1]):
            if memory.affected_at[node[e]] < step:
                memory.affected_at[node[e]], memory.stack[size] = step, node[e]
                size += 1


@inner
def _react(moves: Moves, state: State, control: Control, memory: Memory) -> None:
    """Lengthen the tenure on coming back to a recent solution, and otherwise let it shrink."""
    key = np.uint64(0)
    for slot in state.slot:
        key = (key ^ np.uint64(slot)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    place, tenure = key % np.uint64(len(memory.seen)), memory.numbers[TENURE]
    tenure = tenure * 1.1 + 1 if memory.seen[place] == key else tenure * 0.99
    memory.numbers[TENURE], memory.seen[place] = min(max(tenure, 2.0), 2 + len(moves.free)), key
