"""Random moves that make sense for any model, from the shapes of its arrays of variables."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.evaluator import State
from algorithms.discrete.evaluation.flat import Flat, Indices
from algorithms.discrete.modelling.model import Model
from algorithms.jit.decorators import inlined, uniform

SHIFT, SWAP, EJECT, REVERSE, ROTATE, BLOCK_SWAP, BLOCK_SET, ROW_SWAP = KINDS = range(8)
FIRST, SIZE, WIDTH, PERMUTATION = range(4)
_LONGEST_BLOCK = 7


class Moves(NamedTuple):
    free: Indices
    """The variables with more than one value."""
    group: Indices
    """By variable: its group's FIRST variable, SIZE, row WIDTH, and whether it is a PERMUTATION."""
    code: Indices
    """By slot: its value's place among all the values of its group."""
    slot_of: NDArray[np.int32]
    offset: NDArray[np.int64]
    """`slot_of[offset[j] + code]` is variable j's slot for that value, or -1."""
    possible: NDArray[np.bool_]
    """By kind."""


def build_moves(model: Model, flat: Flat) -> Moves:
    first_slot = flat.first_slot.astype(np.int64)
    sizes, possible = np.diff(first_slot), np.zeros(len(KINDS), bool)
    group, code = np.empty((len(sizes), 4), np.uint32), np.empty(len(flat.slots), np.uint32)
    codes = np.empty(len(sizes), np.int64)
    for first, size, width, is_permutation in _groups(model):
        own, slots = slice(first, first + size), slice(first_slot[first], first_slot[first + size])
        group[own] = first, size, width, is_permutation
        values, code[slots] = np.unique(flat.slots[slots], return_inverse=True)
        codes[own] = len(values)
        possible[[SWAP, EJECT]] |= size > 1
        possible[[REVERSE, ROTATE] if is_permutation else SHIFT] = True
        possible[[BLOCK_SWAP, BLOCK_SET, ROW_SWAP, ROTATE]] |= 1 < width < size
    offset = np.cumsum(codes) - codes
    slot_of = np.full(codes.sum(), -1, np.int32)
    slot_of[np.repeat(offset, sizes) + code] = np.arange(len(code))
    return Moves(
        np.flatnonzero(sizes > 1).astype(np.uint32), group, code, slot_of, offset, possible
    )


def _groups(model: Model) -> list[tuple[int, int, int, bool]]:
    """Single variables made in a row with one domain are as good as an array."""
    found: list[tuple[int, int, int, bool]] = []
    domains, joinable = model.graph.domains, False
    for _, first, shape, is_permutation in model.groups:
        if not shape and joinable and domains[first] == domains[first - 1]:
            found[-1] = found[-1][0], found[-1][1] + 1, found[-1][1] + 1, False
        elif size := int(np.prod(shape)):
            found.append((first, size, shape[-1] if shape else 1, is_permutation))
        joinable = not shape
    return found


@inlined
def below(random: NDArray[np.uint64], count: int) -> int:
    return int(uniform(random) * count)


@inlined
def pick_kind(shares: Vector, random: NDArray[np.uint64]) -> int:
    draw, kind = uniform(random) * shares[len(shares) - 1], 0
    for cumulative in shares:
        kind += cumulative <= draw
    return kind


@inlined
def propose(flat: Flat, moves: Moves, state: State, random: NDArray[np.uint64], kind: int) -> int:
    """Write a random move of this kind into `state`. Returns its size; 0 if it came to nothing."""
    j = np.int64(moves.free[below(random, len(moves.free))])
    first, count, width = (
        np.int64(moves.group[j, FIRST]),
        np.int64(moves.group[j, SIZE]),
        np.int64(moves.group[j, WIDTH]),
    )
    if moves.group[j, PERMUTATION] and kind in (SHIFT, BLOCK_SET):
        return 0
    if kind == SHIFT:
        state.moved[0], state.moved_to[0] = j, _other_slot(flat, state, random, j)
        return 1
    other = first + below(random, count)
    if kind == EJECT:  # j takes another's value, and that one a third's or any
        third = first + below(random, count)
        if j == other or j == third or other == third:
            return 0
        size = _copy(moves, state, 0, j, other)
        if moves.group[j, PERMUTATION] or uniform(random) < 0.5:
            return max(0, _copy(moves, state, _copy(moves, state, size, other, third), third, j))
        return max(0, _give(moves, state, size, other, _other_slot(flat, state, random, other)))
    if kind == SWAP:
        return max(0, _copy(moves, state, _copy(moves, state, 0, j, other), other, j))

    column, size = (j - first) % width, 0
    length = min(1 + below(random, _LONGEST_BLOCK), width - column)
    if kind == BLOCK_SET:
        slot = _other_slot(flat, state, random, j)
        for i in range(length):
            size = _give(moves, state, size, j + i, slot)
    elif kind in (
        BLOCK_SWAP,
        ROW_SWAP,
    ):  # with the same columns of another row, or elsewhere in this one
        if kind == BLOCK_SWAP:
            other += column - (other - first) % width
            if uniform(random) < 0.1:
                length = 1 + below(random, width - column)
        else:
            length = min(1 + length // 2, width - column)
            other = j - column + below(random, width - length + 1)
        for i in range(length if abs(other - j) >= length else 0):
            size = _copy(
                moves, state, _copy(moves, state, size, j + i, other + i), other + i, j + i
            )
    else:  # a stretch of the row turns round, or moves along by up to three places
        if width == count:
            j, length = min(j, other), abs(other - j) + 1
        turn = (
            (1 + below(random, 3)) * (2 * below(random, 2) - 1)
            if width == count
            else 2 * below(random, 2) - 1
        )
        for i in range(length):
            size = _copy(
                moves,
                state,
                size,
                j + i,
                j + (length - 1 - i if kind == REVERSE else (i + turn) % length),
            )
    return max(0, size)


@inlined
def _other_slot(flat: Flat, state: State, random: NDArray[np.uint64], j: int) -> int:
    first, count = (
        np.int64(flat.first_slot[j]),
        np.int64(flat.first_slot[j + 1] - flat.first_slot[j]),
    )
    slot = first + below(random, count - 1)
    return slot + (slot >= state.slot[j] and count > 1)


@inlined
def _copy(moves: Moves, state: State, size: int, j: int, source: int) -> int:
    return _give(moves, state, size, j, np.int64(state.slot[source]))


@inlined
def _give(moves: Moves, state: State, size: int, j: int, like: int) -> int:
    """Add to the move that j takes the value of slot `like`. The size is -1 once one cannot."""
    slot = moves.slot_of[np.uint64(moves.offset[j] + moves.code[like])]
    if size < 0 or slot < 0:
        return -1
    state.moved[size], state.moved_to[size] = j, slot
    return size + (slot != state.slot[j])
