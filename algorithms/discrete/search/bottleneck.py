"""Finds objectives that are a maximum, such as the end of the last job. We call these bottlenecks.

A maximum is flat nearly everywhere, which gives a search nothing to follow. So each of its
arguments, its parts, becomes a hard constraint to stay under a bound. Each time a search finds a
feasible solution, the bound falls to just below that solution's highest part.
"""

import math
from typing import NamedTuple

from algorithms.discrete.evaluation.flat import cost_row
from algorithms.discrete.modelling.graph import EPSILON, Graph
from algorithms.discrete.modelling.model import Constraint, Model
from algorithms.discrete.modelling.operations import LINEAR, MAX, MIN
from algorithms.discrete.search.record import TINY

_BEYOND_ROUNDING = 100 * EPSILON


class Bottleneck(NamedTuple):
    """A cost that is `constant` plus the highest of `parts`, which as yet have no limits."""

    constant: float
    parts: list[Constraint]
    step: float
    """By how much a cost must fall to be better, beyond its own rounding."""
    whole: bool
    """Whether the parts are always whole numbers."""

    def bound_below(self, highest: float) -> float:
        """Return the bound that the parts must keep to beat a solution with this highest part."""
        if self.whole:
            return highest - self.step
        return highest - max(self.step + _BEYOND_ROUNDING * abs(highest), TINY)


def find_bottleneck(model: Model) -> Bottleneck | None:
    """Return the model's cost as a bottleneck. None if it is no maximum, or has soft constraints."""
    cost, graph = cost_row(model), model.graph
    if len(cost.terms) != 1 or any(constraint.weights for constraint in model.constraints):
        return None
    [(top, factor)] = cost.terms.items()
    leaves = _leaves(graph, top, MAX if factor > 0 else MIN)  # minus a minimum is a maximum too
    if len(leaves) < 2:
        return None
    whole = all(graph.is_whole(leaf) for leaf in leaves) and factor % 1 == 0
    step = 1 if whole else _BEYOND_ROUNDING * max(graph.cancelled[leaf] for leaf in leaves)
    parts = [_part(graph, leaf, factor) for leaf in leaves]
    return Bottleneck(cost.constant, parts, abs(factor) * step, whole)


def _leaves(graph: Graph, top: int, op: int) -> list[int]:
    """Return the distinct arguments of the tree of `op` nodes under `top`."""
    leaves = []
    waiting = [top]
    while waiting:
        node = waiting.pop()
        if graph.nodes[node][0] == op:
            _, left, right, _ = graph.nodes[node]
            waiting += [left, right]
        else:
            leaves.append(node)
    return list(dict.fromkeys(leaves))


def _part(graph: Graph, leaf: int, factor: float) -> Constraint:
    """Return `factor` times the leaf, as a hard constraint with no limits."""
    if graph.nodes[leaf][0] == LINEAR:
        _, constant, terms = graph.nodes[leaf]
    else:
        constant, terms = 0, [(leaf, 1)]
    scaled = {node: factor * coefficient for node, coefficient in terms}
    return Constraint("", factor * constant, scaled, -math.inf, math.inf, weights=None)
