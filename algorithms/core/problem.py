"""What every problem provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from algorithms.core.view import View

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


class Problem(ABC):
    """Solvers propose solutions; the problem alone says what they are worth."""

    sense: Sense = "min"
    dimension: int = 1
    """The number of variables."""
    optimum: float | None = None
    """The proven optimal objective, where the problem knows it."""

    precision: float = 1e-9
    """By what fraction a feasible solution can seem to beat the optimum."""

    instance_file: InstanceFile | None = None
    instance_parameters: Mapping[str, Any] = MappingProxyType({})
    """What a sweep built it from."""

    def __init__(self) -> None:
        self._cache: dict[Hashable, Any] = {}

    @abstractmethod
    def score(self, solution: Any) -> Score:
        """Score from scratch, sharing no code with solvers. ValueError if malformed."""

    def objective(self, solution: Any) -> float:
        """What `run.evaluate` calls: override it where it can be faster than `score`."""
        return self.score(solution).objective

    def violation(self, solution: Any) -> float:
        return self.score(solution).violation

    def encode(self, solution: Any) -> Any:
        """A copy of the solution as JSON data, which `score` also accepts."""
        return np.asarray(solution).tolist()

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View | None:
        """A picture of the solution. Without one, plots show its values one by one.

        For problems of up to three variables, `others` holds the solutions of other runs.
        """
        return None

    def caveat(self) -> str | None:
        """Anything to know before comparing this problem's objective with a published one."""
        return None

    def cached(self, key: Hashable, build: Callable[[], T]) -> T:
        """Data derived from the instance, built once for all of a worker's runs on it."""
        if key not in self._cache:
            self._cache[key] = build()
        return self._cache[key]

    def lend(self) -> Self:
        """A shallow copy for one run, so that attributes a solver rebinds do not outlive it."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An array backed by bytes, which not even `setflags` can make writable."""
    array = np.asarray(values, dtype)
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)
