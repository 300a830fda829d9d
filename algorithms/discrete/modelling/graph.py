"""The computational graph of a model (eq. 8 of Tanabe's paper), in which equal parts are one node.

A node is known by its number, and its arguments have lower numbers (eq. 13). It is one of these tuples:

    (CONSTANT, value)
    (VARIABLE, the variable's number)
    (LINEAR, constant, ((node, coefficient), ...))    No sum is a term of another.
    (operation, node, node, table)                    The table's number is 0 except in a LOOKUP.

The graph also knows how much rounding each node can suffer, and so how closely to compare it.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.discrete.modelling import operations as ops
from algorithms.discrete.modelling.operations import Range

EPSILON = 1e-13
"""Values compare as equal within this share of what went into them, so rounding flips nothing."""
_EXACT_BELOW = 2.0**53
"""A float holds every whole number up to this."""
_COARSEST = 1e-4
"""The greatest share of a usual term that a constraint's tolerance may be."""
_LARGEST = 1e100
"""An expression whose value could reach this size is refused."""

Terms = Mapping[int, float]
"""The coefficients of a sum, by node."""


class Graph:
    """The nodes of one model. Asking for a node that it already has gives that node's number.

    Attributes:
        nodes: Each node's tuple.
        ranges: Each node's least and greatest value, and whether it is always whole.
        cancelled: How much may cancel out within each node. Its rounding goes by that plus its size.
        domains: Each variable's values, in rising order.
        variables: Each variable's node.
        tables: The tables of the LOOKUP nodes, each with two axes.
    """

    def __init__(self) -> None:
        self._table_ranges: list[Range] = []
        self.nodes: list[tuple[Any, ...]] = []
        self.ranges: list[Range] = []
        self.cancelled: list[float] = []
        self.domains: list[list[float]] = []
        self.variables: list[int] = []
        self.tables: list[Any] = []
        # A node's number by its tuple, and a table's number by its shape and bytes.
        self._known: dict[Any, int] = {}

    def variable(self, domain: list[float]) -> int:
        """Add a variable that takes the values in `domain`, and return its node."""
        whole = all(value % 1 == 0 for value in domain)
        node = self._add((ops.VARIABLE, len(self.domains)), min(domain), max(domain), whole)
        self.variables.append(node)
        self.domains.append(domain)
        return node

    def constant(self, value: float) -> int:
        """Return the node that always has this value."""
        key = (ops.CONSTANT, value)
        node = self._known.get(key)
        return self._add(key, value, value, value % 1 == 0) if node is None else node

    def linear(self, constant: float, terms: Terms) -> int:
        """Return the node for the sum of `constant` and `terms`."""
        if not terms:
            return self.constant(constant)
        if not constant and list(terms.values()) == [1]:
            return next(iter(terms))
        key = (ops.LINEAR, constant, tuple(sorted(terms.items())))
        node = self._known.get(key)
        return self._add(key, *self.range_of(constant, terms)) if node is None else node

    def operation(self, op: int, a: int, b: int) -> int:
        """Return the node that applies the operation `op` to the nodes `a` and `b`."""
        if a > b and op in (ops.EQUAL, ops.MAX, ops.MIN, ops.TIMES):  # their order is of no account
            a, b = b, a
        key = (op, a, b, 0)
        node = self._known.get(key)
        if node is not None:
            return node
        return self._add(key, *ops.result_range(op, self.ranges[a], self.ranges[b], a == b))

    def lookup(self, table: Any, row: int, column: int) -> int:
        """Return the node for the entry of `table` that the nodes `row` and `column` point to."""
        height, width = table.shape
        self.check_index(row, height)
        self.check_index(column, width)
        number = self._table_number(table)
        key = (ops.LOOKUP, row, column, number)
        node = self._known.get(key)
        return self._add(key, *self._table_ranges[number]) if node is None else node

    def check_index(self, node: int, size: int) -> None:
        """Raise InputError unless every value of `node` is an index into `size` items."""
        low, high, whole = self.ranges[node]
        if not whole or low < 0 or high >= size:
            raise InputError(
                f"an index must be whole and from 0 to {size - 1}, but can be {low:g} to {high:g}"
            )

    def range_of(self, constant: float, terms: Terms) -> Range:
        """Return the range of a sum, as if its terms were independent."""
        low = high = constant
        whole = constant % 1 == 0
        for node, factor in terms.items():
            term_low, term_high, term_whole = self.ranges[node]
            low += factor * (term_low if factor > 0 else term_high)
            high += factor * (term_high if factor > 0 else term_low)
            whole = whole and term_whole and factor % 1 == 0
        return low, high, whole

    def evaluate(self, assignment: Sequence[float]) -> list[float]:
        """Return every node's value, given each variable's. This is the slow and obvious way."""
        values: list[float] = []
        for op, *fields in self.nodes:
            if op == ops.CONSTANT:
                value = float(fields[0])
            elif op == ops.VARIABLE:
                value = float(assignment[fields[0]])
            elif op == ops.LINEAR:
                constant, terms = fields
                value = constant + sum(factor * values[node] for node, factor in terms)
            elif op == ops.LOOKUP:
                row, column, table = fields
                value = float(self.tables[table][round(values[row]), round(values[column])])
            else:
                a, b, _ = fields
                value = ops.apply(op, values[a], values[b], self.node_tolerance(op, a, b))
            values.append(value)
        return values

    def tolerance(self, constant: float, terms: Terms, *limits: float) -> float:
        """Return by how much a sum may pass one of `limits` and still count as keeping it.

        Whole numbers need no tolerance. Raises InputError if rounding would hide a usual term.
        """
        limits = tuple(filter(math.isfinite, limits))
        low, high, whole = self.range_of(constant, terms)
        if whole:
            self.check_digits(constant, terms)
            if all(limit % 1 == 0 for limit in limits):
                return 0.0
        size = self._cancelled_in(constant, terms)
        spans = sorted(self._spans(terms))
        if spans and not whole:
            median = spans[(len(spans) - 1) // 2]
            if EPSILON * size > _COARSEST * median:
                raise _too_many_digits(spans[0], size)
        # A limit far beyond the sum's reach, such as 1e30, stands for none.
        reach = 2 * max(-low, high)
        size += max((abs(limit) for limit in limits if abs(limit) <= reach), default=0)
        return min(EPSILON * size, 0.25) if whole else EPSILON * size

    def node_tolerance(self, op: int, a: int, b: int) -> float:
        """Return the tolerance with which `op` compares the nodes `a` and `b`; 0 if it needs none."""
        if op not in (ops.EQUAL, ops.AT_MOST) or (self.is_whole(a) and self.is_whole(b)):
            return 0.0
        size_when_close = min(self._size(a), self._size(b))
        return EPSILON * (size_when_close + self.cancelled[a] + self.cancelled[b])

    def is_whole(self, node: int) -> bool:
        """Return whether all of a node's values are whole numbers."""
        _, _, whole = self.ranges[node]
        return whole

    def check_digits(self, constant: float, terms: Terms) -> None:
        """Raise InputError if a sum can grow so large that a float would lose its smallest term."""
        size = abs(constant) + sum(abs(factor) * self._size(node) for node, factor in terms.items())
        if size < _EXACT_BELOW:
            return
        smallest = min(self._spans(terms), default=0)
        if 0 < smallest < size / _EXACT_BELOW * 4:
            raise _too_many_digits(smallest, size)

    def _add(self, key: tuple[Any, ...], low: float, high: float, whole: bool) -> int:
        if not -_LARGEST < low <= high < _LARGEST:
            raise InputError("an expression can become infinite, too large or NaN")
        node = len(self.nodes)
        self._known[key] = node
        self.nodes.append(key)
        self.ranges.append((low, high, whole))
        op = key[0]
        cancelled = 0.0
        if op == ops.LINEAR:
            constant, terms = key[1], dict(key[2])
            self.check_digits(constant, terms)
            if not whole:
                cancelled = self._cancelled_in(constant, terms)
        elif op in (ops.MAX, ops.MIN, ops.ABS):
            _, a, b, _ = key
            cancelled = max(self.cancelled[a], self.cancelled[b])
        self.cancelled.append(cancelled)
        return node

    def _table_number(self, table: Any) -> int:
        # Comparing is far quicker than hashing, and a sum of look-ups repeats one table.
        if self.tables and np.array_equal(table, self.tables[-1]):
            return len(self.tables) - 1
        number = self._known.setdefault((table.shape, table.tobytes()), len(self.tables))
        if number == len(self.tables):
            whole = not (table % 1).any()
            self.tables.append(table.copy())
            self._table_ranges.append((float(table.min()), float(table.max()), whole))
        return number

    def _cancelled_in(self, constant: float, terms: Terms) -> float:
        """Return how much of a sum's positive and negative parts may cancel, in it or in its terms."""
        positive = max(constant, 0)
        negative = max(-constant, 0)
        within_terms = 0.0
        for node, factor in terms.items():
            low, high, _ = self.ranges[node]
            positive += max(factor * low, factor * high, 0)
            negative -= min(factor * low, factor * high, 0)
            within_terms += abs(factor) * self.cancelled[node]
        return 2 * min(positive, negative) + within_terms

    def _size(self, node: int) -> float:
        """Return the greatest absolute value of a node."""
        low, high, _ = self.ranges[node]
        return max(-low, high)

    def _spans(self, terms: Terms) -> list[float]:
        """Return by how much each term can vary, leaving out those that cannot."""
        spans = []
        for node, factor in terms.items():
            low, high, _ = self.ranges[node]
            spans.append(abs(factor) * (high - low))
        return [span for span in spans if span]


def _too_many_digits(small: float, large: float) -> InputError:
    return InputError(
        f"a sum mixes terms of {small:.3g} and {large:.3g}, and 16 digits cannot hold both. "
        "Use a smaller factor, or state the large term as a condition, as with implies."
    )
