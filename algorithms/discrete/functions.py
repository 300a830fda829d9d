"""Functions of expressions."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.discrete import graph as ops
from algorithms.discrete.expression import Condition, Expression

_MAX_COUNTED_VALUES = 2_000


def flatten(items: Any) -> Iterator[Any]:
    """The leaves of nested lists, arrays and generators."""
    if isinstance(items, Expression | str) or not hasattr(items, "__iter__"):
        yield items
    else:
        for item in items:
            yield from flatten(item)


def minimum(*items: Any) -> Any:
    return _extreme(ops.MIN, min, items)


def maximum(*items: Any) -> Any:
    return _extreme(ops.MAX, max, items)


def log(x: Expression) -> Expression:
    return x.combine(ops.LOG, x)


def exp(x: Expression) -> Expression:
    return x.combine(ops.EXP, x)


def lookup(table: Any, *indices: Any) -> Any:
    """`table[i]` or `table[i, j]`, for a table of numbers and indices that are expressions."""
    try:
        values = np.asarray(table, float)
    except (TypeError, ValueError):
        raise InputError("lookup needs a table of numbers with rows of equal length") from None
    if not 1 <= values.ndim == len(indices) <= 2:
        raise InputError(
            f"lookup needs one index per axis, and one or two axes; the table has {values.ndim}"
        )
    variable = [index for index in indices if isinstance(index, Expression)]
    values = values[
        tuple(slice(None) if isinstance(index, Expression) else index for index in indices)
    ]
    if not variable:
        return float(values)
    graph = variable[0].graph
    second = variable[1].node if len(variable) == 2 else graph.constant(0)
    return Expression(
        graph, graph.lookup(values.reshape(len(values), -1), variable[0].node, second)
    )


def all_different(*items: Any) -> list[Condition]:
    """A constraint for each value that at most one of them takes it; so a repeat breaks it by 1."""
    expressions = list(flatten(items))
    if not all(isinstance(expression, Expression) for expression in expressions):
        raise InputError("all_different takes expressions; keep one off a number with x != number")
    takers: dict[float, list[Any]] = defaultdict(list)
    for expression in expressions:
        if (values := _values(expression)) is None:
            return [a != b for a, b in combinations(expressions, 2)]
        for value, test in values:
            takers[value] += 1, Expression(expression.graph, test)
    counts = (
        Expression(expressions[0].graph, -1, tuple(parts))
        for parts in takers.values()
        if len(parts) > 2
    )
    return [count <= 1 for count in counts]


def _values(expression: Expression) -> list[tuple[float, int]] | None:
    """Each value that it may take, with the node that tests for it. None if there are too many."""
    graph, (constant, terms) = expression.graph, expression.linear()
    low, high, whole = graph.range_of(constant, terms)
    if not whole:
        return None
    if len(terms) == 1 and graph.nodes[node := next(iter(terms))][0] == ops.VARIABLE:
        domain, factor = graph.domains[graph.nodes[node][1]], terms[node]
    elif high - low < _MAX_COUNTED_VALUES:
        domain, node, constant, factor = list(range(int(low), int(high) + 1)), expression.node, 0, 1
    else:
        return None
    return [
        (constant + factor * v, graph.operation(ops.EQUAL, node, graph.constant(v))) for v in domain
    ]


def _extreme(op: int, plain: Any, items: tuple[Any, ...]) -> Any:
    """As a balanced tree, so that one changed argument touches few nodes."""
    everything = list(flatten(items))
    level = [item for item in everything if isinstance(item, Expression)]
    numbers = [item for item in everything if not isinstance(item, Expression)]
    if not level:
        return plain(numbers)
    while len(level) > 1:
        paired = [a.combine(op, b) for a, b in zip(level[::2], level[1::2], strict=False)]
        level = paired + level[2 * len(paired) :]
    return level[0].combine(op, plain(numbers)) if numbers else level[0]
