"""The functions that users build formulas with, where Python's operators are not enough."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial, reduce
from itertools import combinations
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.discrete.modelling import operations as ops
from algorithms.discrete.modelling.arrays import Array, each
from algorithms.discrete.modelling.elementwise import extreme
from algorithms.discrete.modelling.expression import Condition, Expression

_MAX_COUNTED_VALUES = 2_000
"""For a formula with a wider range than this, `all_different` compares pairs."""


def minimum(*items: Any) -> Any:
    """Take the least of several values, as Python's `min` cannot for expressions.

    Args:
        *items: One array, list or generator, whose least element is wanted. Or several
            expressions, numbers or arrays, which are compared element by element.

    Returns:
        An expression, or an array of them if one of several arguments is an array or a list.
    """
    return _extreme(ops.MIN, items)


def maximum(*items: Any) -> Any:
    """Take the greatest of several values, as Python's `max` cannot for expressions.

    Args:
        *items: One array, list or generator, whose greatest element is wanted. Or several
            expressions, numbers or arrays, which are compared element by element.

    Returns:
        An expression, or an array of them if one of several arguments is an array or a list.

    Examples:
        >>> from algorithms.discrete import Model, maximum
        >>> model = Model()
        >>> end = model.variables(3, range(10), name="end")
        >>> model.minimise(maximum(end))
        >>> model.score({"end": [2, 7, 6]}).objective
        7.0
        >>> model.minimise(maximum(end - 5, 0).sum())
        >>> model.score({"end": [2, 7, 6]}).objective
        3.0
    """
    return _extreme(ops.MAX, items)


def log(x: Any) -> Any:
    """Take the natural logarithm.

    Args:
        x: An expression, a number, or an array or list of them.

    Returns:
        The logarithm, or an array of the logarithms.

    Raises:
        InputError: An expression might be 0 or less.
    """
    return np.log(np.asarray(x, object).view(Array))


def exp(x: Any) -> Any:
    """Raise e to a power.

    Args:
        x: An expression, a number, or an array or list of them.

    Returns:
        The power, or an array of the powers.

    Raises:
        InputError: An expression's result might pass 1e100.
    """
    return np.exp(np.asarray(x, object).view(Array))


def lookup(table: Any, *indices: Any) -> Any:
    """Index a table by expressions: `lookup(table, i, j)` stands for `table[i, j]`.

    Args:
        table: Numbers or expressions, as an array, nested lists, a Series or a DataFrame. It may
            also be a dictionary that has a key for every value of its one index.
        *indices: One for each axis: a position from 0, an expression, or an array or list of
            those. Arrays are broadcast against each other.

    Returns:
        The entry, or an array of entries if any index is an array or a list.

    Raises:
        InputError: An index might be fractional or outside the table, the number of indices is
            wrong, or a pandas table is labelled by numbers other than its positions.

    Examples:
        >>> from algorithms.discrete import Model, lookup
        >>> model = Model()
        >>> size = model.variable(range(3), name="size")
        >>> model.minimise(lookup([5, 3, 9], size))
        >>> model.score({"size": 2}).objective
        9.0
    """
    if isinstance(table, Mapping):
        if len(indices) != 1:
            raise InputError("lookup takes one index for a dictionary")
        return each(partial(_value_at_key, table), *indices)
    entries = _as_table(table)
    if entries.ndim == 0 or entries.ndim != len(indices):
        raise InputError(f"lookup needs one index per axis; the table has {entries.ndim}")
    if entries.dtype == object:
        return entries.view(Array).at(*indices)
    if any(map(_is_array, indices)):
        return each(partial(_entry, entries), *indices)
    return _entry(entries, *indices)


def all_different(*items: Any) -> list[Condition]:
    """State that no two expressions have the same value.

    Args:
        *items: Expressions, or arrays, lists or generators of them.

    Returns:
        Conditions for `Model.add`. There is one for each value, that at most one expression takes
        it, so each repeat adds 1 to the violation. If an expression can be fractional, or is a
        formula with a range of 2,000 or more, there is one for each pair of expressions instead.

    Raises:
        InputError: An item is not an expression.

    Examples:
        >>> from algorithms.discrete import Model, all_different
        >>> model = Model()
        >>> model.add(all_different(model.variables(3, range(3), name="x")))
        >>> model.score({"x": [2, 0, 1]}).violation, model.score({"x": [1, 1, 1]}).violation
        (0.0, 2.0)
    """
    expressions = list(flatten(items))
    if not all(isinstance(expression, Expression) for expression in expressions):
        raise InputError("all_different takes expressions; keep one off a number with x != number")
    tests_by_value: dict[float, list[Expression]] = defaultdict(list)
    for expression in expressions:
        tests = _value_tests(expression)
        if tests is None:
            return [a != b for a, b in combinations(expressions, 2)]
        for value, node in tests:
            tests_by_value[value].append(Expression(expression.graph, node))
    return [_total(tests) <= 1 for tests in tests_by_value.values() if len(tests) > 1]


def flatten(items: Any) -> Iterator[Any]:
    """Yield the leaves of nested lists, arrays and generators."""
    if isinstance(items, Expression | str) or not hasattr(items, "__iter__"):
        yield items
    else:
        for item in items:
            yield from flatten(item)


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray | list | tuple)


def _extreme(op: int, items: tuple[Any, ...]) -> Any:
    if len(items) > 1 and any(map(_is_array, items)):
        of_two = partial(extreme, op)
        return reduce(lambda a, b: each(of_two, a, b), items)
    return extreme(op, *flatten(items))


def _value_at_key(table: Mapping[Any, Any], key: Any) -> Any:
    """Return a dictionary's value for a number or an expression. No default stands in for a key."""
    possible = _possible_values(key) if isinstance(key, Expression) else [key]
    for value in possible:
        if value not in table:
            raise InputError(f"the index can be {value:g}, but the dictionary has no such key")
    if not isinstance(key, Expression):
        return table[key]
    return sum((key == value) * table[value] for value in possible)


