"""A model: variables over finite sets, hard and soft constraints, and an objective.

A constraint is missed by the distance from its value to its limits. The misses of hard constraints
add up to a solution's violation. A soft constraint has weights, and its miss is part of the objective.
"""

import math
from abc import abstractmethod
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.errors import InputError
from algorithms.core.problem import Problem, Score
from algorithms.discrete.modelling.arrays import Array
from algorithms.discrete.modelling.expression import Condition, Expression
from algorithms.discrete.modelling.functions import flatten
from algorithms.discrete.modelling.graph import Graph, Terms
from algorithms.discrete.modelling.sparse_product import let_sparse_matrices_multiply

MAX_VALUES = 50_000_000
"""The most values that a model's domains may hold in all."""


class DiscreteProblem(Problem):
    """A problem that can be stated as a `Model`, which `tabu` and `annealing` then search.

    Subclass it to give a model a scorer, a form of solution or a picture of its own. Define
    `model` and `score`, and set `dimension` to the number of the model's variables.
    """

    @abstractmethod
    def model(self) -> "Model":
        """Build the model. Solvers ask once for all their runs on the problem."""

    def solution_of(self, values: Sequence[float]) -> Any:
        """Turn the values of the model's variables into a solution that `score` takes.

        Args:
            values: A value for each variable, in the order in which they were made.

        Returns:
            The solution. By default, it is the values as a list of integers.
        """
        return [int(value) for value in values]

    def values_of(self, solution: Any) -> Sequence[float]:
        """Do the reverse of `solution_of`, for a search that is given a start.

        Args:
            solution: A solution, as `score` takes it.

        Returns:
            A value for each of the model's variables, in the order in which they were made.
        """
        return solution

    def reported(self, solution: Any, objective: float, violation: float) -> Score:
        """Say what a solver should claim for a solution. Override it if `score` and the model differ.

        Args:
            solution: The solution that is about to be reported.
            objective: Its objective in the model.
            violation: Its violation in the model.

        Returns:
            The score to claim. By default, it is the model's.
        """
        return Score(objective, violation)


class Constraint(NamedTuple):
    """The requirement that `low <= constant + terms <= high`, to within `tolerance`."""

    name: str
    constant: float
    terms: Terms
    low: float
    high: float
    weights: tuple[float, float] | None
    """The cost of each unit below and above; None if it is hard."""
    tolerance: float = 0.0

    def misses(self, values: Sequence[float]) -> tuple[float, float]:
        """Return how far it is below `low` and how far above `high`, given every node's value."""
        value = _value_of_sum(self.constant, self.terms, values)
        below = self.low - value
        above = value - self.high
        return below if below > self.tolerance else 0.0, above if above > self.tolerance else 0.0


class Group(NamedTuple):
    """Variables made together. Moves exchange values within a group, and blocks within its rows."""

    name: str
    first: int
    """The number of its first variable. The others follow, row by row."""
    shape: tuple[int, ...]
    is_permutation: bool

    @property
    def variables(self) -> slice:
        """Its place among all the model's variables."""
        return slice(self.first, self.first + math.prod(self.shape))


