"""What every problem provides, and the few functions that ask a problem for it."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from algorithms.core.values import json_data, number
from algorithms.core.view import View
from algorithms.system.scratch import kept_file

Vector = NDArray[np.float64]
Sense = Literal["min", "max"]
T = TypeVar("T")


class Score(NamedTuple):
    """What a problem says that a solution is worth.

    Attributes:
        objective: The solution's value, in the problem's own sense.
        violation: How far the solution is from feasible. 0 means that it is feasible.
    """

    objective: float
    violation: float = 0.0


class InstanceFile(NamedTuple):
    """A problem as a file, which is what an external program is given.

    Attributes:
        name: The file's name, with its extension.
        content: The file's bytes.
        scale: Objectives in the file are this many times the problem's.
        slack: By how much the two may differ even so, through rounding, in the problem's units.
        read: A function from a solution in the file's terms to one in the problem's, if they differ.
    """

    name: str
    content: bytes
    scale: float = 1.0
    slack: float = 0.0
    read: Callable[[Any], Any] | None = None


class _Path:
    """`Problem.path`, which writes the instance to a file when it is asked for.

    Unlike a property, it gives way to a subclass's own attribute of the same name.
    """

    def __get__(self, problem: "Problem | None", _: type) -> Path | None:
        file = None if problem is None else file_of(problem)
        return kept_file(file.name, file.content) if file else None


class Cache(dict[Hashable, Any]):
    """The values that `Problem.cached` holds, by their keys.

    Attributes:
        make: Gives a missing value, from its key and the function that builds it. A worker sets its
            own, which shares values between the processes of its runs.
    """

    def __init__(self) -> None:
        self.make: Callable[[Hashable, Callable[[], Any]], Any] = lambda _, build: build()


class Problem(ABC):
    """The base class of all problems. Solvers propose solutions, and the problem alone scores them.

    A subclass needs only `score`, and need not call `__init__`. Solutions may be of any form that
    `encode` can turn into JSON data.

    Examples:
        >>> class Knapsack(Problem):
        ...     sense = "max"
        ...     values, weights, capacity = [6, 5, 4], [3, 2, 2], 4
        ...
        ...     def score(self, chosen):
        ...         load = sum(self.weights[item] for item in chosen)
        ...         value = sum(self.values[item] for item in chosen)
        ...         return Score(value, violation=max(0, load - self.capacity))
        >>> Knapsack().objective([1, 2]), Knapsack().violation([0, 1])
        (9.0, 1.0)
    """

    sense: Sense = "min"
    """Whether the objective is to be minimised or maximised."""
    dimension: int = 1
    """The number of variables."""
    optimum: float | None = None
    """The proven optimal objective, where the problem knows it."""

    precision: float = 1e-9
    """By what fraction a feasible solution can seem to beat the optimum."""

    absolute_gaps: bool = False
    """Whether the size of its optimum means nothing, so that gaps are plain differences."""

    name: str = ""
    """What a sweep calls it in results."""
    path = _Path()
    """A copy of the instance file; for a generated problem, one in its family's format."""
    features: Mapping[str, Any] = MappingProxyType({})
    """Numbers and words that describe it. A sweep adds `n` and the problem's parameters."""

    instance_file: InstanceFile | None = None
    """The file that a sweep read it from."""
    instance_parameters: Mapping[str, Any] = MappingProxyType({})
    """The parameters that a sweep built it from."""

    _problem_cache: Cache

    def __new__(cls, *_: Any, **__: Any) -> Self:
        """Give the problem its cache here, so that a subclass need not call `__init__`."""
        problem = super().__new__(cls)
        vars(problem)["_problem_cache"] = Cache()  # the subclass may be frozen
        return problem

    def __init__(self) -> None:  # noqa: B027
        pass

    def __getstate__(self) -> Any:
        """Leave the cache out of pickles, and so out of run ids."""
        state: Any = super().__getstate__()
        attributes, slots = state if isinstance(state, tuple) else (state, None)
        attributes = {k: v for k, v in attributes.items() if not isinstance(v, Cache)}
        return (attributes, slots) if slots else attributes

    @abstractmethod
    def score(self, solution: Any) -> Any:
        """Score a solution from scratch, with code that no solver shares.

        Args:
            solution: A solution, as a solver gives it or as `encode` has stored it.

        Returns:
            The objective as a number, or a `Score` if solutions can be infeasible.

        Raises:
            ValueError: The solution is malformed.
        """

    def objective(self, solution: Any) -> float:
        """Compute the objective alone, for `run.evaluate`. Override it if that is faster than `score`.

        Args:
            solution: A solution, as a solver gives it.

        Returns:
            Its objective, in the problem's own sense.
        """
        return score_of(self, solution).objective

    def violation(self, solution: Any) -> float:
        """Compute the violation alone. A run asks for it only where a solution might be its best.

        Args:
            solution: A solution, as a solver gives it.

        Returns:
            How far it is from feasible, or 0 if it is feasible.
        """
        return score_of(self, solution).violation

    def encode(self, solution: Any) -> Any:
        """Turn a solution into the form in which it is stored.

        Args:
            solution: A solution, as a solver gives it.

        Returns:
            A copy made of numbers, text, lists and dictionaries. `score` must accept it too.
        """
        return json_data(solution)

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View | None:
        """Describe a picture of a solution, for `runner plot solution` and the report.

        Args:
            solution: A solution as it was stored.
            others: The solutions of other runs, for problems of up to three variables.

        Returns:
            The picture. With None, plots show the solution's values one by one.
        """
        return None

    def standard_file(self) -> InstanceFile | None:
        """Write a problem that was not read from a file in its family's usual format.

        Returns:
            The file for external programs, or None if the family has no format.
        """
        return None

    def caveat(self) -> str | None:
        """Say what one must know before comparing this problem's objective with a published one.

        Returns:
            A sentence, or None if there is nothing to know.
        """
        return None

    def cached(self, key: Hashable, build: Callable[[], T]) -> T:
        """Keep data that is derived from the instance, so that a worker builds it once for all its runs.

        Args:
            key: A name for the data, with any parameters that it depends on.
            build: A function that makes the data.

        Returns:
            What `build` returned when this key was first asked for.
        """
        cache = self._problem_cache
        if key not in cache:
            cache[key] = cache.make(key, build)
        return cache[key]

    def lend(self) -> Self:
        """Copy the problem for one run, so that attributes which a solver rebinds do not outlive it.

        Returns:
            A shallow copy, which shares the arrays and the cache.
        """
        has_slots = getattr(self, "__slots__", ())
        lent = copy.copy(self) if has_slots else object.__new__(type(self))  # the second is quicker
        lent.__dict__.update(self.__dict__)
        return lent


def file_of(problem: Problem) -> InstanceFile | None:
    """Return the file that the problem was read from, or else its standard file, if it has one."""
    return problem.instance_file or problem.cached("standard file", problem.standard_file)


def score_of(problem: Problem, solution: Any) -> Score:
    """Return what `problem.score` says of a solution as a Score, whose two parts are checked."""
    found = problem.score(solution)
    objective, violation = found if isinstance(found, tuple) and len(found) == 2 else (found, 0.0)
    return Score(number(objective, "score"), checked_violation(violation))


def checked_violation(value: Any) -> float:
    """Return a violation as a number. Raise ValueError if it is negative."""
    violation = number(value, "score, for the violation,")
    if violation < 0:
        raise ValueError(f"a violation is 0 if feasible and otherwise above 0, not {violation:g}")
    return violation


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Return the values as an array that not even `setflags` can make writable."""
    array = np.asarray(values, dtype)
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)
