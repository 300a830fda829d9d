"""The expressions that users build from variables with Python's operators.

An expression stands for a node of its model's graph. A sum or a multiple is at first only a list
of its parts, and becomes a node when something needs one. So Python's `sum` over many terms takes
linear time, and leaves no partial sums in the graph.
"""

import math
from itertools import count
from numbers import Real
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.discrete.modelling import operations as ops
from algorithms.discrete.modelling.arrays import call_function, call_ufunc
from algorithms.discrete.modelling.graph import Graph
from algorithms.discrete.modelling.symbolic import Symbolic

_NO_NODE = -1
_NUMBERS = (int, float, np.number, np.bool_, Real)
_serials = count()


class Expression(Symbolic):
    """A formula in a model's variables. Get one from `Model.variable`, and others by operators.

    Expressions take `+ - * / // % **` and `abs`. A comparison gives a `Condition`, and 0/1 values
    take `&`, `|`, `^` and `~`. An expression has no value while the model is being built, so using
    it in `if`, as an index or as a key of a dictionary raises `InputError`.

    Args:
        graph: The graph of the model that it belongs to.
        node: The number of its node, or -1 for a sum that has none yet.
        parts: For a sum, coefficients and expressions in turn: `(2, x, 3, y)` is `2 * x + 3 * y`.
        constant: For a sum, the number that is added to its parts.

    Attributes:
        graph: The graph of the model that it belongs to.
        is_truth: Whether it is the result of comparisons and logic, which NumPy would hold as a bool.

    Examples:
        >>> from algorithms.discrete import Model
        >>> model = Model()
        >>> x, y = model.variables(2, range(5), name="point")
        >>> model.minimise(abs(x - 3) + 10 * (x == y))
        >>> model.score({"point": [1, 1]}).objective
        12.0
    """

    __slots__ = ("_constant", "_node", "_parts", "_serial", "graph")
    is_truth = False

    def __init__(
        self, graph: Graph, node: int = _NO_NODE, parts: tuple[Any, ...] = (), constant: float = 0
    ) -> None:
        self.graph = graph
        self._node = node
        self._parts = parts
        self._constant = constant
        self._serial = next(_serials)  # higher than those of its parts

    @property
    def node(self) -> int:
        """The number of its node in the graph. The node is added on first use."""
        if self._node == _NO_NODE:
            self._node = self.graph.linear(*self.linear())
        return self._node

    def linear(self) -> tuple[float, dict[int, float]]:
        """Multiply the expression out into one flat sum.

        Returns:
            The sum's constant, and its coefficients by node, without those that are 0.
        """
        # A part may be shared, so each is visited once: newest first, after all that use it.
        within = self._all_parts()
        factors = {self._serial: 1.0}
        constant = 0.0
        terms: dict[int, float] = {}
        for serial in sorted(within, reverse=True):
            expression, factor = within[serial], factors[serial]
            constant += factor * expression._constant
            parts = expression._parts
            for k in range(0, len(parts), 2):
                coefficient, part = parts[k], parts[k + 1]
                factors[part._serial] = factors.get(part._serial, 0.0) + factor * coefficient
            if not parts:
                node = expression.node
                terms[node] = terms.get(node, 0.0) + factor
        return constant, {node: factor for node, factor in terms.items() if factor}

    def between(self, low: float, high: float) -> "Condition":
        """State that `low <= self <= high`, which Python would work out with `and`.

        Args:
            low: The least value allowed. It may be `-math.inf`.
            high: The greatest value allowed. It may be `math.inf`.

        Returns:
            The condition that the expression is within both limits.
        """
        return Condition(self, float(low), float(high))

    def implies(self, other: "Expression") -> "Condition":
        """State that `other` holds whenever this does.

        Args:
            other: A comparison or a 0/1 value, as this expression must be too.

        Returns:
            A condition that fails only where this is 1 and `other` is 0.

        Raises:
            InputError: One of the two can be something other than 0 or 1.
        """
        _check_binary(self, other)
        return self <= other

    def is_whole(self) -> bool:
        """Return whether its value is sure to be a whole number."""
        _, _, whole = self.graph.range_of(*self.linear())
        return whole

    def is_binary(self) -> bool:
        """Return whether its value is sure to be 0 or 1."""
        low, high, whole = self.graph.range_of(*self.linear())
        return whole and 0 <= low <= high <= 1

    def as_truth(self) -> "Expression":
        """Return this 0/1 expression with `is_truth` set, so that it is refused as an index."""
        if self.is_truth:
            return self
        return Truth(self.graph, self._node, self._parts, self._constant)

    def combine(self, op: int, other: Any, swapped: bool = False) -> Any:
        """Apply one of the graph's operations. The operators that are not linear come here.

        Args:
            op: The operation, from `algorithms.discrete.modelling.operations`.
            other: Its second argument, an expression or a number.
            swapped: Whether `other` is the first argument instead.

        Returns:
            The new expression; or NotImplemented if `other` is an array, so that the array does it.
        """
        if isinstance(other, np.ndarray):
            return NotImplemented
        first = self.node
        if isinstance(other, Expression):
            self._check_same_model(other)
            second = other.node
        else:
            second = self.graph.constant(_number(other))
        if swapped:
            first, second = second, first
        return Expression(self.graph, self.graph.operation(op, first, second))

    def _all_parts(self) -> dict[int, "Expression"]:
        """Return itself, its parts, their parts and so on, by serial number."""
        found = {}
        waiting = [self]
        while waiting:
            expression = waiting.pop()
            if expression._serial not in found:
                found[expression._serial] = expression
                waiting += expression._parts[1::2]
        return found

    def _check_same_model(self, other: "Expression") -> None:
        if other.graph is not self.graph:
            raise InputError("these expressions belong to different models")

    def _sum(self, own_factor: float, other_factor: float, other: Any) -> Any:
        """Return `own_factor * self + other_factor * other`."""
        if isinstance(other, Expression):
            self._check_same_model(other)
            return Expression(self.graph, _NO_NODE, (own_factor, self, other_factor, other))
        if isinstance(other, np.ndarray):
            return NotImplemented
        return Expression(self.graph, _NO_NODE, (own_factor, self), other_factor * _number(other))

    def _compare(self, other: Any, low: float, high: float) -> Any:
        """Return the condition `low <= self - other <= high`."""
        if isinstance(other, Expression):
            return Condition(self - other, low, high)
        if isinstance(other, np.ndarray):
            return NotImplemented
        limit = _number(other)
        return Condition(self, low + limit, high + limit)

    def _logic(self, op: int, other: Any) -> Any:
        """Return the MIN or MAX of two 0/1 values. As in NumPy, it is a truth value if both are."""
        _check_binary(self, other)
        result = self.combine(op, other)
        both_are_truths = self.is_truth and isinstance(other, Truth | bool | np.bool_)
        return result.as_truth() if both_are_truths else result

    def __add__(self, other: Any) -> "Expression":
        return self._sum(1, 1, other)

    def __sub__(self, other: Any) -> "Expression":
        return self._sum(1, -1, other)

    def __rsub__(self, other: Any) -> "Expression":
        return self._sum(-1, 1, other)

    def __neg__(self) -> "Expression":
        return self._sum(-1, 1, 0)

    def __pos__(self) -> "Expression":
        return self

    def __abs__(self) -> "Expression":
        return self.combine(ops.ABS, self)

    def __mul__(self, other: Any) -> "Expression":
        if isinstance(other, Expression | np.ndarray):
            return self.combine(ops.TIMES, other)
        return Expression(self.graph, _NO_NODE, (_number(other), self))

    def __truediv__(self, other: Any) -> "Expression":
        if isinstance(other, _NUMBERS):
            return self * (1 / other)
        return self.combine(ops.DIVIDE, other)

    def __rtruediv__(self, other: Any) -> "Expression":
        return self.combine(ops.DIVIDE, other, swapped=True)

    def __floordiv__(self, other: Any) -> "Expression":
        return self.combine(ops.QUOTIENT, other)

    def __rfloordiv__(self, other: Any) -> "Expression":
        return self.combine(ops.QUOTIENT, other, swapped=True)

    def __mod__(self, other: Any) -> "Expression":
        return self.combine(ops.REMAINDER, other)

    def __rmod__(self, other: Any) -> "Expression":
        return self.combine(ops.REMAINDER, other, swapped=True)

    def __pow__(self, other: Any) -> "Expression":
        return self.combine(ops.POWER, other)

    def __rpow__(self, other: Any) -> "Expression":
        return self.combine(ops.POWER, other, swapped=True)

    def __and__(self, other: Any) -> "Expression":
        return self._logic(ops.MIN, other)

    def __or__(self, other: Any) -> "Expression":
        return self._logic(ops.MAX, other)

    def __xor__(self, other: Any) -> "Expression":
        _check_binary(self, other)
        return self != other

    def __invert__(self) -> "Expression":
        _check_binary(self)
        opposite = 1 - self
        return opposite.as_truth() if self.is_truth else opposite

    def __eq__(self, other: Any) -> "Condition":  # type: ignore[override]
        return self._compare(other, 0, 0)

    def __le__(self, other: Any) -> "Condition":
        return self._compare(other, -math.inf, 0)

    def __ge__(self, other: Any) -> "Condition":
        return self._compare(other, 0, math.inf)

    def __ne__(self, other: Any) -> "Condition":  # type: ignore[override]
        return (self == other) <= 0  # a condition that is at most 0 does not hold

    def __lt__(self, other: Any) -> "Condition":
        difference = self - other
        if difference.is_whole():
            return difference <= -1
        return (difference >= 0) <= 0

    def __gt__(self, other: Any) -> "Condition":
        return -self < -1 * other  # NumPy's booleans have no unary minus

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return call_function(function, arguments, options)

    __radd__ = __add__
    __rmul__ = __mul__
    __rand__ = __and__
    __ror__ = __or__
    __rxor__ = __xor__
    __hash__ = Symbolic.__hash__  # defining __eq__ would drop it, and its advice


