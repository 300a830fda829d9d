"""Preprocessing for the paper's evaluators (section 3).

They differ only in data: which nodes a change of one variable's value sets directly, and along
which edges changes then spread.

1, DIFF_EVAL     sets the variable's own node.
2, DIFF_EVAL*    sets the outputs of E_j, the nodes that depend on that variable alone (eq. 30).
3, DIFF_EVAL**   also adds their effect straight to the sums above them (eq. 42).
4, DIFF_EVAL***  keeps only the entries that are not 0 (eq. 49).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.errors import InputError
from algorithms.discrete.evaluation.flat import Flat, Indices, Links, compute, links
from algorithms.discrete.modelling.graph import LINEAR
from algorithms.jit.decorators import jit

_NONE, _SEVERAL = -1, -2
_MAX_ENTRIES = 300_000_000


class Level(NamedTuple):
    number: int
    entries: Links
    """By slot: the paper's a_ks."""
    edges: Links
    """By node: those that use it. The number is its coefficient in a sum, and otherwise 0."""
    computed: NDArray[np.bool_]
    """Whether a node is worked out from its arguments, rather than added to."""
    depth: Indices
    """Arguments are shallower than what uses them. The constraints come last."""
    floors: Indices
    """Where each depth's part of the queue starts."""
    direct: NDArray[np.bool_]
    """By variable: its entries are the objective's and constraints', no constraint in two slots."""


def build_level(flat: Flat, number: int) -> Level:
    count = len(flat.op)
    binary = np.flatnonzero(flat.op > LINEAR)
    twice = binary[flat.a[binary] != flat.b[binary]]
    sums = np.repeat(np.arange(count), np.diff(flat.terms.start).astype(np.int64))
    child = np.concatenate([flat.terms.node, flat.a[binary], flat.b[twice]]).astype(np.int64)
    parent = np.concatenate([sums, binary, twice])
    factor = np.append(flat.terms.number, np.zeros(len(binary) + len(twice)))

    used = _used(flat)[parent]
    child, parent, factor = child[used], parent[used], factor[used]

    owner = _owners(flat)
    tabled = owner >= 0
    if number <= 1:
        tabled = np.isin(np.arange(count), flat.variable)
    leaving = tabled[child] & ~tabled[parent]
    folded = leaving & (flat.op[parent] == LINEAR) & (number >= 3)
    spreading = ~tabled[parent] & (owner[child] != _NONE) & ~folded
    # What a tabled node's value is added to: sums, and itself if other nodes read it.
    read = np.unique(child[leaving & ~folded])
    targets = np.append(child[folded], read), np.append(parent[folded], read)
    outputs = links(count, *targets, np.append(factor[folded], np.ones(len(read))))
    members = np.flatnonzero(tabled)
    regions = links(len(flat.variable), owner[members], members, np.zeros(len(members)))
    if number < 4:
        widths = np.bincount(owner[targets[0]], minlength=len(flat.variable))
        if widths @ np.diff(flat.first_slot) > _MAX_ENTRIES:
            raise InputError(
                "this evaluator's full tables would not fit in memory; use diff-eval***"
            )
    edges = links(count, child[spreading], parent[spreading], factor[spreading])
    depth = _depths(edges, flat.objective)
    if number == 0:  # EVAL also reaches nodes that nothing uses
        depth[flat.objective :] = depth.max() + 1
    # One spare place at each depth: the queue is written to before it is known to need it.
    floors = np.append(0, np.cumsum(np.bincount(depth) + 1)).astype(np.uint32)
    entries = Links(*_tabulate(flat, regions, outputs, number == 4))
    direct = _direct(flat, entries) & (number > 0)
    return Level(number, entries, edges, (flat.op > LINEAR) & ~tabled, depth, floors, direct)


@jit()
def _direct(flat: Flat, entries: Links) -> NDArray[np.bool_]:
    direct, last_met = np.ones(len(flat.variable), np.bool_), np.full(len(flat.op), -1)
    for j in range(len(direct)):
        for e in range(entries.start[flat.first_slot[j]], entries.start[flat.first_slot[j + 1]]):
            k = entries.node[e]
            direct[j] &= k == flat.objective or (k > flat.objective and last_met[k] != j)
            last_met[k] = j
    return direct


