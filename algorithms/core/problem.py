"""What every problem provides."""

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
    """An objective in the problem's own sense. A violation of 0 means feasible."""

    objective: float
    violation: float = 0.0


class InstanceFile(NamedTuple):
    name: str
    content: bytes
    scale: float = 1.0
    """Objectives in the file are this many times the problem's."""
    slack: float = 0.0
    """By how much they may differ even so, through rounding; in the problem's units."""
    read: Callable[[Any], Any] | None = None
    """From a solution in the file's terms to one in the problem's."""


class _Path:
    """Unlike a property, it gives way to a subclass's own attribute of the same name."""

    def __get__(self, problem: "Problem | None", _: type) -> Path | None:
        file = None if problem is None else file_of(problem)
        return kept_file(file.name, file.content) if file else None


class Cache(dict[Hashable, Any]):
    """A problem's derived data. Whoever keeps runs apart replaces `make` to see what goes in."""

    def __init__(self) -> None:
        self.make: Callable[[Hashable, Callable[[], Any]], Any] = lambda _, build: build()


class Problem(ABC):
    """Solvers propose solutions; the problem alone says what they are worth."""

    sense: Sense = "min"
    dimension: int = 1
    """The number of variables."""
    optimum: float | None = None
    """The proven optimal objective, where the problem knows it."""

    precision: float = 1e-9
    """By what fraction a feasible solution can seem to beat the optimum."""

    absolute_gaps: bool = False
    """Whether the size of its optimum means nothing, so that gaps are plain differences."""

    name: str = ""
    path = _Path()
    """A copy of the instance file; for a generated problem, one in its family's format."""
    features: Mapping[str, Any] = MappingProxyType({})
    """Numbers and words that describe it. A sweep adds `n` and the problem's parameters."""

    instance_file: InstanceFile | None = None
    instance_parameters: Mapping[str, Any] = MappingProxyType({})
    """What a sweep built it from."""

    _problem_cache: Cache

    def __new__(cls, *_: Any, **__: Any) -> Self:
        problem = super().__new__(cls)
        vars(problem)["_problem_cache"] = Cache()  # here, so that a subclass need not call __init__
        return problem

    def __init__(self) -> None:  # noqa: B027
        pass

    def __getstate__(self) -> Any:
        state: Any = super().__getstate__()
        attributes, slots = state if isinstance(state, tuple) else (state, None)
        attributes = {k: v for k, v in attributes.items() if not isinstance(v, Cache)}
        return (attributes, slots) if slots else attributes

    @abstractmethod
    def score(self, solution: Any) -> Any:
        """A number or a Score, from scratch, sharing no code with solvers. ValueError if malformed."""

    def objective(self, solution: Any) -> float:
        """What `run.evaluate` calls: override it where it can be faster than `score`."""
        return score_of(self, solution).objective

    def violation(self, solution: Any) -> float:
        return score_of(self, solution).violation

    def encode(self, solution: Any) -> Any:
        """A copy of the solution as JSON data, which `score` also accepts."""
        return json_data(solution)

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View | None:
        """A picture of the solution. Without one, plots show its values one by one.

        For problems of up to three variables, `others` holds the solutions of other runs.
        """
        return None

    def standard_file(self) -> InstanceFile | None:
        """The instance in its family's usual format, for a problem that was not read from a file."""
        return None

    def caveat(self) -> str | None:
        """Anything to know before comparing this problem's objective with a published one."""
        return None

    def cached(self, key: Hashable, build: Callable[[], T]) -> T:
        """Data derived from the instance, built once for all of a worker's runs on it."""
        cache = self._problem_cache
        if key not in cache:
            cache[key] = cache.make(key, build)
        return cache[key]

    def lend(self) -> Self:
        """A shallow copy for one run, so that attributes a solver rebinds do not outlive it."""
        twin = copy.copy(self) if getattr(self, "__slots__", ()) else object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin


def file_of(problem: Problem) -> InstanceFile | None:
    return problem.instance_file or problem.cached("standard file", problem.standard_file)


def score_of(problem: Problem, solution: Any) -> Score:
    """What `problem.score` says, checked, in whichever form it says it."""
    found = problem.score(solution)
    objective, violation = found if isinstance(found, tuple) and len(found) == 2 else (found, 0.0)
    return Score(number(objective, "score"), checked_violation(violation))


def checked_violation(value: Any) -> float:
    if (violation := number(value, "score, for the violation,")) < 0:
        raise ValueError(f"a violation is 0 if feasible and otherwise above 0, not {violation:g}")
    return violation


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An array backed by bytes, which not even `setflags` can make writable."""
    array = np.asarray(values, dtype)
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)
