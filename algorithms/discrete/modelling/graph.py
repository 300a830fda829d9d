"""The computational graph (eq. 8), in which equal sub-expressions are one node."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from algorithms.core.errors import InputError

# Every operation after LINEAR has two arguments; one that needs only one takes it twice.
CONSTANT, VARIABLE, LINEAR, EQUAL, AT_MOST, LOOKUP, MAX, MIN = range(8)
TIMES, DIVIDE, QUOTIENT, REMAINDER, ABS, POWER, LOG, EXP = range(8, 16)
EPSILON = 1e-13
"""Values compare as equal within this share of what went into them, so rounding flips nothing."""
EXACT_BELOW = 2.0**53
_COARSEST = 1e-4
"""The greatest share of a usual term that a constraint's tolerance may be."""

Terms = Mapping[int, float]
"""Coefficients by node."""


def apply(op: int, a: float, b: float, tolerance: float = 0.0) -> float:
    """Every operation but LOOKUP. Numba compiles this too."""
    if op == EQUAL:
        return 1.0 if abs(a - b) <= tolerance else 0.0
    if op == AT_MOST:
        return 1.0 if a <= b + tolerance else 0.0
    if op == MAX:
        return max(a, b)
    if op == MIN:
        return min(a, b)
    if op == TIMES:
        return a * b
    if op == ABS:
        return abs(a)
    if op == DIVIDE:
        return a / b
    if op == QUOTIENT:
        return a // b
    if op == REMAINDER:
        return a % b
    if op == POWER:
        return a**b
    return math.log(a) if op == LOG else math.exp(a)


def _too_wide(small: float, large: float) -> InputError:
    return InputError(
        f"a sum mixes terms of {small:.3g} and {large:.3g}, and 16 digits cannot hold both. "
        "Use a smaller factor, or state the large term as a condition, as with implies."
    )


