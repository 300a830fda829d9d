"""An objective that is a maximum is flat nearly everywhere, so it is searched as a falling bound."""

import math
from typing import NamedTuple

from algorithms.discrete.evaluation.flat import cost_of
from algorithms.discrete.modelling.graph import EPSILON, LINEAR, MAX, MIN
from algorithms.discrete.modelling.model import Constraint, Model

_CLEAR = 100 * EPSILON


class Bottleneck(NamedTuple):
    """The cost is `constant` plus the highest of `parts`, which as yet have no limit."""

    constant: float
    parts: list[Constraint]
    step: float
    """By how much a cost must fall to be better, beyond its own rounding."""
    whole: bool

    def below(self, highest: float) -> float:
        return highest - (
            self.step if self.whole else max(self.step + _CLEAR * abs(highest), 1e-300)
        )


def find_bottleneck(model: Model) -> Bottleneck | None:
    goal, graph = cost_of(model), model.graph
    if len(goal.terms) != 1 or any(constraint.weights for constraint in model.constraints):
        return None
    ((top, factor),) = goal.terms.items()
    waiting, leaves = [top], dict[int, None]()
    while waiting:
        if (node := graph.nodes[k := waiting.pop()])[0] == (MAX if factor > 0 else MIN):
            waiting += node[1:3]
        else:
            leaves[k] = None
    if len(leaves) < 2:
        return None
    whole = all(graph.ranges[k][2] for k in leaves) and factor % 1 == 0
    parts = []
    for k in leaves:
        constant, terms = graph.nodes[k][1:] if graph.nodes[k][0] == LINEAR else (0, [(k, 1)])
        scaled = {node: factor * f for node, f in terms}
        parts.append(Constraint("", factor * constant, scaled, -math.inf, math.inf, None))
    step = 1 if whole else _CLEAR * max(graph.cancelled[k] for k in leaves)
    return Bottleneck(goal.constant, parts, abs(factor) * step, whole)