class Model(DiscreteProblem):
    """A problem stated as a formula: variables over finite sets, constraints and an objective.

    A solution maps each name to its variables' values. Its objective includes the costs of the soft
    constraints, and its violation adds up the misses of the hard ones.

    Attributes:
        graph: The nodes of all its expressions.
        groups: The name and shape of each array of variables.
        constraints: The hard and soft constraints, in the order in which they were added.
        goal: The objective as a sum: a constant, and coefficients by node.

    Examples:
        >>> from algorithms.discrete import Model
        >>> model = Model()
        >>> take = model.variables(3, [0, 1], name="take")
        >>> model.add(take @ [4, 3, 2] <= 6, name="weight")
        >>> model.maximise(take @ [5, 4, 3])
        >>> model.score({"take": [1, 0, 1]})
        Score(objective=8.0, violation=0.0)
        >>> model.violated({"take": [1, 1, 1]})
        {'weight': 3.0}
    """

    def __init__(self) -> None:
        super().__init__()
        self.graph = Graph()
        self.groups: list[Group] = []
        self.constraints: list[Constraint] = []
        self.goal: tuple[float, Terms] = 0.0, {}
        self.dimension = 0
        self._size = 0  # the values in all domains

    def variable(self, domain: Iterable[float], *, name: str | None = None) -> Expression:
        """Add one variable.

        Args:
            domain: The numbers that it may take, such as `range(5)` or `[1, 2.5, 4]`.
            name: Its key in a solution. The default names are x, x1, x2 and so on.

        Returns:
            The variable.

        Raises:
            InputError: The domain is empty, too large, or not made of finite numbers.
        """
        return self.variables((), domain, name=name).item()

    def variables(
        self, shape: int | Sequence[int], domain: Any, *, name: str | None = None
    ) -> Array:
        """Add an array of variables. Searches swap values within it, and blocks within its rows.

        Args:
            shape: The array's length or shape.
            domain: The numbers that each may take, or a function from its indices to them.
            name: Its key in a solution. The default names are x, x1, x2 and so on. If a name is
                used several times, a solution has a list under it.

        Returns:
            A NumPy array of the variables.

        Raises:
            InputError: A domain is empty or not made of finite numbers, or the model's domains
                would hold over 50,000,000 values in all.
        """
        let_sparse_matrices_multiply()
        shape = tuple(np.atleast_1d(shape).astype(int).tolist())
        shared_domain = None if callable(domain) else _checked_domain(domain)
        array = np.empty(shape, object)
        default_name = f"x{len(self.groups)}" if self.groups else "x"
        self.groups.append(Group(name or default_name, self.dimension, shape, is_permutation=False))
        for index in np.ndindex(shape):
            values = shared_domain or _checked_domain(domain(*index))
            self._size += len(values)
            if self._size > MAX_VALUES:
                raise InputError(f"the variables' domains hold over {MAX_VALUES:,} values in all")
            array[index] = Expression(self.graph, self.graph.variable(values))
        self.dimension += array.size
        self._problem_cache.clear()
        return array.view(Array)

    def permutation(self, size: int, *, name: str | None = None) -> Array:
        """Add variables that hold 0 to `size - 1` in some order. Every move keeps them so.

        Args:
            size: The number of variables.
            name: Their key in a solution, as for `variables`.

        Returns:
            A NumPy array of the variables.
        """
        array = self.variables(size, range(size), name=name)
        self.groups[-1] = self.groups[-1]._replace(is_permutation=True)
        return array

    def add(
        self,
        *conditions: Any,
        name: str | None = None,
        weight: float | tuple[float, float] | None = None,
    ) -> None:
        """Add constraints: hard ones, or with a `weight`, soft ones.

        Args:
            *conditions: Comparisons or 0/1 values, or arrays, lists or generators of them.
            name: What `violated` and a run's metrics call them. By default they are numbered.
            weight: The cost of each unit by which one is missed. A pair gives the costs of falling
                short and of exceeding.

        Raises:
            InputError: A weight is negative or infinite, or a condition is not a comparison or a
                0/1 value of this model.
        """
        weights = _checked_weights(weight)
        for condition in flatten(conditions):
            label = name or f"constraint {len(self.constraints) + 1}"
            if not isinstance(condition, bool | np.bool_):
                self.constraints.append(self._constraint(label, condition, weights))
            elif not condition:  # as from a sum that turned out empty; it is always missed by 1
                self.constraints.append(Constraint(label, 1, {}, 0, 0, weights))
        self._problem_cache.clear()

    def minimise(self, objective: Expression | float) -> None:
        """Set the objective, in place of any before it. Lower values are better.

        Args:
            objective: An expression or a number. The costs of soft constraints are added to it.

        Raises:
            InputError: It is an array, or belongs to another model.
        """
        self.sense = "min"
        if isinstance(objective, np.ndarray):
            if objective.size != 1:
                raise InputError("the objective is an array; make it one number, as with .sum()")
            objective = objective.item()
        if isinstance(objective, int | float | np.number):
            self.goal = float(objective), {}
        else:
            self._check_is_own(objective)
            self.goal = objective.linear()
        self.graph.check_digits(*self.goal)
        self._problem_cache.clear()

    def maximise(self, objective: Expression | float) -> None:
        """Set the objective, in place of any before it. Higher values are better.

        Args:
            objective: An expression or a number. The costs of soft constraints are taken from it.

        Raises:
            InputError: It is an array, or belongs to another model.
        """
        self.minimise(objective)
        self.sense = "max"

    minimize = minimise
    maximize = maximise

    def model(self) -> "Model":
        """Return the model itself, as `DiscreteProblem` requires."""
        return self

    def score(self, solution: Any) -> Score:
        """Work out a solution's objective and violation from scratch.

        Args:
            solution: The variables' values, by name.

        Returns:
            The objective with the soft constraints' costs, and the sum of the hard ones' misses.

        Raises:
            ValueError: The values do not fit the variables' shapes and domains.
        """
        values = self.graph.evaluate(self.values_of(solution))
        objective = _value_of_sum(*self.goal, values)
        violation = 0.0
        sign = -1 if self.sense == "max" else 1
        for constraint in self.constraints:
            below, above = constraint.misses(values)
            if constraint.weights is None:
                violation += below + above
            else:
                weight_below, weight_above = constraint.weights
                objective += sign * (weight_below * below + weight_above * above)
        return Score(float(objective), violation)

    def violated(self, solution: Any) -> dict[str, float]:
        """Find the constraints, hard or soft, that a solution misses.

        Args:
            solution: The variables' values, by name.

        Returns:
            By how much the constraints of each name are missed in all, before any weights.
        """
        values = self.graph.evaluate(self.values_of(solution))
        missed: dict[str, float] = {}
        for constraint in self.constraints:
            amount = sum(constraint.misses(values))
            if amount:
                missed[constraint.name] = missed.get(constraint.name, 0.0) + amount
        return missed

    def lowest_cost(self) -> float:
        """Return a bound that no solution beats, from each term's range. It is negated if maximising."""
        low, high, _ = self.cached("range", lambda: self.graph.range_of(*self.goal))
        return -high if self.sense == "max" else low

    def solution_of(self, values: Sequence[float]) -> dict[str, Any]:
        """Arrange the variables' values as a solution.

        Args:
            values: A value for each variable, in the order in which they were made.

        Returns:
            The values by name, as nested lists in the shape of each array.
        """
        numbers = np.array([int(value) if value % 1 == 0 else value for value in values], object)
        by_name = defaultdict(list)
        for group in self.groups:
            by_name[group.name].append(numbers[group.variables].reshape(group.shape).tolist())
        return {name: arrays[0] if len(arrays) == 1 else arrays for name, arrays in by_name.items()}

    def values_of(self, solution: Mapping[str, Any]) -> list[float]:
        """Check a solution, and list its values.

        Args:
            solution: The variables' values, by name.

        Returns:
            A value for each variable, in the order in which they were made.

        Raises:
            ValueError: The values do not fit the variables' shapes and domains.
        """
        uses = Counter(group.name for group in self.groups)
        seen: Counter[str] = Counter()
        values = []
        for group in self.groups:
            given = solution[group.name]
            if uses[group.name] > 1:
                given = given[seen[group.name]]
                seen[group.name] += 1
            array = np.array(given, float)
            if not self._fits(group, array):
                raise ValueError(f"the values of {group.name} do not fit its shape and domain")
            values += array.ravel().tolist()
        return values

    def encode(self, solution: Any) -> dict[str, Any]:
        """Copy a solution for storing.

        Args:
            solution: The variables' values by name, as lists or arrays.

        Returns:
            The same solution as JSON data.
        """
        return self.solution_of(self.values_of(solution))

    def _fits(self, group: Group, array: Any) -> bool:
        if array.shape != group.shape:
            return False
        values = array.ravel().tolist()
        if group.is_permutation and len(set(values)) < len(values):
            return False
        pairs = zip(self.graph.domains[group.variables], values, strict=True)
        return all(domain[bisect(domain, value) - 1] == value for domain, value in pairs)

    def _constraint(
        self, name: str, condition: Any, weights: tuple[float, float] | None
    ) -> Constraint:
        self._check_is_own(condition)
        if not isinstance(condition, Condition):
            if not condition.is_binary():
                raise InputError(f"{name} must be a comparison or a 0/1 value")
            condition = condition >= 1
        constant, terms = condition.body.linear()
        tolerance = self.graph.tolerance(constant, terms, condition.low, condition.high)
        return Constraint(name, constant, terms, condition.low, condition.high, weights, tolerance)

    def _check_is_own(self, expression: Any) -> None:
        if not isinstance(expression, Expression) or expression.graph is not self.graph:
            raise InputError(
                f"expected an expression of this model, not {type(expression).__name__}"
            )


def _value_of_sum(constant: float, terms: Terms, values: Sequence[float]) -> float:
    return constant + sum(factor * values[node] for node, factor in terms.items())


def _checked_weights(weight: float | tuple[float, float] | None) -> tuple[float, float] | None:
    if weight is None:
        return None
    below, above = weight if isinstance(weight, tuple) else (weight, weight)
    if not (0 <= below < math.inf and 0 <= above < math.inf):
        raise InputError(f"a weight must be finite and not negative, not {weight}")
    return float(below), float(above)


def _checked_domain(values: Any) -> list[float]:
    """Return the distinct values in rising order."""
    try:
        too_many = hasattr(values, "__len__") and len(values) > MAX_VALUES
        domain = [] if too_many else sorted({float(value) for value in values})
    except (TypeError, ValueError):
        domain = []
    if not domain or not all(map(math.isfinite, domain)):
        raise InputError(
            f"a domain is 1 to {MAX_VALUES:,} finite numbers, such as range(5) or [1, 2.5, 4]"
        )
    return domain
