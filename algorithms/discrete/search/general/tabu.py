"""The kernel of tabu search with weighted constraints, after Nonobe and Ibaraki.

Each step scans the shifts (moves of one variable), samples larger moves, and makes the best of
them, even if that is for the worse. A slot (one value of one variable) that is left becomes tabu:
it may not be taken again for a number of steps, the tenure.

A move's change is that of the cost plus the weighted misses of the hard constraints. control.py
adapts those weights, and explains knapsacks and their firmness.

`flat` is the model's graph as arrays, `level` holds the tables by which the evaluator costs a move,
and `state` is the present solution with its nodes' values. A move's kind is its shape, such as a
swap (moves.py lists them), and its size is the number of variables that it changes. A miss is the
amount by which a constraint is broken.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.evaluator import (
    VIOLATION,
    State,
    commit,
    discard,
    peek,
    shift_change,
    try_move,
)
from algorithms.discrete.evaluation.flat import FlatGraph
from algorithms.discrete.evaluation.levels import Level
from algorithms.discrete.evaluation.limits import miss
from algorithms.discrete.evaluation.links import Indices, Integers
from algorithms.discrete.search.draws import random_below
from algorithms.discrete.search.general.control import (
    EMPTY_DRAW_EFFORT,
    Control,
    after_commit,
    remix,
    reprice,
    reweigh,
)
from algorithms.discrete.search.general.known_shifts import (
    KnownShifts,
    forget_all,
    is_up_to_date,
    leaving_changed_at,
    mark_affected,
    mark_effects_of_move,
    no_known_shifts,
)
from algorithms.discrete.search.moves import (
    IS_PERMUTATION,
    SHIFT,
    Moves,
    pick_kind,
    propose,
)
from algorithms.discrete.search.record import BEST_COST, BEST_VIOLATION, EVALUATIONS, TABU_STEPS
from algorithms.jit.decorators import inlined, inner, kernel, uniform

# The places in `Memory.integers`.
_LAST_SCANNED = 0  # the place in `moves.free` where the scan of shifts has got to
_CHOSEN_SIZE = 1  # of the step's best move so far; 0 if there is none
_CHOSEN_KIND = 2
_TIES = 3  # how many moves have been as good as that one

# The places in `Memory.reals`.
_CHOSEN_CHANGE = 0
_TENURE = 1
_RELIEF = 2  # when this has grown to 1, the constraints that are kept lose weight

_REMEMBERED_SOLUTIONS = 4093
"""The size of the hash table `Memory.recent`, which is a prime."""
# How often the knapsacks' prices move, and the size of each such change.
_STEPS_PER_REPRICING, _PRICE_RATE = 4, 0.005


class Memory(NamedTuple):
    """What tabu search carries from one step to the next."""

    known: KnownShifts
    tabu_until: Integers
    """By slot: the first step at which it may be taken again."""
    chosen_variable: Indices
    chosen_slot: Indices
    """The step's best move so far."""
    recent: NDArray[np.uint64]
    """A hash table of recent solutions."""
    integers: Integers
    reals: Vector
    """Single numbers, in arrays so that a kernel can set them. Their places are named above."""
    shifts: int
    """A step scans no further variable once it has looked at this many shifts."""
    samples: int
    """How many larger moves a step draws."""


