"""A lone permutation whose cost is a sum of terms in one or two of its variables."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.problem import Vector, frozen
from algorithms.discrete.modelling import graph as ops
from algorithms.discrete.modelling.graph import Graph
from algorithms.discrete.search.engine import Engine
from algorithms.discrete.search.record import COST, Record
from algorithms.jit.decorators import random_state

_LEAST_SIZE, _DEEPEST, _NEAR = 8, 8, 10


class Pairs(NamedTuple):
    """The cost is the sum of `flow[i, j] * table[p[i], p[j]]` and of `own[i, p[i]]`, plus a constant."""

    flow: Vector
    table: Vector
    own: Vector

    def kernel(self, record: Record, rng: np.random.Generator) -> Callable[[int], bool]:
        n = len(self.own)
        values = record.slot.astype(np.int64) % n
        if (order := self._chain()) is None:
            from algorithms.discrete.search.structure import swaps

            return partial(swaps.search, swaps.begin(*self, values, record.best[COST], rng), record)
        from algorithms.discrete.search.structure import chains

        table = self.table * self.flow[order[0], order[1]]
        if not self.flow[order[-1], order[0]]:  # an open chain is closed through a free value
            table = np.pad(table, (0, 1))
        tour = np.append(values[order], np.arange(n, len(table)))
        near = np.argsort(table + np.diag(np.full(len(table), np.inf)), axis=1, kind="stable")
        near = np.ascontiguousarray(near[:, : min(_NEAR, n - 1)])
        state = chains.begin(table, near, order, tour, record.best[COST], random_state(rng))
        return partial(chains.search, state, record)

    def _chain(self) -> Any:
        """The variables in order, if each term ties one to the next and all weigh the same."""
        first, second = np.nonzero(self.flow)
        n, weights = len(self.own), self.flow[first, second]
        if np.ptp(self.own, axis=1).any() or len(first) not in (n - 1, n) or np.ptp(weights):
            return None
        following = dict(zip(first.tolist(), second.tolist(), strict=True))
        order = [min(set(range(n)) - {*following.values()}, default=0)]
        while len(order) < n and order[-1] in following:
            order.append(following[order[-1]])
        closes = len(first) == n - 1 or following.get(order[-1]) == order[0]
        return np.array(order) if len({*order}) == n and closes else None


def find_pairs(engine: Engine) -> Pairs | None:
    """Terms must be one function of two variables, whatever formula gives it."""
    groups, graph, n = engine.model.groups, engine.model.graph, engine.model.dimension
    if len(groups) != 1 or not groups[0].is_permutation or engine.constraints or n < _LEAST_SIZE:
        return None
    flow, own, shapes = np.zeros((n, n)), np.zeros((n, n)), set()
    values = np.arange(n, dtype=float)
    for node, factor in engine.goal.terms.items():
        variables: list[int] = []
        if (shape := _shape(graph, node, variables, _DEEPEST)) is None:
            return None
        if len(variables) == 2:
            flow[variables[0], variables[1]] += factor
            shapes.add(shape)
        elif variables:
            own[variables[0]] += factor * _tabulated(graph, shape, [values])
    if len(shapes) > 1:
        return None
    table = np.zeros((n, n))
    for shape in shapes:
        table += _tabulated(graph, shape, [values[:, None], values])
    np.fill_diagonal(table, 0)  # two variables never have one value
    return Pairs(frozen(flow), frozen(table), frozen(own))


def _shape(graph: Graph, k: int, variables: list[int], depth: int) -> Any:
    """A node's formula with its variables numbered as they come; None if it has over two."""
    op, *rest = node = graph.nodes[k]
    if op == ops.CONSTANT:
        return node
    if op == ops.VARIABLE:
        variables += [rest[0]] * (rest[0] not in variables)
        return (op, variables.index(rest[0])) if len(variables) < 3 else None
    if not depth or (op == ops.LINEAR and len(rest[1]) > 4):
        return None
    if op == ops.LINEAR:
        terms = sorted(rest[1], key=lambda term: term[1])
        parts = [_shape(graph, child, variables, depth - 1) for child, _ in terms]
        return (
            None
            if None in parts
            else (op, rest[0], *zip(parts, (f for _, f in terms), strict=True))
        )
    a, b = (_shape(graph, child, variables, depth - 1) for child in rest[:2])
    return a and b and (op, a, b, rest[2], graph.node_tolerance(op, *rest[:2]))


def _tabulated(graph: Graph, shape: Any, values: list[Vector]) -> Any:
    op, *rest = shape
    if op < ops.LINEAR:
        return rest[0] if op == ops.CONSTANT else values[rest[0]]
    if op == ops.LINEAR:
        return rest[0] + sum(f * _tabulated(graph, part, values) for part, f in rest[1:])
    a, b = (_tabulated(graph, part, values) for part in rest[:2])
    if op == ops.LOOKUP:
        return graph.tables[rest[2]][np.rint(a).astype(int), np.rint(b).astype(int)]
    return np.vectorize(ops.apply, [float])(op, a, b, rest[3])
