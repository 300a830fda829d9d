"""Recognises a model that is one permutation p, with a cost made of terms in one or two variables.

The terms in two variables must all be multiples of one function, whatever formula gives it. The
cost is then that of a quadratic assignment problem, which swaps.py searches. If each term ties a
variable to the next, as in a tour, the variables form a chain, which chains.py searches.

To compare terms, we write each as a formula: nested tuples like the graph's nodes, in which the
variables are numbered 0 and 1 as they come.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.problem import Vector, frozen
from algorithms.discrete.evaluation.links import Integers
from algorithms.discrete.modelling import operations as ops
from algorithms.discrete.modelling.graph import Graph
from algorithms.discrete.search.permutations import chains, swaps
from algorithms.discrete.search.prepared import PreparedModel
from algorithms.discrete.search.record import BEST_COST, Kernel, Record

_SMALLEST_PERMUTATION = 8
"""A permutation of fewer variables is left to the general searches."""
# A formula that is nested deeper, or has a sum of more terms, is not looked into.
_DEEPEST, _LONGEST_SUM = 8, 4

_Formula = tuple[Any, ...]


class Pairs(NamedTuple):
    """The cost is the sum of `flow[i, j] * distance[p[i], p[j]]` and of `own[i, p[i]]`, plus a constant.

    All three are n by n matrices, and `flow` and `distance` have zeros on their diagonals.
    """

    flow: Vector
    distance: Vector
    own: Vector

    def kernel(self, record: Record, rng: np.random.Generator) -> Kernel:
        """Return the search that suits this cost, starting from the record's solution."""
        # The record keeps variable i's value v as the number i * n + v, its slot.
        values = record.slot.astype(np.int64) % len(self.own)
        cost = record.best[BEST_COST]
        order = self._chain_order()
        if order is None:
            state = swaps.begin(self.flow, self.distance, self.own, values, cost, rng)
            return partial(swaps.search, state, record)
        table = self.distance * self.flow[order[0], order[1]]
        is_closed = bool(self.flow[order[-1], order[0]])
        chain = chains.begin(table, order, is_closed, values, cost, rng)
        return partial(chains.search, chain, record)

    def _chain_order(self) -> Integers | None:
        """Return the variables in order, if each term ties one to the next and all weigh the same."""
        n = len(self.own)
        tails, heads = np.nonzero(self.flow)
        if len(tails) not in (n - 1, n):
            return None
        if np.ptp(self.own, axis=1).any() or np.ptp(self.flow[tails, heads]):
            return None
        successor = dict(zip(tails.tolist(), heads.tolist(), strict=True))
        without_predecessor = set(range(n)) - set(successor.values())
        order = [min(without_predecessor, default=0)]
        while len(order) < n and order[-1] in successor:
            order.append(successor[order[-1]])
        is_path_or_ring = len(tails) == n - 1 or successor.get(order[-1]) == order[0]
        return np.array(order) if len(set(order)) == n and is_path_or_ring else None


def find_pairs(prepared: PreparedModel) -> Pairs | None:
    """Return the model's cost as `Pairs`, or None if the model is not of that form."""
    model = prepared.model
    graph, n = model.graph, model.dimension
    is_one_permutation = len(model.groups) == 1 and model.groups[0].is_permutation
    if not is_one_permutation or prepared.constraints or n < _SMALLEST_PERMUTATION:
        return None
    flow = np.zeros((n, n))
    own = np.zeros((n, n))
    values = np.arange(n, dtype=float)
    pair_formulas = set()
    for node, factor in prepared.cost.terms.items():
        variables: list[int] = []
        formula = _formula(graph, node, variables, _DEEPEST)
        if formula is None:
            return None
        if len(variables) == 2:
            flow[variables[0], variables[1]] += factor
            pair_formulas.add(formula)
        elif variables:
            own[variables[0]] += factor * _evaluate(graph, formula, [values])
    if len(pair_formulas) > 1:
        return None
    distance = np.zeros((n, n))
    if pair_formulas:
        distance += _evaluate(graph, pair_formulas.pop(), [values[:, None], values])
    np.fill_diagonal(distance, 0)  # two variables never have one value
    return Pairs(frozen(flow), frozen(distance), frozen(own))


def _formula(graph: Graph, node: int, variables: list[int], depth: int) -> _Formula | None:
    """Return a node's formula, and add its variables to `variables`. None if it is too large."""
    op, *fields = graph.nodes[node]
    if op == ops.CONSTANT:
        return op, fields[0]
    if op == ops.VARIABLE:
        [variable] = fields
        if variable not in variables:
            variables.append(variable)
        return (op, variables.index(variable)) if len(variables) <= 2 else None
    if depth == 0:
        return None
    if op == ops.LINEAR:
        constant, terms = fields
        if len(terms) > _LONGEST_SUM:
            return None
        terms = sorted(terms, key=lambda term: term[1])  # so that x - y and y - x are one formula
        parts = tuple(_formula(graph, child, variables, depth - 1) for child, _ in terms)
        factors = tuple(factor for _, factor in terms)
        return None if None in parts else (op, constant, parts, factors)
    left, right, table = fields
    parts = tuple(_formula(graph, child, variables, depth - 1) for child in (left, right))
    return None if None in parts else (op, parts, table, graph.node_tolerance(op, left, right))


def _evaluate(graph: Graph, formula: _Formula, values: list[Vector]) -> Any:
    """Return the formula's value for arrays of its variables' `values`, with broadcasting."""
    op, *fields = formula
    if op == ops.CONSTANT:
        return fields[0]
    if op == ops.VARIABLE:
        return values[fields[0]]
    if op == ops.LINEAR:
        constant, parts, factors = fields
        terms = zip(parts, factors, strict=True)
        return constant + sum(factor * _evaluate(graph, part, values) for part, factor in terms)
    parts, table, tolerance = fields
    a, b = (_evaluate(graph, part, values) for part in parts)
    if op == ops.LOOKUP:
        return graph.tables[table][np.rint(a).astype(int), np.rint(b).astype(int)]
    return np.vectorize(ops.apply, [float])(op, a, b, tolerance)
