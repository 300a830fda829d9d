"""Variables over finite sets, hard and soft constraints, and an objective."""

import math
from abc import abstractmethod
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.errors import InputError
from algorithms.core.problem import Problem, Score
from algorithms.discrete.modelling.arrays import Array, let_sparse_matrices_multiply
from algorithms.discrete.modelling.expression import Condition, Expression
from algorithms.discrete.modelling.functions import flatten
from algorithms.discrete.modelling.graph import Graph, Terms

MAX_VALUES = 50_000_000


class DiscreteProblem(Problem):
    """A problem that can be stated as a Model, which `tabu` and `annealing` then search."""

    @abstractmethod
    def model(self) -> "Model": ...

    def solution_of(self, values: Sequence[float]) -> Any:
        """From the model's variables, in the order they were made."""
        return [int(value) for value in values]

    def values_of(self, solution: Any) -> Sequence[float]:
        """The reverse of `solution_of`, for a search that is given a start."""
        return solution

    def reported(self, solution: Any, objective: float, violation: float) -> Score:
        """What to claim for a solution that the model gives these."""
        return Score(objective, violation)


class Constraint(NamedTuple):
    name: str
    constant: float
    terms: Terms
    low: float
    high: float
    weights: tuple[float, float] | None
    """The cost of each unit below and above; None if it is hard."""
    tolerance: float = 0.0

    def misses(self, values: Sequence[float]) -> tuple[float, float]:
        value = self.constant + sum(factor * values[node] for node, factor in self.terms.items())
        below, above = self.low - value, value - self.high
        return below if below > self.tolerance else 0.0, above if above > self.tolerance else 0.0


class Group(NamedTuple):
    """Variables made together. Moves exchange values within a group, and blocks within its rows."""

    name: str
    first: int
    shape: tuple[int, ...]
    is_permutation: bool


