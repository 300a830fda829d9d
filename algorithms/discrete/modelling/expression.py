"""Expressions that users build with Python's operators."""

import dis
import math
import re
import sys
from itertools import count
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from algorithms.core.errors import InputError
from algorithms.discrete.modelling import graph as ops
from algorithms.discrete.modelling.graph import Graph

USE_LOOKUP = "an expression cannot index a list or an array of numbers; use lookup(table, x)"
_KEYING = re.compile("SUBSCR|MAP")
_as_index: list[int] = []
_serials = count()
_NUMBERS = (int, float, np.number, np.bool_, Real)


class Expression:
    """A node of the graph, or a sum that is worked out only when something needs it.

    That is why Python's `sum` over many terms takes linear time and no recursion.
    """

    __slots__ = ("_constant", "_node", "_parts", "_serial", "graph")

    def __init__(
        self, graph: Graph, node: int = -1, parts: tuple[Any, ...] = (), constant: float = 0
    ) -> None:
        self.graph, self._node, self._parts, self._constant = graph, node, parts, constant
        self._serial = next(_serials)

    def linear(self) -> tuple[float, dict[int, float]]:
        """Its constant, and its coefficients by node."""
        sums, waiting = {}, [self]
        while waiting:
            if (expression := waiting.pop())._serial not in sums:
                sums[expression._serial] = expression
                waiting += expression._parts[1::2]
        factors, constant, terms = {self._serial: 1.0}, 0.0, dict[int, float]()
        for serial in sorted(sums, reverse=True):  # each after all that use it
            expression, factor = sums[serial], factors[serial]
            parts = expression._parts
            constant += factor * expression._constant
            for k in range(0, len(parts), 2):
                part = parts[k + 1]._serial
                factors[part] = factors.get(part, 0.0) + factor * parts[k]
            if not parts:
                node = expression.node
                terms[node] = terms.get(node, 0.0) + factor
        return constant, {node: factor for node, factor in terms.items() if factor}

    @property
    def node(self) -> int:
        if self._node < 0:
            self._node = self.graph.linear(*self.linear())
        return self._node

    def combine(self, op: int, other: Any, swapped: bool = False) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        nodes = self.node, self._operand(other)
        return Expression(
            self.graph, self.graph.operation(op, *(nodes[::-1] if swapped else nodes))
        )

    def _operand(self, other: Any) -> int:
        return (
            self._same_model(other).node
            if isinstance(other, Expression)
            else self.graph.constant(_number(other))
        )

    def _same_model(self, other: "Expression") -> "Expression":
        if other.graph is not self.graph:
            raise InputError("these expressions belong to different models")
        return other

    def _sum(self, own: float, factor: float, other: Any) -> Any:
        if isinstance(other, Expression):
            return Expression(self.graph, -1, (own, self, factor, self._same_model(other)))
        if isinstance(other, np.ndarray):
            return NotImplemented
        return Expression(self.graph, -1, (own, self), factor * _number(other))

    def _compare(self, other: Any, low: float, high: float) -> Any:
        if isinstance(other, Expression):
            return Condition(self - other, low, high)
        if isinstance(other, np.ndarray):
            return NotImplemented
        return Condition(self, low + (limit := _number(other)), high + limit)

    def __add__(self, other: Any) -> "Expression":
        return self._sum(1, 1, other)

    def __sub__(self, other: Any) -> "Expression":
        return self._sum(1, -1, other)

    def __rsub__(self, other: Any) -> "Expression":
        return self._sum(-1, 1, other)

    def __neg__(self) -> "Expression":
        return self._sum(-1, 1, 0)

    def __mul__(self, other: Any) -> "Expression":
        if isinstance(other, Expression | np.ndarray):
            return self.combine(ops.TIMES, other)
        return Expression(self.graph, -1, (_number(other), self))

    def __truediv__(self, other: Any) -> "Expression":
        return (
            self * (1 / other) if isinstance(other, _NUMBERS) else self.combine(ops.DIVIDE, other)
        )

    def __rtruediv__(self, other: Any) -> "Expression":
        return self.combine(ops.DIVIDE, other, swapped=True)

    def __rfloordiv__(self, other: Any) -> "Expression":
        return self.combine(ops.QUOTIENT, other, swapped=True)

    def __rmod__(self, other: Any) -> "Expression":
        return self.combine(ops.REMAINDER, other, swapped=True)

    def __pos__(self) -> "Expression":
        return self

    def __floordiv__(self, other: Any) -> "Expression":
        return self.combine(ops.QUOTIENT, other)

    def __mod__(self, other: Any) -> "Expression":
        return self.combine(ops.REMAINDER, other)

    def __pow__(self, other: Any) -> "Expression":
        return self.combine(ops.POWER, other)

    def __rpow__(self, other: Any) -> "Expression":
        return self.combine(ops.POWER, other, swapped=True)

    def __abs__(self) -> "Expression":
        return self.combine(ops.ABS, self)

    def __and__(self, other: Any) -> "Expression":
        return as_truth(self._binary(other).combine(ops.MIN, other), self, other)

    def __or__(self, other: Any) -> "Expression":
        return as_truth(self._binary(other).combine(ops.MAX, other), self, other)

    def __xor__(self, other: Any) -> "Expression":
        return self._binary(other) != other

    def __invert__(self) -> "Expression":
        return as_truth(1 - self._binary(0), self)

    def _binary(self, other: Any) -> "Expression":
        for value in (self, other):
            if not isinstance(value, np.ndarray) and not is_binary(value):
                raise InputError(
                    "&, |, ^, ~ and implies take comparisons or 0/1 values; write x != 0"
                )
        return self

    def __eq__(self, other: Any) -> "Condition":  # type: ignore[override]
        return self._compare(other, 0, 0)

    def __le__(self, other: Any) -> "Condition":
        return self._compare(other, -math.inf, 0)

    def __ge__(self, other: Any) -> "Condition":
        return self._compare(other, 0, math.inf)

    def __ne__(self, other: Any) -> "Condition":  # type: ignore[override]
        return (self == other) <= 0

    def __lt__(self, other: Any) -> "Condition":
        difference = self - other
        return difference <= -1 if difference.is_whole() else (difference >= 0) <= 0

    def __gt__(self, other: Any) -> "Condition":
        return -self < -1 * other

    def is_whole(self) -> bool:
        return self.graph.range_of(*self.linear())[2]

    def implies(self, other: "Expression") -> "Condition":
        """For 0/1 values."""
        return self._binary(other) <= other

    def between(self, low: float, high: float) -> "Condition":
        """Python would evaluate `low <= x <= high` with `and`."""
        return Condition(self, float(low), float(high))

    def __bool__(self) -> bool:
        raise InputError(
            "an expression has no value while the model is being built, so it cannot be used in `if`, "
            "`and`, `or`, `not`, `in`, min(), max() or `a <= x <= b`. Use &, |, ~, minimum(), "
            "maximum() and x.between(a, b), or multiply by the comparison, which is 0 or 1."
        )

    def __float__(self) -> float:
        raise InputError(
            "an expression has no value while the model is being built, so it cannot become a "
            "number, be rounded or go into the functions of math. Use //, log, exp or lookup."
        )

    __int__ = __float__

    def __index__(self) -> int:
        _as_index[:] = [self._serial]
        raise InputError(USE_LOOKUP)

    @property
    def __array_interface__(self) -> NoReturn:
        """NumPy hides the error of `__index__`, and asks for this next."""
        if _as_index and _as_index.pop() == self._serial:
            raise InputError(USE_LOOKUP)
        raise AttributeError

    def __hash__(self) -> int:
        """As a key it is itself, but `x in {1, 2}` would be False without a word."""
        frame = sys._getframe(1)
        if not _KEYING.search(dis.opname[frame.f_code.co_code[frame.f_lasti]]):
            raise InputError(
                "an expression has no value to look for in a set or a dictionary. Write "
                "(x == 5) | (x == 6), np.isin(x, [5, 6]) or lookup(table, x)."
            )
        return self._serial

    __radd__, __rmul__, __rand__, __ror__, __rxor__ = __add__, __mul__, __and__, __or__, __xor__
    __array_ufunc__: Any
    __array_function__: Any