class Truth(Expression):
    """An expression that NumPy would hold as a bool, and so take for a mask where it is an index."""

    __slots__ = ()
    is_truth = True


class Condition(Truth):
    """The statement `low <= body <= high`, as comparing expressions gives it.

    Inside a formula it is 1 where it holds, and otherwise 0. As a constraint it is missed by the
    distance from `body` to the nearer limit.

    Args:
        body: The expression that is compared.
        low: Its least allowed value, or `-math.inf`.
        high: Its greatest allowed value, or `math.inf`.

    Attributes:
        body: The expression that is compared.
        low: Its least allowed value.
        high: Its greatest allowed value.
    """

    __slots__ = ("body", "high", "low")

    def __init__(self, body: Expression, low: float, high: float) -> None:
        super().__init__(body.graph)
        self.body = body
        self.low = low
        self.high = high

    @property
    def node(self) -> int:
        """The number of the node that is 1 where the condition holds. It is added on first use."""
        if self._node == _NO_NODE:
            self._node = self._add_node()
        return self._node

    def is_binary(self) -> bool:
        """Return True, since a condition is always 0 or 1."""
        return True

    def _add_node(self) -> int:
        graph = self.graph
        if self.low == self.high:
            return graph.operation(ops.EQUAL, self.body.node, graph.constant(self.low))
        sides = []
        if self.low > -math.inf:
            sides.append(graph.operation(ops.AT_MOST, graph.constant(self.low), self.body.node))
        if self.high < math.inf:
            sides.append(graph.operation(ops.AT_MOST, self.body.node, graph.constant(self.high)))
        if len(sides) == 2:
            return graph.operation(ops.MIN, *sides)
        always = graph.constant(1)  # added even if unused: a model's run id depends on its nodes
        return sides[0] if sides else always


def _check_binary(*values: Any) -> None:
    for value in values:
        if isinstance(value, np.ndarray):  # its elements are checked when their turn comes
            continue
        binary = value.is_binary() if isinstance(value, Expression) else value in (0, 1)
        if not binary:
            raise InputError("&, |, ^, ~ and implies take comparisons or 0/1 values; write x != 0")


def _number(value: Any) -> float:
    if not isinstance(value, _NUMBERS) or not math.isfinite(value):
        hint = ". A sparse matrix works only as matrix @ x" if hasattr(value, "tocsr") else ""
        raise InputError(f"{value!r} is not a finite number or an expression{hint}")
    return float(value)
