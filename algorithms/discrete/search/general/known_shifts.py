"""Remembers what each shift would change, and knows which of those figures are still right.

A shift moves one variable to another slot (one value of one variable). A step of tabu search leaves
the effect of most shifts as it was, so only the others need to be evaluated again. A figure is
out of date if, since the step that worked it out,

- its variable has moved,
- a node that the old or the new slot adds to has been affected, or
- everything has been forgotten, as when many weights change.

A node is affected when adding to it may have another effect than before.

A node is a value in the model's graph, such as a sum or a constraint. A level is one of the
evaluator's sets of tables (levels.py). Its entries say what each slot adds to which nodes, and its
edges lead from a node to those that depend on it.
"""

from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.evaluator import State
from algorithms.discrete.evaluation.flat import FlatGraph
from algorithms.discrete.evaluation.levels import Level
from algorithms.discrete.evaluation.links import Flags, Indices, Integers, Links, reversed_links
from algorithms.jit.decorators import inlined, inner


class KnownShifts(NamedTuple):
    """The remembered figures. Each field that ends in `_at` holds the numbers of steps."""

    entries: Links
    edges: Links
    computed: Flags
    """The sparse level's tables. They say what a shift reads, whichever level evaluates it."""
    arguments: Links
    """The edges, reversed."""
    change: Vector
    known_at: Integers
    """By slot: what shifting to it changes, and when that was worked out."""
    affected_at: Integers
    """By node."""
    moved_at: Integers
    """By variable."""
    forgotten_at: Integers
    """One number: when everything was last forgotten."""
    stack: Indices
    """Room for `mark_affected`."""


def no_known_shifts(flat: FlatGraph, sparse: Level) -> KnownShifts:
    """Return an empty memory for a graph, given the tables of its sparse level."""
    nodes, slots = len(flat.op), len(flat.slot_value)
    return KnownShifts(
        entries=sparse.entries,
        edges=sparse.edges,
        computed=sparse.computed,
        arguments=reversed_links(sparse.edges),
        change=np.zeros(slots),
        known_at=np.zeros(slots, np.int64),
        affected_at=np.zeros(nodes, np.int64),
        moved_at=np.zeros(len(flat.variable_node), np.int64),
        forgotten_at=np.zeros(1, np.int64),
        stack=np.zeros(nodes, np.uint32),
    )


@inlined
def forget_all(known: KnownShifts, step: int) -> None:
    """Put every figure up to this step out of date."""
    known.forgotten_at[0] = step


@inlined
def leaving_changed_at(known: KnownShifts, variable: int, present_slot: int) -> int:
    """Return the last step that put all of a variable's shifts out of date."""
    return max(known.moved_at[variable], known.forgotten_at[0], _affected_at(known, present_slot))


@inlined
def is_up_to_date(known: KnownShifts, slot: int, leaving_changed: int) -> bool:
    """Return whether `known.change[slot]` is right, given `leaving_changed_at` for its variable."""
    known_at = known.known_at[slot]
    return known_at > leaving_changed and known_at > _affected_at(known, slot)


@inner
def mark_effects_of_move(
    flat: FlatGraph, level: Level, state: State, known: KnownShifts, step: int
) -> None:
    """Mark what the move being tried affects: constraints that change, and operations whose arguments do."""
    start, parent, _ = known.edges
    for depth in range(len(state.queue_end)):
        for place in range(level.queue_start[depth], state.queue_end[depth]):
            node = state.queue[place]
            if state.trial[node] == state.value[node]:
                continue
            if node > flat.objective:
                mark_affected(known, node, step)
            for e in range(start[node], start[node + 1]):
                if known.computed[parent[e]]:
                    mark_affected(known, parent[e], step)


@inlined
def mark_affected(known: KnownShifts, top: int, step: int) -> None:
    """Mark the node `top`, and all the nodes that lead to it, as affected at this step."""
    if known.affected_at[top] == step:
        return
    start, argument, _ = known.arguments
    known.affected_at[top] = step
    known.stack[0] = top
    waiting = 1
    while waiting:
        waiting -= 1
        node = known.stack[waiting]
        for e in range(start[node], start[node + 1]):
            if known.affected_at[argument[e]] < step:
                known.affected_at[argument[e]] = step
                known.stack[waiting] = argument[e]
                waiting += 1


@inlined
def _affected_at(known: KnownShifts, slot: int) -> int:
    """Return the last step that affected any node that the slot adds to."""
    start, target, _ = known.entries
    last = 0
    for e in range(start[slot], start[slot + 1]):
        last = max(last, known.affected_at[target[e]])
    return last