class Truth(Expression):
    """What NumPy would hold as a bool, and so take for a mask where it is an index."""

    __slots__ = ()


def as_truth(result: Any, *operands: Any) -> Any:
    """Marks the result of logic on truth values."""
    if type(result) is Expression and all(isinstance(x, Truth | bool | np.bool_) for x in operands):
        return Truth(result.graph, result._node, result._parts, result._constant)
    return result


class Condition(Truth):
    """`low <= body <= high`. As a value it is 0 or 1; as a constraint, broken by the distance."""

    __slots__ = ("body", "high", "low")

    def __init__(self, body: Expression, low: float, high: float) -> None:
        super().__init__(body.graph)
        self.body, self.low, self.high = body, low, high

    @property
    def node(self) -> int:
        if self._node < 0:
            graph, body, low, high = self.graph, self.body, self.low, self.high
            if low == high:
                self._node = graph.operation(ops.EQUAL, body.node, graph.constant(low))
            else:
                sides = (
                    [graph.operation(ops.AT_MOST, graph.constant(low), body.node)]
                    if low > -math.inf
                    else []
                )
                sides += (
                    [graph.operation(ops.AT_MOST, body.node, graph.constant(high))]
                    if high < math.inf
                    else []
                )
                self._node = (
                    graph.operation(ops.MIN, *sides)
                    if len(sides) == 2
                    else [*sides, graph.constant(1)][0]
                )
        return self._node


def is_binary(value: Any) -> bool:
    if not isinstance(value, Expression):
        return value in (0, 1)
    low, high, whole = (
        (0, 1, True) if isinstance(value, Condition) else value.graph.range_of(*value.linear())
    )
    return whole and 0 <= low <= high <= 1


def _number(value: Any) -> float:
    if not isinstance(value, _NUMBERS) or not math.isfinite(value):
        raise InputError(f"{value!r} is not a finite number or an expression")
    return float(value)