@jit()
def _used(flat: Flat) -> NDArray[np.bool_]:
    """Whether the objective or a constraint depends on each node."""
    used = np.arange(len(flat.op)) >= flat.objective
    for k in range(len(flat.op) - 1, -1, -1):
        if used[k] and flat.op[k] > LINEAR:
            used[flat.a[k]] = used[flat.b[k]] = True
        for e in range(flat.terms.start[k], flat.terms.start[k + 1] if used[k] else 0):
            used[flat.terms.node[e]] = True
    return used


@jit()
def _owners(flat: Flat) -> NDArray[np.int64]:
    """The one variable that each node depends on, if there is just one (eq. 28)."""
    owner = np.full(len(flat.op), _SEVERAL)
    owner[: flat.objective] = _NONE
    for j, k in enumerate(flat.variable):
        owner[k] = j
    for k in range(flat.objective):
        if flat.op[k] > LINEAR:
            owner[k] = _merge(owner[flat.a[k]], owner[flat.b[k]])
        for e in range(flat.terms.start[k], flat.terms.start[k + 1]):
            owner[k] = _merge(owner[k], owner[flat.terms.node[e]])
    return owner


@jit()
def _merge(a: int, b: int) -> int:
    return b if a == _NONE else a if b == _NONE or a == b else _SEVERAL


@jit()
def _depths(edges: Links, objective: int) -> Indices:
    depth = np.zeros(len(edges.start) - 1, np.uint32)
    for k in range(objective):
        for e in range(edges.start[k], edges.start[k + 1]):
            depth[edges.node[e]] = max(depth[edges.node[e]], depth[k] + 1)
    depth[objective:] = depth[objective:].max()
    return depth


@jit()
def _tabulate(
    flat: Flat, regions: Links, outputs: Links, sparse: bool
) -> tuple[Indices, Indices, NDArray[np.float64]]:
    values, usual, sums = np.zeros((3, len(flat.op)))
    for k, variable in enumerate(flat.variable):
        values[variable] = flat.slots[flat.first_slot[k]]
    for k in range(flat.objective):  # for the nodes that depend on no variable
        compute(flat, k, values)
    listed, touched = np.zeros(len(flat.op), np.bool_), np.empty(len(flat.op), np.uint32)
    start = np.zeros(len(flat.slots) + 1, np.uint32)
    nodes, numbers, size = np.empty(1024, np.uint32), np.empty(1024), 0
    for j, variable in enumerate(flat.variable):
        region = regions.node[regions.start[j] : regions.start[j + 1]]
        first, last = flat.first_slot[j] + 0, flat.first_slot[j + 1] - 1
        # Only differences matter, so entries count from a node's usual value: x != 3 is sparse too.
        samples = np.empty((3, len(region)))
        for row, slot in enumerate((first, (first + last) // 2, last)):
            values[variable] = flat.slots[slot]
            for i, k in enumerate(region):
                compute(flat, k, values)
                samples[row, i] = values[k]
        for i, k in enumerate(region):
            a, b, c = samples[0, i], samples[1, i], samples[2, i]
            usual[k] = (
                0.0
                if last - first < 2 or not sparse
                else a
                if a == b or a == c
                else b
                if b == c
                else 0.0
            )
        for slot in range(first, last + 1):
            values[variable], count = flat.slots[slot], 0
            for k in region:
                compute(flat, k, values)
                if values[k] != usual[k] or not sparse:
                    for e in range(outputs.start[k], outputs.start[k + 1]):
                        target = outputs.node[e]
                        sums[target] += outputs.number[e] * (values[k] - usual[k])
                        if not listed[target]:
                            listed[target], touched[count] = True, target
                            count += 1
            while size + count > len(nodes):
                nodes, numbers = np.concatenate((nodes, nodes)), np.concatenate((numbers, numbers))
            for target in touched[:count]:
                if sums[target] or not sparse:
                    nodes[size], numbers[size] = target, sums[target]
                    size += 1
                sums[target], listed[target] = 0.0, False
            start[slot + 1] = size
    return start, nodes[:size].copy(), numbers[:size].copy()