def new_memory(flat: FlatGraph, sparse: Level, shifts: int, samples: int) -> Memory:
    """Return the memory for a new search on a graph, given the tables of its sparse level."""
    variables = len(flat.variable_node)
    return Memory(
        known=no_known_shifts(flat, sparse),
        tabu_until=np.zeros(len(flat.slot_value), np.int64),
        chosen_variable=np.zeros(variables, np.uint32),
        chosen_slot=np.zeros(variables, np.uint32),
        recent=np.zeros(_REMEMBERED_SOLUTIONS, np.uint64),
        integers=np.zeros(4, np.int64),
        reals=np.zeros(3),
        shifts=shifts,
        samples=min(samples, variables**2 // 2),
    )


@kernel
def search(
    flat: FlatGraph,
    level: Level,
    moves: Moves,
    state: State,
    control: Control,
    memory: Memory,
    firmness: float,
    until: int,
) -> bool:
    """Take steps up to evaluation `until`.

    Return True, earlier, at a new best solution that cannot wait to be reported, because it may
    end the run or lower the bound on a cost that is a maximum (bottleneck.py). Any other new best
    is only written into the record.
    """
    counts = control.record.counts
    while counts[EVALUATIONS] < until:
        counts[TABU_STEPS] += 1
        step = counts[TABU_STEPS]

        memory.integers[_CHOSEN_SIZE] = 0
        memory.reals[_CHOSEN_CHANGE] = np.inf
        _scan_shifts(flat, level, moves, state, control, memory)
        _sample_larger_moves(flat, level, moves, state, control, memory)
        counts[EVALUATIONS] += 1
        if not memory.integers[_CHOSEN_SIZE]:
            continue

        change = _make_chosen_move(flat, level, state, control, memory, step)
        _adapt_tenure(moves, state, memory)
        urgent = after_commit(flat, state, control, memory.integers[_CHOSEN_KIND], change)
        if change >= 0:  # it was at a local optimum of the weighted sum
            _review_weights(flat, state, control, memory, step)
        if firmness < 1 and step % _STEPS_PER_REPRICING == 0:
            reprice(flat, state, control, firmness, _PRICE_RATE)
            forget_all(memory.known, step)
        if urgent:
            return True
    return False


@inner
def _scan_shifts(
    flat: FlatGraph, level: Level, moves: Moves, state: State, control: Control, memory: Memory
) -> None:
    """Consider all shifts, or on a large model those of the next few variables."""
    known, counts = memory.known, control.record.counts
    step = counts[TABU_STEPS]
    scanned = 0
    for _ in range(len(moves.free)):
        if scanned >= memory.shifts:
            break
        place = (memory.integers[_LAST_SCANNED] + 1) % len(moves.free)
        memory.integers[_LAST_SCANNED] = place
        variable = moves.free[place]
        if moves.group[variable, IS_PERMUTATION]:
            continue
        leaving_changed = leaving_changed_at(known, variable, state.slot[variable])
        for slot in range(flat.first_slot[variable], flat.first_slot[variable + 1]):
            if slot == state.slot[variable]:
                continue
            scanned += 1
            if not is_up_to_date(known, slot, leaving_changed):
                known.change[slot] = shift_change(flat, level, state, variable, slot)
                known.known_at[slot] = step
                counts[EVALUATIONS] += 1
            if known.change[slot] <= memory.reals[_CHOSEN_CHANGE]:
                state.move_variable[0] = variable
                state.move_slot[0] = slot
                _choose_if_allowed(
                    flat, level, state, control, memory, 1, SHIFT, known.change[slot]
                )


@inner
def _sample_larger_moves(
    flat: FlatGraph, level: Level, moves: Moves, state: State, control: Control, memory: Memory
) -> None:
    total_share = control.cumulative_shares[len(control.cumulative_shares) - 1]
    if not total_share:  # the model allows only shifts
        return
    for _ in range(memory.samples):
        kind = pick_kind(control.cumulative_shares, control.random)
        size = propose(flat, moves, state, control.random, kind)
        if not size:
            control.effort[kind] += EMPTY_DRAW_EFFORT
            continue
        control.effort[kind] += 1 + size
        change = try_move(flat, level, state, size)
        discard(flat, level, state)
        control.record.counts[EVALUATIONS] += 1
        if change <= memory.reals[_CHOSEN_CHANGE]:
            _choose_if_allowed(flat, level, state, control, memory, size, kind, change)


@inner
def _choose_if_allowed(
    flat: FlatGraph,
    level: Level,
    state: State,
    control: Control,
    memory: Memory,
    size: int,
    kind: int,
    change: float,
) -> None:
    """Choose the move in `state`, which is no worse than the one chosen so far, if it is allowed."""
    is_tabu = False
    for i in range(size):
        is_tabu |= memory.tabu_until[state.move_slot[i]] > control.record.counts[TABU_STEPS]
    if is_tabu and not _gives_best_yet(flat, level, state, control, size):
        return
    if change == memory.reals[_CHOSEN_CHANGE]:
        memory.integers[_TIES] += 1
    else:
        memory.integers[_TIES] = 1
    if random_below(control.random, memory.integers[_TIES]) == 0:  # each of the ties is as likely
        memory.integers[_CHOSEN_SIZE] = size
        memory.integers[_CHOSEN_KIND] = kind
        memory.reals[_CHOSEN_CHANGE] = change
        for i in range(size):
            memory.chosen_variable[i] = state.move_variable[i]
            memory.chosen_slot[i] = state.move_slot[i]


@inlined
def _gives_best_yet(
    flat: FlatGraph, level: Level, state: State, control: Control, size: int
) -> bool:
    cost, violation = peek(flat, level, state, size)
    best = control.record.best
    if violation < best[BEST_VIOLATION]:
        return True
    return not violation and cost < best[BEST_COST] - control.noise


@inlined
def _make_chosen_move(
    flat: FlatGraph, level: Level, state: State, control: Control, memory: Memory, step: int
) -> float:
    """Make the move, with the slots that it leaves becoming tabu. Return its change."""
    size = memory.integers[_CHOSEN_SIZE]
    for i in range(size):
        variable = memory.chosen_variable[i]
        state.move_variable[i] = variable
        state.move_slot[i] = memory.chosen_slot[i]
        memory.known.moved_at[variable] = step
        tenure = memory.reals[_TENURE] * (0.5 + uniform(control.random))
        memory.tabu_until[state.slot[variable]] = step + 1 + int(tenure)
    change = try_move(flat, level, state, size)
    mark_effects_of_move(flat, level, state, memory.known, step)
    commit(flat, level, state, size)
    return change


@inner
def _adapt_tenure(moves: Moves, state: State, memory: Memory) -> None:
    """Lengthen the tenure on coming back to a recent solution, and otherwise let it shrink."""
    key = _hash_of(state.slot)
    place = key % np.uint64(len(memory.recent))
    came_back = memory.recent[place] == key
    tenure = memory.reals[_TENURE]
    tenure = tenure * 1.1 + 1 if came_back else tenure * 0.99
    memory.reals[_TENURE] = min(max(tenure, 2.0), 2 + len(moves.free))
    memory.recent[place] = key


@inlined
def _hash_of(slots: Indices) -> np.uint64:
    """Return a hash of a solution. The factor is 2**64 over the golden ratio, which mixes bits well."""
    key = np.uint64(0)
    for slot in slots:
        key = (key ^ np.uint64(slot)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    return key


@inner
def _review_weights(
    flat: FlatGraph, state: State, control: Control, memory: Memory, step: int
) -> None:
    """Give the broken constraints more weight, and now and then the others less.

    The second is rarer, because it puts every known shift out of date.
    """
    if state.totals[VIOLATION]:
        reweigh(flat, state, control, 1.05, 1.0)
        for node in range(flat.first_hard, len(state.value)):
            if miss(state.limits, node - flat.objective, state.value[node]):
                mark_affected(memory.known, node, step)
        # Good solutions fill their knapsacks, so there the search should keep crossing the limits.
        memory.reals[_RELIEF] += 0.2 if len(control.knapsacks) else 0.02
    else:
        memory.reals[_RELIEF] += 1
    if memory.reals[_RELIEF] >= 1:
        reweigh(flat, state, control, 1.0, 0.95)
        forget_all(memory.known, step)
        memory.reals[_RELIEF] = 0
    remix(control)