class Graph:
    """Nodes are numbered so that arguments come first (eq. 13). No sum is a term of another."""

    def __init__(self) -> None:
        self._table_ranges: list[tuple[float, float, bool]] = []
        self.nodes: list[tuple[Any, ...]] = []
        """(CONSTANT, value), (VARIABLE, index), (LINEAR, constant, terms) or (op, a, b, table)."""
        self.ranges: list[tuple[float, float, bool]] = []
        """The least and greatest value that a node might take, and whether it is always whole."""
        self.cancelled: list[float] = []
        """How much may cancel out within a node. Its rounding goes by that plus its own size."""
        self.domains: list[list[float]] = []
        self.variables: list[int] = []
        self.tables: list[Any] = []
        self._known: dict[Any, int] = {}

    def variable(self, domain: list[float]) -> int:
        whole = all(value % 1 == 0 for value in domain)
        self.variables.append(
            self._add((VARIABLE, len(self.domains)), min(domain), max(domain), whole)
        )
        self.domains.append(domain)
        return self.variables[-1]

    def constant(self, value: float) -> int:
        node = self._known.get(key := (CONSTANT, value))
        return self._add(key, value, value, value % 1 == 0) if node is None else node

    def linear(self, constant: float, terms: Terms) -> int:
        if not terms:
            return self.constant(constant)
        if not constant and list(terms.values()) == [1]:
            return next(iter(terms))
        node = self._known.get(key := (LINEAR, constant, tuple(sorted(terms.items()))))
        return self._add(key, *self.range_of(constant, terms)) if node is None else node

    def range_of(self, constant: float, terms: Terms) -> tuple[float, float, bool]:
        low, high, whole = constant, constant, constant % 1 == 0
        for node, factor in terms.items():
            least, most, integral = self.ranges[node]
            low += factor * (least if factor > 0 else most)
            high += factor * (most if factor > 0 else least)
            whole = whole and integral and factor % 1 == 0
        return low, high, whole

    def cancelled_in(self, constant: float, terms: Terms) -> float:
        gains, losses, inner = max(constant, 0), max(-constant, 0), 0.0
        for node, factor in terms.items():
            low, high = factor * self.ranges[node][0], factor * self.ranges[node][1]
            gains, losses = gains + max(low, high, 0), losses - min(low, high, 0)
            inner += abs(factor) * self.cancelled[node]
        return 2 * min(gains, losses) + inner

    def tolerance(self, constant: float, terms: Terms, *limits: float) -> float:
        """For comparing a sum with limits. Whole numbers need none, and are refused past a float's."""
        limits = tuple(filter(math.isfinite, limits))
        low, high, whole = self.range_of(constant, terms)
        if whole:
            self.check_digits(constant, terms)
            if not any(limit % 1 for limit in limits):
                return 0.0
        size = self.cancelled_in(constant, terms)
        steps = sorted(filter(None, self._steps(terms)))
        if not whole and steps and EPSILON * size > _COARSEST * steps[(len(steps) - 1) // 2]:
            raise _too_wide(steps[0], size)
        # A limit such as 1e30 stands for none.
        size += max((abs(x) for x in limits if abs(x) <= 2 * max(-low, high)), default=0)
        return min(EPSILON * size, 0.25 if whole else math.inf)

    def check_digits(self, constant: float, terms: Terms) -> None:
        size = abs(constant) + sum(abs(f) * self._size(node) for node, f in terms.items())
        least = min(filter(None, self._steps(terms)), default=0) if size >= EXACT_BELOW else 0
        if 0 < least < size / EXACT_BELOW * 4:
            raise _too_wide(least, size)

    def node_tolerance(self, op: int, a: int, b: int) -> float:
        if op not in (EQUAL, AT_MOST) or (self.ranges[a][2] and self.ranges[b][2]):
            return 0.0
        near = min(self._size(a), self._size(b))
        return EPSILON * (near + self.cancelled[a] + self.cancelled[b])

    def _size(self, node: int) -> float:
        return max(-self.ranges[node][0], self.ranges[node][1])

    def _steps(self, terms: Terms) -> list[float]:
        return [abs(f) * (self.ranges[k][1] - self.ranges[k][0]) for k, f in terms.items()]

    def operation(self, op: int, a: int, b: int) -> int:
        if a > b and op in (EQUAL, MAX, MIN, TIMES):
            a, b = b, a
        if (node := self._known.get(key := (op, a, b, 0))) is not None:
            return node
        if op in (EQUAL, AT_MOST):
            return self._add(key, 0, 1, True)
        return self._add(key, *self._range(op, a, b))

    def lookup(self, table: Any, a: int, b: int) -> int:
        """`table` has two axes."""
        for node, size in zip((a, b), table.shape, strict=True):
            self.check_index(node, size)
        number = self._table_number(table)
        if (key := (LOOKUP, a, b, number)) in self._known:
            return self._known[key]
        return self._add(key, *self._table_ranges[number])

    def check_index(self, node: int, size: int) -> None:
        low, high, whole = self.ranges[node]
        if not whole or low < 0 or high >= size:
            raise InputError(
                f"an index must be whole and from 0 to {size - 1}, but can be {low:g} to {high:g}"
            )

    def _table_number(self, table: Any) -> int:
        # Comparing is far quicker than hashing, and a sum of look-ups repeats one table.
        if self.tables and np.array_equal(table, self.tables[-1]):
            return len(self.tables) - 1
        number = self._known.setdefault((table.shape, table.tobytes()), len(self.tables))
        if number == len(self.tables):
            self.tables.append(table.copy())
            self._table_ranges.append(
                (float(table.min()), float(table.max()), not (table % 1).any())
            )
        return number

    def evaluate(self, assignment: Sequence[float]) -> list[float]:
        """Every node's value, the slow and obvious way."""
        values: list[float] = []
        for op, *rest in self.nodes:
            if op == LOOKUP:
                values.append(
                    float(self.tables[rest[2]][round(values[rest[0]]), round(values[rest[1]])])
                )
            elif op > LINEAR:
                values.append(
                    apply(op, values[rest[0]], values[rest[1]], self.node_tolerance(op, *rest[:2]))
                )
            elif op == LINEAR:
                values.append(rest[0] + sum(factor * values[node] for node, factor in rest[1]))
            else:
                values.append(float(assignment[rest[0]] if op == VARIABLE else rest[0]))
        return values

    def _add(self, key: tuple[Any, ...], low: float, high: float, whole: bool) -> int:
        if not -1e100 < low <= high < 1e100:
            raise InputError("an expression can become infinite, too large or NaN")
        self._known[key] = node = len(self.nodes)
        self.nodes.append(key)
        self.ranges.append((low, high, whole))
        cancelled = 0.0
        if key[0] == LINEAR:
            self.check_digits(key[1], terms := dict(key[2]))
            cancelled = 0.0 if whole else self.cancelled_in(key[1], terms)
        elif key[0] in (MAX, MIN, ABS):
            cancelled = max(self.cancelled[key[1]], self.cancelled[key[2]])
        self.cancelled.append(cancelled)
        return node

    def _range(self, op: int, a: int, b: int) -> tuple[float, float, bool]:
        """Also refuses what could be undefined: a single NaN would poison every sum above it."""
        (*first, whole_a), (*second, whole_b) = self.ranges[a], self.ranges[b]
        whole = (
            whole_a and whole_b and op not in (DIVIDE, LOG, EXP) and (op != POWER or second[0] >= 0)
        )
        if op in (DIVIDE, QUOTIENT, REMAINDER) and second[0] <= 0 <= second[1]:
            raise InputError(
                f"a divisor must stay clear of 0, but can be {second[0]:g} to {second[1]:g}"
            )
        if op in (QUOTIENT, REMAINDER) and not whole:
            raise InputError("// and % need whole numbers")
        undefined_power = (first[0] < 0 and not whole_b) or (
            first[0] <= 0 <= first[1] and second[0] < 0
        )
        if (op == LOG and first[0] <= 0) or (op == POWER and undefined_power):
            raise InputError(
                f"{'log' if op == LOG else 'a power'} is undefined for some of {first[0]:g} to {first[1]:g}"
            )
        if op == REMAINDER:
            return min(0, second[0] + 1), max(0, second[1] - 1), True
        first += [0] * (first[0] < 0 < first[1])
        if op == TIMES and a == b:
            return min(x * x for x in first), max(x * x for x in first), whole
        if (
            op == POWER and whole_b and second[0] < second[1]
        ):  # odd and even powers of a negative base
            second += [second[0] + 1, second[1] - 1]
        try:
            ends = [apply(op, float(x), float(y)) for x, y in product(first, second)]
        except OverflowError:
            ends = [np.inf]
        return min(ends), max(ends), whole