def _possible_values(expression: Expression) -> Any:
    """Return a variable's domain, or all the whole numbers in another expression's range."""
    graph = expression.graph
    operation, *fields = graph.nodes[expression.node]
    if operation == ops.VARIABLE:
        return graph.domains[fields[0]]
    low, high, is_whole = graph.ranges[expression.node]
    if not is_whole:
        raise InputError("a dictionary's index must be a variable, or an expression that is whole")
    return range(int(low), int(high) + 1)


def _as_table(table: Any) -> Any:
    """Return the table as an array of floats, or of objects if it holds expressions."""
    for labels in getattr(table, "axes", ()):  # of a Series or a DataFrame
        if labels.dtype.kind in "iuf" and list(labels) != list(range(len(labels))):
            raise InputError(
                "lookup goes by position from 0, but this table's labels are other numbers. "
                "Give it table.to_numpy(), and number the indices from 0."
            )
    try:
        return np.asarray(table, float)
    except (TypeError, ValueError, InputError):
        entries = np.asarray(table, object)
    if not all(isinstance(entry, Expression | int | float | np.number) for entry in entries.flat):
        raise InputError(
            "lookup needs a table of numbers with rows of equal length. "
            "For a sparse matrix, give it matrix.toarray()."
        )
    return entries


def _entry(table: Any, *indices: Any) -> Any:
    """Return one entry of a table of floats. Each index is a number or an expression."""
    unknown = [index for index in indices if isinstance(index, Expression)]
    # Indices that are numbers are applied now, which leaves an axis for each unknown one.
    table = table[tuple(slice(None) if isinstance(i, Expression) else i for i in indices)]
    if not unknown:
        return float(table)
    graph = unknown[0].graph
    if len(unknown) == 1:
        return Expression(graph, graph.lookup(table[:, None], unknown[0].node, graph.constant(0)))
    # The graph's tables have two axes, so all but the last are merged into one.
    row, *middle, column = unknown
    for index, size in zip(middle, table.shape[1:-1], strict=True):
        graph.check_index(index.node, size)
        row = row * size + index
    rows = table.reshape(-1, table.shape[-1])
    return Expression(graph, graph.lookup(rows, row.node, column.node))


def _total(expressions: list[Expression]) -> Expression:
    """Return the sum as one expression, which is quicker than `sum` is."""
    parts: list[Any] = []
    for expression in expressions:
        parts += (1, expression)
    return Expression(expressions[0].graph, parts=tuple(parts))


def _value_tests(expression: Expression) -> list[tuple[float, int]] | None:
    """Return each value that it may take, with a node that is 1 if it does. None for too many."""
    graph = expression.graph
    constant, terms = expression.linear()
    low, high, whole = graph.range_of(constant, terms)
    if not whole:
        return None

    def equals(node: int, value: float) -> int:
        return graph.operation(ops.EQUAL, node, graph.constant(value))

    if len(terms) == 1:
        [(node, factor)] = terms.items()
        op, variable, *_ = graph.nodes[node]
        if op == ops.VARIABLE:  # test the variable itself, so that `x + 1` and `x - 1` share nodes
            return [(constant + factor * v, equals(node, v)) for v in graph.domains[variable]]
    if high - low >= _MAX_COUNTED_VALUES:
        return None
    return [(v, equals(expression.node, v)) for v in range(int(low), int(high) + 1)]
