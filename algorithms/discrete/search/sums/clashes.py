"""Turns constraints such as `x != y` into plain sums, as a graph colouring needs.

A clash is a constraint `x_factor * x + y_factor * y != value` on two whole variables. It rules out
some pairs of slots, a slot being one value of one variable. For each such pair we require that at
most one of the two is taken, which is a limit on a sum.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from algorithms.discrete.evaluation.links import Integers
from algorithms.discrete.modelling import operations as ops
from algorithms.discrete.modelling.graph import Graph
from algorithms.discrete.modelling.model import Constraint

_MAX_PAIRS = 10_000_000
"""Each pair becomes a constraint, so a model that may have more is not searched as sums."""

_Domain = tuple[float, ...]


class Clash(NamedTuple):
    """The constraint `x_factor * x + y_factor * y != value`, on the variables numbered `x` and `y`."""

    x: int
    y: int
    x_factor: float
    y_factor: float
    value: float


def as_clash(graph: Graph, constraint: Constraint) -> Clash | None:
    """Return the constraint as a clash, or None if it is not one."""
    # A model holds `a != b` as `(a - b == 0) <= 0`: one EQUAL node that must be 0.
    is_one_node = list(constraint.terms.values()) == [1] and not constraint.constant
    if not is_one_node or constraint.low > 0 or constraint.high != 0:
        return None
    [node] = constraint.terms
    if graph.nodes[node][0] != ops.EQUAL:
        return None
    _, number, total, _ = graph.nodes[node]
    if graph.nodes[number][0] != ops.CONSTANT:
        number, total = total, number
    if graph.nodes[number][0] != ops.CONSTANT or graph.nodes[total][0] != ops.LINEAR:
        return None
    _, value = graph.nodes[number]
    _, constant, terms = graph.nodes[total]
    if len(terms) != 2 or not (graph.is_whole(number) and graph.is_whole(total)):
        return None
    (x_node, x_factor), (y_node, y_factor) = terms
    x_op, x, *_ = graph.nodes[x_node]
    y_op, y, *_ = graph.nodes[y_node]
    if x_op != ops.VARIABLE or y_op != ops.VARIABLE:
        return None
    return Clash(x, y, x_factor, y_factor, value - constant)


def forbidden_pairs(graph: Graph, first_slot: Integers, clashes: list[Clash]) -> Integers | None:
    """Return the pairs of slots that the clashes rule out, one a row. None if there are too many."""
    if not clashes:
        return np.empty((0, 2), np.int64)
    domains = [tuple(domain) for domain in graph.domains]
    if sum(len(domains[clash.x]) for clash in clashes) > _MAX_PAIRS:
        return None
    clashing_places = cache(_clashing_places)  # most clashes differ only in their variables
    pairs = []
    for x, y, x_factor, y_factor, value in clashes:
        places = clashing_places(domains[x], domains[y], x_factor, y_factor, value)
        pairs.append(places + first_slot[[x, y]])
    return np.concatenate(pairs)


def _clashing_places(
    x_domain: _Domain, y_domain: _Domain, x_factor: float, y_factor: float, value: float
) -> Integers:
    """Return the pairs of places in the two domains at which the sum equals `value`."""
    x_side = x_factor * np.array(x_domain)
    y_side = value - y_factor * np.array(y_domain)
    _, x_places, y_places = np.intersect1d(x_side, y_side, return_indices=True)
    return np.column_stack([x_places, y_places])
