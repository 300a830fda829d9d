"""A model's graph as flat arrays, so that one compiled evaluator serves every model.

Two terms are used throughout evaluation and search:

- A slot is one value of one variable, the paper's x_js. The slots of all variables are numbered in
  one sequence, and a solution is a slot for each variable.
- The rows are the objective, then the soft constraints, then the hard ones. Each is a sum, and is
  added after the graph's own nodes. So row r is node `objective + r`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.links import Indices, Integers, Links, group_links
from algorithms.discrete.modelling.graph import Graph
from algorithms.discrete.modelling.model import Constraint, Model
from algorithms.discrete.modelling.operations import CONSTANT, LINEAR, LOOKUP, VARIABLE, apply
from algorithms.jit.decorators import inlined, kernel

_TABLE_START, _TABLE_WIDTH = range(2)

_compiled_apply = inlined(apply)


class FlatGraph(NamedTuple):
    """The graph's nodes and the rows, in a form that kernels can read."""

    op: NDArray[np.int8]
    """By node: its kind. Those after LINEAR are operations on two arguments."""
    left: Indices
    right: Indices
    """By node: an operation's arguments."""
    table: Integers
    """By node: where a look-up's table starts in `table_entries`, and its width."""
    table_entries: Vector
    constant: Vector
    """By node: a constant's value, a sum's constant, or a comparison's tolerance."""
    terms: Links
    """By node: a sum's terms, with their coefficients."""
    objective: int
    """The objective's node. All later nodes are constraints."""
    first_hard: int
    """The first hard constraint's node."""
    variable_node: Indices
    first_slot: Indices
    """Variable j has the slots in `range(first_slot[j], first_slot[j + 1])`."""
    slot_value: Vector


def cost_row(model: Model) -> Constraint:
    """Return the objective as a row to be minimised. Its limits and weights of 0 have no effect."""
    sign = -1 if model.sense == "max" else 1
    constant, terms = model.goal
    signed_terms = {node: sign * factor for node, factor in terms.items()}
    return Constraint("", sign * constant, signed_terms, low=0, high=0, weights=(0, 0))


def ordered_rows(cost: Constraint, constraints: list[Constraint]) -> list[Constraint]:
    """Return the cost, the soft constraints and the hard ones, in that order."""
    soft = [constraint for constraint in constraints if constraint.weights is not None]
    hard = [constraint for constraint in constraints if constraint.weights is None]
    return [cost, *soft, *hard]


def flat_graph(graph: Graph, rows: list[Constraint]) -> FlatGraph:
    """Return the arrays for a graph and for `rows`, which come from `ordered_rows`."""
    nodes = graph.nodes + [(LINEAR, row.constant, row.terms.items()) for row in rows]
    as_operations = [node if node[0] > LINEAR else (node[0], 0, 0, 0) for node in nodes]
    op, left, right, table_number = np.array(as_operations, np.int64).T

    sums = np.flatnonzero(op == LINEAR)
    terms_by_sum = [nodes[k][2] for k in sums]
    all_terms = [term for terms in terms_by_sum for term in terms]
    term_node, term_factor = np.array(all_terms, float).reshape(-1, 2).T
    term_sum = np.repeat(sums, [len(terms) for terms in terms_by_sum])

    # One more line than there are tables, so that table 0 exists even in a model with none.
    table_starts = np.cumsum([0, *(table.size for table in graph.tables)])
    table_widths = [*(table.shape[1] for table in graph.tables), 0]

    return FlatGraph(
        op=op.astype(np.int8),
        left=left.astype(np.uint32),
        right=right.astype(np.uint32),
        table=np.column_stack([table_starts, table_widths])[table_number],
        table_entries=np.concatenate([np.empty(0), *(table.ravel() for table in graph.tables)]),
        constant=np.array([_constant_of(graph, node) for node in nodes], float),
        terms=group_links(len(nodes), term_sum, term_node.astype(np.int64), term_factor),
        objective=len(graph.nodes),
        first_hard=len(graph.nodes) + sum(row.weights is not None for row in rows),
        variable_node=np.array(graph.variables, np.uint32),
        first_slot=np.cumsum([0, *map(len, graph.domains)]).astype(np.uint32),
        slot_value=np.concatenate([np.empty(0), *graph.domains]),
    )


def _constant_of(graph: Graph, node: tuple[Any, ...]) -> float:
    op = node[0]
    if op in (CONSTANT, LINEAR):
        return node[1]
    if op == VARIABLE:
        return 0
    _, left, right, _ = node
    return graph.node_tolerance(op, left, right)


@inlined
def operate(flat: FlatGraph, node: int, values: Vector) -> float:
    """Return the result of an operation's node, given the `values` of all nodes."""
    a = values[flat.left[node]]
    b = values[flat.right[node]]
    if flat.op[node] == LOOKUP:
        start, width = flat.table[node, _TABLE_START], flat.table[node, _TABLE_WIDTH]
        return flat.table_entries[np.uint64(start + int(a + 0.5) * width + int(b + 0.5))]
    return _compiled_apply(flat.op[node], a, b, flat.constant[node])


@inlined
def compute(flat: FlatGraph, node: int, values: Vector) -> None:
    """Set `values[node]` from the node's arguments. A variable's node is left as it is."""
    if flat.op[node] > LINEAR:
        values[node] = operate(flat, node, values)
    elif flat.op[node] != VARIABLE:  # a constant is a sum with no terms
        start, term, factor = flat.terms
        total = flat.constant[node]
        for e in range(start[node], start[node + 1]):
            total += factor[e] * values[term[e]]
        values[node] = total


@kernel
def evaluate_all(flat: FlatGraph, values: Vector) -> None:
    """Fill in every node's value from those of the variables' nodes: the paper's EVAL."""
    for node in range(len(values)):
        compute(flat, np.uint32(node), values)
