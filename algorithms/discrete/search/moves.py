"""Random moves that make sense for any model, from the shapes of its arrays of variables.

A slot is one value of one variable. A group is an array of variables, whose last axis makes its
rows. A move stays within one group, and most moves pass values from one variable to another.

A move is written into the evaluator's state one variable at a time. Its size is the number of
variables that change, and becomes -1 once a variable is given a value outside its domain.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.evaluator import State
from algorithms.discrete.evaluation.flat import FlatGraph
from algorithms.discrete.evaluation.links import Flags, Indices, Integers
from algorithms.discrete.modelling.model import Model
from algorithms.discrete.search.draws import RandomState, random_below
from algorithms.jit.decorators import inlined, uniform

# The kinds of move.
SHIFT = 0  # one variable takes another value
SWAP = 1  # two variables exchange values
EJECT = 2  # one takes a second's value, and the second takes a third's or a random one
REVERSE = 3  # a stretch of a row turns round
ROTATE = 4  # a stretch of a row moves along, and what falls off one end comes in at the other
BLOCK_SWAP = 5  # a stretch changes places with the same columns of another row
BLOCK_SET = 6  # a stretch takes one value throughout
ROW_SWAP = 7  # two stretches of one row change places
NUMBER_OF_KINDS = 8

# The columns of `Moves.group`, which are the fields of `_Layout`.
_FIRST, _SIZE, _WIDTH, IS_PERMUTATION = range(4)
_LONGEST_BLOCK = 7
"""The usual limit on the length of a stretch. `_move_stretch` has two exceptions."""
_IMPOSSIBLE = -1
"""The size of a move that gives a variable a value outside its domain."""


class Moves(NamedTuple):
    """What the kernels need to know of a model in order to draw moves."""

    free: Indices
    """The variables that have more than one value."""
    group: Indices
    """By variable: the layout of its group."""
    rank: Indices
    """By slot: its value's place among all the values of its group."""
    slot_by_rank: NDArray[np.int32]
    offset: Integers
    """`slot_by_rank[offset[j] + rank]` is variable j's slot for that value, or -1 if it has none."""
    possible: Flags
    """By kind of move: whether any group allows it."""


class _Layout(NamedTuple):
    first: int
    """The group's first variable."""
    size: int
    width: int
    """The length of a row."""
    is_permutation: bool


def build_moves(model: Model, flat: FlatGraph) -> Moves:
    """Return the tables for drawing moves on a model, whose graph is `flat`."""
    first_slot = flat.first_slot.astype(np.int64)
    domain_sizes = np.diff(first_slot)
    group = np.empty((len(domain_sizes), len(_Layout._fields)), np.uint32)
    rank = np.empty(len(flat.slot_value), np.uint32)
    values_in_group = np.empty(len(domain_sizes), np.int64)
    possible = np.zeros(NUMBER_OF_KINDS, bool)
    for layout in _layouts(model):
        variables = slice(layout.first, layout.first + layout.size)
        slots = slice(first_slot[variables.start], first_slot[variables.stop])
        group[variables] = layout
        values, rank[slots] = np.unique(flat.slot_value[slots], return_inverse=True)
        values_in_group[variables] = len(values)
        possible[_kinds_for(layout)] = True
    offset = np.cumsum(values_in_group) - values_in_group
    slot_by_rank = np.full(values_in_group.sum(), -1, np.int32)
    slot_by_rank[np.repeat(offset, domain_sizes) + rank] = np.arange(len(rank))
    free = np.flatnonzero(domain_sizes > 1).astype(np.uint32)
    return Moves(free, group, rank, slot_by_rank, offset, possible)


def _layouts(model: Model) -> list[_Layout]:
    """Return the groups. Single variables made one after another with one domain count as an array."""
    layouts: list[_Layout] = []
    domains = model.graph.domains
    follows_single = False
    for _, first, shape, is_permutation in model.groups:
        is_single = shape == ()
        if is_single and follows_single and domains[first] == domains[first - 1]:
            size = layouts[-1].size + 1
            layouts[-1] = layouts[-1]._replace(size=size, width=size)
        elif is_single:
            layouts.append(_Layout(first, size=1, width=1, is_permutation=False))
        elif 0 not in shape:
            layouts.append(_Layout(first, math.prod(shape), shape[-1], is_permutation))
        follows_single = is_single
    return layouts


def _kinds_for(layout: _Layout) -> list[int]:
    kinds = [REVERSE, ROTATE] if layout.is_permutation else [SHIFT]
    if layout.size > 1:
        kinds += [SWAP, EJECT]
    if 1 < layout.width < layout.size:
        kinds += [BLOCK_SWAP, BLOCK_SET, ROW_SWAP, ROTATE]
    return kinds


@inlined
def pick_kind(cumulative_shares: Vector, random: RandomState) -> int:
    """Return a kind of move, drawn in proportion to its share."""
    draw = uniform(random) * cumulative_shares[len(cumulative_shares) - 1]
    kind = 0
    for cumulative in cumulative_shares:
        kind += 1 if cumulative <= draw else 0
    return kind


