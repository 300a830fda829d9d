"""Functions of expressions."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial, reduce
from itertools import combinations
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.discrete.modelling import graph as ops
from algorithms.discrete.modelling.arrays import Array, each, extreme
from algorithms.discrete.modelling.expression import Condition, Expression

_MAX_COUNTED_VALUES = 2_000


def flatten(items: Any) -> Iterator[Any]:
    """The leaves of nested lists, arrays and generators."""
    if isinstance(items, Expression | str) or not hasattr(items, "__iter__"):
        yield items
    else:
        for item in items:
            yield from flatten(item)


def minimum(*items: Any) -> Any:
    """The least of one array, list or generator. Of several arguments, element by element."""
    return _extreme(ops.MIN, items)


def maximum(*items: Any) -> Any:
    """Likewise."""
    return _extreme(ops.MAX, items)


def log(x: Any) -> Any:
    return np.log(np.asarray(x, object).view(Array))


def exp(x: Any) -> Any:
    return np.exp(np.asarray(x, object).view(Array))


def lookup(table: Any, *indices: Any) -> Any:
    """`table[i]`, `table[i, j]` and so on, for indices that are expressions or arrays of them."""
    for labels in getattr(table, "axes", ()):
        if labels.dtype.kind in "iuf" and list(labels) != list(range(len(labels))):
            raise InputError(
                "lookup goes by position from 0, but this table's labels are other numbers. "
                "Give it table.to_numpy(), and number the indices from 0."
            )
    try:
        values = np.asarray(table, float)
    except (TypeError, ValueError, InputError):
        values = np.asarray(table, object)
        if not all(
            isinstance(value, Expression | int | float | np.number) for value in values.flat
        ):
            raise InputError("lookup needs a table of numbers with rows of equal length") from None
    if not 1 <= values.ndim == len(indices):
        raise InputError(f"lookup needs one index per axis; the table has {values.ndim}")
    if values.dtype == object:
        return values.view(Array).at(*indices)
    if any(isinstance(index, np.ndarray | list | tuple) for index in indices):
        return each(partial(_looked_up, values), *indices)
    return _looked_up(values, *indices)


def _looked_up(values: Any, *indices: Any) -> Any:
    variable = [index for index in indices if isinstance(index, Expression)]
    values = values[tuple(slice(None) if isinstance(i, Expression) else i for i in indices)]
    if not variable:
        return float(values)
    first, graph = variable[0], variable[0].graph
    for index, size in zip(variable[1:-1], values.shape[1:], strict=False):
        graph.check_index(index.node, size)
        first = first * size + index
    if len(variable) == 1:
        return Expression(graph, graph.lookup(values[:, None], first.node, graph.constant(0)))
    table = values.reshape(-1, values.shape[-1])
    return Expression(graph, graph.lookup(table, first.node, variable[-1].node))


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


def _extreme(op: int, items: tuple[Any, ...]) -> Any:
    if len(items) > 1 and any(isinstance(item, np.ndarray | list | tuple) for item in items):
        return reduce(partial(each, partial(extreme, op)), items)
    return extreme(op, *flatten(items))
