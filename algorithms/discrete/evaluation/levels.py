"""Prepares the paper's five evaluators (section 3), which we call levels.

A slot is one value of one variable. When a variable moves to another slot, the evaluator takes the
old slot's entries off some nodes and adds the new slot's. The changes then spread along edges, up
to the objective and the constraints. The levels differ only in those entries and edges:

    EVAL       computes the whole graph, and needs neither.
    DIFF_EVAL  has one entry, for the variable's own node.
    TABLED     (DIFF_EVAL*) has entries for the outputs of E_j, the nodes that depend on that
               variable alone (eq. 30). Those nodes are tabled: a search never computes them.
    FOLDED     (DIFF_EVAL**) adds their effect straight to the sums above them (eq. 42).
    SPARSE     (DIFF_EVAL***) keeps only the entries that are not 0 (eq. 49).
"""

from typing import NamedTuple

import numpy as np

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.entries import tabulate_entries
from algorithms.discrete.evaluation.flat import FlatGraph
from algorithms.discrete.evaluation.links import (
    Flags,
    Indices,
    Integers,
    Links,
    group_links,
    sources_of,
)
from algorithms.discrete.modelling.operations import LINEAR
from algorithms.jit.decorators import jit

EVAL, DIFF_EVAL, TABLED, FOLDED, SPARSE = range(5)

# A node's owner is the one variable that it depends on, or one of these.
_NO_VARIABLE, _SEVERAL_VARIABLES = -1, -2
_MAX_ENTRIES = 300_000_000


class Level(NamedTuple):
    """The tables by which one of the evaluators works out a move."""

    number: int
    """Which evaluator it is, from EVAL to SPARSE."""
    entries: Links
    """By slot: the nodes that taking it adds to, and the amounts. They are the paper's a_ks."""
    edges: Links
    """By node: the nodes that use it, with its coefficient in a sum and otherwise 0."""
    computed: Flags
    """By node: whether it is worked out from its arguments, rather than added to."""
    depth: Indices
    """By node. Arguments are shallower than what uses them, and the constraints are deepest."""
    queue_start: Indices
    """By depth: where its part of the evaluator's queue starts. The last is the queue's length."""
    direct: Flags
    """By variable: whether its entries go straight to the objective and to distinct constraints."""


def build_level(flat: FlatGraph, number: int) -> Level:
    """Return the tables of the evaluator with this number. Raises InputError if they are too large."""
    nodes = len(flat.op)
    child, parent, factor = _edges_in_use(flat)
    owner = _owners(flat)
    tabled = owner >= 0 if number >= TABLED else np.isin(np.arange(nodes), flat.variable_node)

    # Each of these picks out some of the edges.
    leaving_table = tabled[child] & ~tabled[parent]
    folded = leaving_table & (flat.op[parent] == LINEAR) & (number >= FOLDED)
    spreading = ~tabled[parent] & (owner[child] != _NO_VARIABLE) & ~folded

    # A tabled node's value is added to the sums that it is folded into, and to its own node if
    # anything else reads that.
    still_read = np.unique(child[leaving_table & ~folded])
    output_from = np.append(child[folded], still_read)
    output_to = np.append(parent[folded], still_read)
    output_factor = np.append(factor[folded], np.ones(len(still_read)))
    outputs = group_links(nodes, output_from, output_to, output_factor)
    if number < SPARSE:
        _check_size(flat, owner[output_from])
    members = np.flatnonzero(tabled)
    regions = group_links(len(flat.variable_node), owner[members], members, np.zeros(len(members)))
    entries = Links(*tabulate_entries(flat, regions, outputs, number == SPARSE))

    edges = group_links(nodes, child[spreading], parent[spreading], factor[spreading])
    depth = _depths(edges, flat.objective)
    if number == EVAL:  # which also changes nodes that nothing uses; keep the constraints apart
        depth[flat.objective :] = depth.max() + 1
    # One spare place at each depth: the queue is written to before it is known to need it.
    queue_start = np.append(0, np.cumsum(np.bincount(depth) + 1)).astype(np.uint32)
    return Level(
        number=number,
        entries=entries,
        edges=edges,
        computed=(flat.op > LINEAR) & ~tabled,
        depth=depth,
        queue_start=queue_start,
        direct=_direct_variables(flat, entries) & (number != EVAL),
    )