@inlined
def propose(flat: FlatGraph, moves: Moves, state: State, random: RandomState, kind: int) -> int:
    """Write a random move of this kind into `state`. Return its size, or 0 if it came to nothing."""
    variable = np.int64(moves.free[random_below(random, len(moves.free))])
    if moves.group[variable, IS_PERMUTATION] and (kind == SHIFT or kind == BLOCK_SET):
        return 0
    if kind == SHIFT:
        state.move_variable[0] = variable
        state.move_slot[0] = _other_slot(flat, state, random, variable)
        return 1
    other = _any_in_group(moves, random, variable)
    if kind == SWAP:
        size = _exchange(moves, state, 0, variable, other)
    elif kind == EJECT:
        size = _eject(flat, moves, state, random, variable, other)
    else:
        size = _move_stretch(flat, moves, state, random, kind, variable, other)
    return 0 if size == _IMPOSSIBLE else size


@inlined
def _eject(
    flat: FlatGraph, moves: Moves, state: State, random: RandomState, first: int, second: int
) -> int:
    third = _any_in_group(moves, random, first)
    if first == second or first == third or second == third:
        return 0
    size = _copy_value(moves, state, 0, first, second)
    if moves.group[first, IS_PERMUTATION] or uniform(random) < 0.5:
        size = _copy_value(moves, state, size, second, third)
        return _copy_value(moves, state, size, third, first)
    return _assign(moves, state, size, second, _other_slot(flat, state, random, second))


@inlined
def _move_stretch(
    flat: FlatGraph,
    moves: Moves,
    state: State,
    random: RandomState,
    kind: int,
    start: int,
    other: int,
) -> int:
    """Write a move of the stretch of a row that begins at `start`. `other` is any of its group."""
    first = np.int64(moves.group[start, _FIRST])
    width = np.int64(moves.group[start, _WIDTH])
    column = (start - first) % width
    room = width - column
    length = min(1 + random_below(random, _LONGEST_BLOCK), room)

    if kind == BLOCK_SET:
        return _fill(moves, state, start, length, _other_slot(flat, state, random, start))
    if kind == BLOCK_SWAP or kind == ROW_SWAP:
        if kind == BLOCK_SWAP:
            other += int(column - (other - first) % width)  # the same column of its row
            if uniform(random) < 0.1:  # now and then, a stretch of any length
                length = 1 + random_below(random, room)
        else:
            length = min(1 + length // 2, room)
            other = start - column + random_below(random, width - length + 1)
        return _exchange_stretches(moves, state, start, other, length)

    turn = 1
    if width == moves.group[start, _SIZE]:  # in a group of one row, go all the way to `other`
        length = abs(other - start) + 1
        start = min(start, other)
        turn += random_below(random, 3)
    if random_below(random, 2) == 0:
        turn = -turn
    return _reorder(moves, state, kind, start, length, turn)


@inlined
def _fill(moves: Moves, state: State, start: int, length: int, like_slot: int) -> int:
    size = 0
    for i in range(length):
        size = _assign(moves, state, size, start + i, like_slot)
    return size


@inlined
def _exchange_stretches(moves: Moves, state: State, start: int, other: int, length: int) -> int:
    size = 0
    if abs(other - start) >= length:  # they do not overlap
        for i in range(length):
            size = _exchange(moves, state, size, start + i, other + i)
    return size


@inlined
def _reorder(moves: Moves, state: State, kind: int, start: int, length: int, turn: int) -> int:
    """Reverse the stretch if `kind` is REVERSE, and otherwise rotate it by `turn` places."""
    size = 0
    for i in range(length):
        source = length - 1 - i if kind == REVERSE else (i + turn) % length
        size = _copy_value(moves, state, size, start + i, start + source)
    return size


@inlined
def _any_in_group(moves: Moves, random: RandomState, variable: int) -> int:
    first = np.int64(moves.group[variable, _FIRST])
    return first + random_below(random, np.int64(moves.group[variable, _SIZE]))


@inlined
def _other_slot(flat: FlatGraph, state: State, random: RandomState, variable: int) -> int:
    """Return a random slot of the variable: not its present one, unless it has no other."""
    first = np.int64(flat.first_slot[variable])
    count = np.int64(flat.first_slot[variable + 1]) - first
    slot = first + random_below(random, count - 1)
    return slot + 1 if slot >= state.slot[variable] and count > 1 else slot


@inlined
def _exchange(moves: Moves, state: State, size: int, a: int, b: int) -> int:
    size = _copy_value(moves, state, size, a, b)
    return _copy_value(moves, state, size, b, a)


@inlined
def _copy_value(moves: Moves, state: State, size: int, variable: int, source: int) -> int:
    """Add to the move that `variable` takes the present value of the variable `source`."""
    return _assign(moves, state, size, variable, np.int64(state.slot[source]))


@inlined
def _assign(moves: Moves, state: State, size: int, variable: int, like_slot: int) -> int:
    """Add to a move of `size` that `variable` takes the value of `like_slot`. Return the new size."""
    slot = moves.slot_by_rank[np.uint64(moves.offset[variable] + moves.rank[like_slot])]
    if size == _IMPOSSIBLE or slot < 0:
        return _IMPOSSIBLE
    state.move_variable[size] = variable
    state.move_slot[size] = slot
    return size + 1 if slot != state.slot[variable] else size
