"""A model in which each value of a variable adds fixed amounts to the cost and to hard constraints."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.flat import evaluate_all, flatten
from algorithms.discrete.evaluation.levels import build_level
from algorithms.discrete.modelling import graph as ops
from algorithms.discrete.modelling.model import Constraint
from algorithms.discrete.search.engine import Engine

_MAX_ENTRIES = 20_000_000


class Sums(NamedTuple):
    matrix: Any
    """Sparse, constraints by slots. No constraint has two slots of one variable."""
    low: Vector
    high: Vector
    tolerance: Vector
    part: Vector
    """For a constraint that is a part of the bottleneck, its constant; otherwise NaN."""
    cost: Vector
    constant: float
    height: Vector
    """By slot: its highest part of the bottleneck, or infinity if a constraint on it alone bars it."""
    first_slot: Any

    @property
    def typical(self) -> Vector:
        """By constraint: the mean size of its coefficients."""
        sizes = abs(self.matrix).sum(axis=1) / np.maximum(np.diff(self.matrix.indptr), 1)
        return np.where(sizes > 0, sizes, 1.0)


def find_sums(engine: Engine) -> Sums | None:
    from scipy import sparse

    model, graph = engine.model, engine.model.graph
    if any(g.is_permutation for g in model.groups) or any(c.weights for c in model.constraints):
        return None
    clashes = [_clash(graph, constraint) for constraint in engine.constraints]
    others = [c for c, clash in zip(engine.constraints, clashes, strict=True) if not clash]
    flat, ends, level = engine.flat, engine.ends, engine.level(4)
    if any(clashes) or engine.bottleneck:
        goal = engine.goal._replace(constant=0, terms={}) if engine.bottleneck else engine.goal
        flat, ends = flatten(graph, goal, others)
        level = build_level(flat, 4)
    start, node, number = level.entries
    if len(level.edges.node) or (node < flat.objective).any():
        return None
    first = flat.first_slot.astype(np.int64)
    matrix = sparse.csc_array(
        (number, node - flat.objective, start), (len(ends), first[-1])
    ).tocsr()
    values = np.zeros(len(flat.op))
    values[flat.variable] = flat.slots[first[:-1]]
    evaluate_all(flat, values)
    base = values[flat.objective :] - matrix[:, first[:-1]].sum(axis=1)
    low, high, tolerance = np.array([(e.low, e.high, e.tolerance) for e in ends], float).T
    is_part = np.arange(len(ends)) >= len(ends) - len(
        engine.bottleneck.parts if engine.bottleneck else ()
    )

    owner = np.repeat(np.arange(len(first) - 1), np.diff(first))
    height, shared = np.full(first[-1], -np.inf), []
    for row in range(1, len(ends)):
        slots = matrix.indices[span := slice(*matrix.indptr[row : row + 2])]
        variables = np.unique(owner[slots])
        if len(variables) != 1:
            if len(variables) < len(slots):
                return None
            shared.append(row)
            continue
        own = slice(*first[variables[0] : variables[0] + 2])
        value = np.full(own.stop - own.start, base[row])
        value[slots - own.start] += matrix.data[span]
        barred = np.maximum(low[row] - value, value - high[row]) > tolerance[row]
        height[own] = np.maximum(
            height[own], value if is_part[row] else np.where(barred, np.inf, -np.inf)
        )
    pairs = _forbidden_pairs(graph, first, [clash for clash in clashes if clash])
    if pairs is None or np.isposinf(np.minimum.reduceat(height, first[:-1])).any():
        return None
    apart = sparse.csr_array(
        (np.ones(pairs.size), pairs.ravel(), np.arange(0, pairs.size + 1, 2)),
        (len(pairs), first[-1]),
    )
    columns = (
        (low - base, -np.inf),
        (high - base, 1),
        (tolerance, 0),
        (np.where(is_part, base, np.nan), np.nan),
    )
    return Sums._make(
        [
            sparse.vstack([matrix[shared], apart], "csr"),
            *(np.append(column[shared], np.full(len(pairs), usual)) for column, usual in columns),
            matrix[[0]].toarray()[0],
            float(base[0]),
            height,
            first,
        ]
    )


def _clash(graph: ops.Graph, constraint: Constraint) -> tuple[Any, ...] | None:
    """For f * x + g * y != c: x, y, f, g and c."""
    if list(constraint.terms.values()) != [1] or constraint.constant:
        return None
    op, *rest = graph.nodes[next(iter(constraint.terms))]
    if op != ops.EQUAL or constraint.low > 0 or constraint.high != 0:
        return None
    number, body = sorted((graph.nodes[k] for k in rest[:2]), key=lambda node: node[0])
    if (number[0], body[0]) != (ops.CONSTANT, ops.LINEAR) or len(body[2]) != 2:
        return None
    (x, f), (y, g) = ((graph.nodes[k], factor) for k, factor in body[2])
    whole = all(graph.ranges[k][2] for k in rest[:2])
    return (
        (x[1], y[1], f, g, number[1] - body[1]) if whole and x[0] == y[0] == ops.VARIABLE else None
    )


def _forbidden_pairs(graph: ops.Graph, first: Any, clashes: list[tuple[Any, ...]]) -> Any:
    """Of slots. Each becomes a constraint that at most one of the two is taken."""
    domains = [tuple(domain) for domain in graph.domains] if clashes else []
    if sum(len(domains[x]) for x, *_ in clashes) > _MAX_ENTRIES // 2:
        return None

    @cache
    def places(ours: Any, theirs: Any, f: float, g: float, c: float) -> Any:
        found = np.intersect1d(f * np.array(ours), c - g * np.array(theirs), return_indices=True)
        return np.column_stack(found[1:])

    pairs = [places(domains[x], domains[y], *rest) + first[[x, y]] for x, y, *rest in clashes]
    return np.concatenate([np.empty((0, 2), np.int64), *pairs])
