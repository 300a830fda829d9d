"""A model's graph as flat arrays, so that one compiled evaluator serves every model."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.modelling.graph import CONSTANT, LINEAR, LOOKUP, VARIABLE, Graph, apply
from algorithms.discrete.modelling.model import Constraint, Model
from algorithms.jit.decorators import inlined, kernel

Indices = NDArray[np.uint32]
"""Unsigned, which spares Numba a test for negative indices at every access."""
LOW, HIGH, BELOW, ABOVE, PRICE, TOLERANCE = range(6)

_apply = inlined(apply)


class Links(NamedTuple):
    """For item i, the nodes `node[start[i]:start[i + 1]]`, each with a number."""

    start: Indices
    node: Indices
    number: Vector


class Flat(NamedTuple):
    """The graph's nodes, then the objective, then a sum for each soft and each hard constraint."""

    op: NDArray[np.int8]
    a: Indices
    b: Indices
    table: NDArray[np.int64]
    """For a look-up, where its table starts in `tables`, and the width."""
    tables: Vector
    constant: Vector
    """A sum's constant, or a comparison's tolerance."""
    terms: Links
    objective: int
    first_hard: int
    variable: Indices
    """Each variable's node."""
    first_slot: Indices
    """Variable j's values are `slots[first_slot[j]:first_slot[j + 1]]`: the paper's x_js."""
    slots: Vector


def links(
    count: int, item: NDArray[np.integer], node: NDArray[np.integer], number: Vector
) -> Links:
    order = np.argsort(item, kind="stable")
    start = np.append(0, np.cumsum(np.bincount(item, minlength=count)))
    return Links(start.astype(np.uint32), node[order].astype(np.uint32), number[order])


def cost_of(model: Model) -> Constraint:
    """The objective, as one to minimise."""
    sign = -1 if model.sense == "max" else 1
    return Constraint(
        "", sign * model.goal[0], {k: sign * c for k, c in model.goal[1].items()}, 0, 0, (0, 0)
    )


def flatten(
    graph: Graph, goal: Constraint, constraints: list[Constraint]
) -> tuple[Flat, list[Constraint]]:
    """Also the goal and the constraints in their order here."""
    ends = [goal, *sorted(constraints, key=lambda constraint: constraint.weights is None)]
    nodes = [*graph.nodes, *((LINEAR, end.constant, end.terms.items()) for end in ends)]
    op, a, b, table = np.array([n if n[0] > LINEAR else (n[0], 0, 0, 0) for n in nodes], np.int64).T
    sums = np.flatnonzero(op == LINEAR)
    pairs = np.array([term for k in sums for term in nodes[k][2]], float).reshape(-1, 2)
    owners = np.repeat(sums, [len(nodes[k][2]) for k in sums])
    sizes = np.cumsum([0, *(t.size for t in graph.tables)])
    shapes = np.column_stack([sizes, [*(t.shape[1] for t in graph.tables), 0]])
    flat = Flat(
        op=op.astype(np.int8),
        a=a.astype(np.uint32),
        b=b.astype(np.uint32),
        table=shapes[table],
        tables=np.concatenate([np.empty(0), *(t.ravel() for t in graph.tables)]),
        constant=np.array([_constant(graph, node) for node in nodes], float),
        terms=links(len(nodes), owners, pairs[:, 0].astype(np.int64), pairs[:, 1]),
        objective=len(graph.nodes),
        first_hard=len(graph.nodes) + sum(end.weights is not None for end in ends),
        variable=np.array(graph.variables, np.uint32),
        first_slot=np.cumsum([0, *map(len, graph.domains)]).astype(np.uint32),
        slots=np.concatenate([np.empty(0), *graph.domains]),
    )
    return flat, ends


def _constant(graph: Graph, node: tuple[Any, ...]) -> float:
    if node[0] > LINEAR:
        return graph.node_tolerance(*node[:3])
    return node[1] if node[0] in (CONSTANT, LINEAR) else 0


@inlined
def operate(flat: Flat, k: int, values: Vector) -> float:
    a, b = values[flat.a[k]], values[flat.b[k]]
    if flat.op[k] == LOOKUP:
        return flat.tables[
            np.uint64(flat.table[k, 0] + int(a + 0.5) * flat.table[k, 1] + int(b + 0.5))
        ]
    return _apply(flat.op[k], a, b, flat.constant[k])


@inlined
def compute(flat: Flat, k: int, values: Vector) -> None:
    if flat.op[k] > LINEAR:
        values[k] = operate(flat, k, values)
    elif flat.op[k] != VARIABLE:
        total, (start, node, factor) = flat.constant[k], flat.terms
        for e in range(start[k], start[k + 1]):
            total += factor[e] * values[node[e]]
        values[k] = total


@kernel
def evaluate_all(flat: Flat, values: Vector) -> None:
    """Algorithm EVAL, from the variables' nodes."""
    for k in range(len(values)):
        compute(flat, np.uint32(k), values)