class Model(DiscreteProblem):
    """A solution maps each name to its variables' values.

    Its objective includes the soft constraints' costs; its violation adds up the hard ones' misses.
    """

    def __init__(self) -> None:
        super().__init__()
        self.graph = Graph()
        self.groups: list[Group] = []
        self.constraints: list[Constraint] = []
        self.goal: tuple[float, Terms] = 0.0, {}
        self.dimension = self._size = 0

    def variable(self, domain: Iterable[float], *, name: str | None = None) -> Expression:
        return self.variables((), domain, name=name).item()

    def variables(
        self, shape: int | Sequence[int], domain: Any, *, name: str | None = None
    ) -> Array:
        """`domain` holds the values that each may take, or is a function from its indices to them."""
        let_sparse_matrices_multiply()
        shape = tuple(np.atleast_1d(shape).astype(int).tolist())
        shared = None if callable(domain) else _domain(domain)
        array = np.empty(shape, object)
        self.groups.append(
            Group(name or f"x{len(self.groups) or ''}", self.dimension, shape, False)
        )
        for index in np.ndindex(shape):
            values = shared or _domain(domain(*index))
            self._size += len(values)
            if self._size > MAX_VALUES:
                raise InputError(f"the variables' domains hold over {MAX_VALUES:,} values in all")
            array[index] = Expression(self.graph, self.graph.variable(values))
        self.dimension += array.size
        self._problem_cache.clear()
        return array.view(Array)

    def permutation(self, size: int, *, name: str | None = None) -> Array:
        """Variables that hold 0 to size - 1 in some order. Moves keep them so."""
        array = self.variables(size, range(size), name=name)
        self.groups[-1] = self.groups[-1]._replace(is_permutation=True)
        return array

    def add(
        self,
        *conditions: Any,
        name: str | None = None,
        weight: float | tuple[float, float] | None = None,
    ) -> None:
        """Require the conditions; or, with a `weight`, charge that for each unit they are missed by.

        A pair of weights prices falling short and exceeding separately.
        """
        below, above = weight if isinstance(weight, tuple) else (weight or 0, weight or 0)
        if not (0 <= below < math.inf and 0 <= above < math.inf):
            raise InputError(f"a weight must be finite and not negative, not {weight}")
        weights = None if weight is None else (float(below), float(above))
        for condition in flatten(conditions):
            label = name or f"constraint {len(self.constraints) + 1}"
            if isinstance(condition, bool | np.bool_):  # as from a sum that turned out empty
                self.constraints += [] if condition else [Constraint(label, 1, {}, 0, 0, weights)]
                continue
            if not isinstance(self._own(condition), Condition):
                low, high, whole = self.graph.range_of(*condition.linear())
                if not (whole and 0 <= low <= high <= 1):
                    raise InputError(f"{label} must be a comparison or a 0/1 value")
                condition = condition >= 1
            constant, terms = condition.body.linear()
            limits = condition.low, condition.high
            tolerance = self.graph.tolerance(constant, terms, *limits)
            self.constraints.append(Constraint(label, constant, terms, *limits, weights, tolerance))
        self._problem_cache.clear()

    def minimise(self, objective: Expression | float) -> None:
        self.sense = "min"
        if isinstance(objective, np.ndarray):
            if objective.size != 1:
                raise InputError("the objective is an array; make it one number, as with .sum()")
            objective = objective.item()
        plain = isinstance(objective, int | float | np.number)
        self.goal = (float(objective), {}) if plain else self._own(objective).linear()
        self.graph.check_digits(*self.goal)
        self._problem_cache.clear()

    def maximise(self, objective: Expression | float) -> None:
        self.minimise(objective)
        self.sense = "max"

    minimize, maximize = minimise, maximise

    def model(self) -> "Model":
        return self

    def lowest_cost(self) -> float:
        """No solution can do better, going by each term's range. Negated if the model maximises."""
        low, high, _ = self.cached("range", lambda: self.graph.range_of(*self.goal))
        return -high if self.sense == "max" else low

    def solution_of(self, values: Sequence[float]) -> dict[str, Any]:
        plain = np.array([int(value) if value % 1 == 0 else value for value in values], object)
        parts: dict[str, list[Any]] = {}
        for name, first, shape, _ in self.groups:
            parts.setdefault(name, []).append(
                plain[first : first + math.prod(shape)].reshape(shape).tolist()
            )
        return {name: found[0] if len(found) == 1 else found for name, found in parts.items()}

    def encode(self, solution: Any) -> dict[str, Any]:
        return self.solution_of(self.values_of(solution))

    def score(self, solution: Any) -> Score:
        values = self.graph.evaluate(self.values_of(solution))
        objective = self.goal[0] + sum(
            factor * values[node] for node, factor in self.goal[1].items()
        )
        violation, sign = 0.0, -1 if self.sense == "max" else 1
        for constraint in self.constraints:
            below, above = constraint.misses(values)
            if constraint.weights is None:
                violation += below + above
            else:
                objective += sign * (constraint.weights[0] * below + constraint.weights[1] * above)
        return Score(float(objective), violation)

    def violated(self, solution: Any) -> dict[str, float]:
        """By how much the constraints of each name, hard or soft, are missed."""
        values, missed = self.graph.evaluate(self.values_of(solution)), dict[str, float]()
        for constraint in self.constraints:
            if amount := sum(constraint.misses(values)):
                missed[constraint.name] = missed.get(constraint.name, 0.0) + amount
        return missed

    def values_of(self, solution: Mapping[str, Any]) -> list[float]:
        uses, seen, values = Counter(group.name for group in self.groups), Counter[str](), []
        for name, first, shape, is_permutation in self.groups:
            given = np.array(
                solution[name][seen[name]] if uses[name] > 1 else solution[name], float
            )
            seen[name] += 1
            own = given.ravel().tolist()
            fits = given.shape == shape and all(
                domain[bisect(domain, value) - 1] == value
                for domain, value in zip(
                    self.graph.domains[first : first + len(own)], own, strict=True
                )
            )
            if not fits or (is_permutation and len(set(own)) < len(own)):
                raise ValueError(f"the values of {name} do not fit its shape and domain")
            values += own
        return values

    def _own(self, expression: Any) -> Expression:
        if not isinstance(expression, Expression) or expression.graph is not self.graph:
            raise InputError(
                f"expected an expression of this model, not {type(expression).__name__}"
            )
        return expression


def _domain(values: Any) -> list[float]:
    try:
        if hasattr(values, "__len__") and len(values) > MAX_VALUES:
            raise ValueError
        domain = sorted({float(value) for value in values})
    except (TypeError, ValueError):
        domain = []
    if not domain or not all(map(math.isfinite, domain)):
        raise InputError(
            f"a domain is 1 to {MAX_VALUES:,} finite numbers, such as range(5) or [1, 2.5, 4]"
        )
    return domain