def _edges_in_use(flat: FlatGraph) -> tuple[Integers, Integers, Vector]:
    """Return the child, parent and coefficient of each edge that some row depends on."""
    operations = np.flatnonzero(flat.op > LINEAR)
    with_two = operations[flat.left[operations] != flat.right[operations]]
    child = np.concatenate([flat.terms.target, flat.left[operations], flat.right[with_two]])
    parent = np.concatenate([sources_of(flat.terms), operations, with_two])
    factor = np.append(flat.terms.number, np.zeros(len(operations) + len(with_two)))
    in_use = _nodes_in_use(flat)[parent]
    return child[in_use].astype(np.int64), parent[in_use], factor[in_use]


def _check_size(flat: FlatGraph, output_owners: Integers) -> None:
    """Refuse tables that keep their zeros, if an entry for each output and slot is too many."""
    outputs_by_variable = np.bincount(output_owners, minlength=len(flat.variable_node))
    if outputs_by_variable @ np.diff(flat.first_slot) > _MAX_ENTRIES:
        raise InputError("this evaluator's full tables would not fit in memory; use diff-eval***")


@jit()
def _nodes_in_use(flat: FlatGraph) -> Flags:
    """Return whether the objective or a constraint depends on each node."""
    start, term, _ = flat.terms
    in_use = np.arange(len(flat.op)) >= flat.objective
    for node in range(len(flat.op) - 1, -1, -1):
        if not in_use[node]:
            continue
        if flat.op[node] > LINEAR:
            in_use[flat.left[node]] = True
            in_use[flat.right[node]] = True
        for e in range(start[node], start[node + 1]):
            in_use[term[e]] = True
    return in_use


@jit()
def _owners(flat: FlatGraph) -> Integers:
    """Return each node's owner (eq. 28). Rows count as having several, so they are never tabled."""
    start, term, _ = flat.terms
    owner = np.full(len(flat.op), _SEVERAL_VARIABLES)
    owner[: flat.objective] = _NO_VARIABLE
    for variable, node in enumerate(flat.variable_node):
        owner[node] = variable
    for node in range(flat.objective):
        if flat.op[node] > LINEAR:
            owner[node] = _joint_owner(owner[flat.left[node]], owner[flat.right[node]])
        for e in range(start[node], start[node + 1]):
            owner[node] = _joint_owner(owner[node], owner[term[e]])
    return owner


@jit()
def _joint_owner(a: int, b: int) -> int:
    if a == _NO_VARIABLE:
        return b
    if b == _NO_VARIABLE or a == b:
        return a
    return _SEVERAL_VARIABLES


@jit()
def _depths(edges: Links, objective: int) -> Indices:
    start, parent, _ = edges
    depth = np.zeros(len(start) - 1, np.uint32)
    for node in range(objective):
        for e in range(start[node], start[node + 1]):
            depth[parent[e]] = max(depth[parent[e]], depth[node] + 1)
    depth[objective:] = depth[objective:].max()
    return depth


@jit()
def _direct_variables(flat: FlatGraph, entries: Links) -> Flags:
    """Return whether each variable's entries are all for rows, with no constraint in two slots."""
    start, target, _ = entries
    direct = np.ones(len(flat.variable_node), np.bool_)
    last_variable = np.full(len(flat.op), -1)
    for variable in range(len(direct)):
        for e in range(start[flat.first_slot[variable]], start[flat.first_slot[variable + 1]]):
            node = target[e]
            is_repeat = node > flat.objective and last_variable[node] == variable
            if node < flat.objective or is_repeat:
                direct[variable] = False
            last_variable[node] = variable
    return direct
