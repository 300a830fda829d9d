"""Generalised assignment: each job goes to one agent, whose capacity it uses up in part.

A solution gives each job's agent, counting from 0. In OR-Library's format, an instance is the
numbers of agents and jobs, the costs and the uses agent by agent, and then the capacities. A file
holds one instance, or a count and that many instances.
"""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from algorithms.core.errors import InputError
from algorithms.core.problem import InstanceFile, Score, Sense, Vector, frozen
from algorithms.core.view import View
from algorithms.discrete.modelling.model import DiscreteProblem, Model
from algorithms.reading.text import decode
from algorithms.reading.tokens import numbers

_ROUNDING = 1e-9
"""A total excess over the capacities of at most this is taken for rounding, and counts as 0."""

_Instance = tuple[Vector, Vector, Vector]
"""The costs, the uses and the capacities."""


class Assignment(DiscreteProblem):
    """An instance. `cost` and `use` have a row per agent and a column per job."""

    def __init__(
        self, cost: ArrayLike, use: ArrayLike, capacity: ArrayLike, sense: Sense = "min"
    ) -> None:
        super().__init__()
        self.cost = frozen(cost)
        self.use = frozen(use)
        self.capacity = frozen(capacity)
        self.agents, self.dimension = self.cost.shape
        self.sense = sense
        self.features = {"agents": self.agents}

    def model(self) -> Model:
        """Return the model of the paper's eq. 48, with a variable for each job."""
        model = Model()
        agent = model.variables(self.dimension, range(self.agents))
        does = [agent == i for i in range(self.agents)]
        for i, capacity in enumerate(self.capacity):
            model.add(does[i] @ self.use[i] <= capacity, name=f"capacity of agent {i}")
        total = sum(does[i] @ self.cost[i] for i in range(self.agents))
        if self.sense == "max":
            model.maximise(total)
        else:
            model.minimise(total)
        return model

    def score(self, solution: Any) -> Score:
        """Return the total cost, and the total load beyond the agents' capacities."""
        excess = float(np.maximum(self._loads(solution) - self.capacity, 0).sum())
        cost = float(self.cost[solution, np.arange(self.dimension)].sum())
        return Score(cost, excess if excess > _ROUNDING else 0.0)

    def standard_file(self) -> InstanceFile:
        """Return the instance in OR-Library's format."""
        rows = [self.cost.shape, *self.cost, *self.use, self.capacity]
        lines = [" ".join(f"{value:.17g}" for value in row) + "\n" for row in rows]
        return InstanceFile("generated.gap", "".join(lines).encode())

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        """Return a grid with a row for each agent, which shows its load and its jobs."""
        loads = self._loads(solution)
        jobs: list[list[str]] = [[] for _ in range(self.agents)]
        for job, agent in enumerate(solution):
            jobs[agent].append(str(job))
        width = max(map(len, jobs))
        return View(
            grid=[row + [""] * (width - len(row)) for row in jobs],
            rows=[f"{i}: {loads[i]:g} of {self.capacity[i]:g}" for i in range(self.agents)],
            caption="each agent's load and jobs",
        )

    def _loads(self, solution: Any) -> Vector:
        if len(solution) != self.dimension or not set(solution) <= set(range(self.agents)):
            raise ValueError(f"a solution gives an agent from 0 to {self.agents - 1} for each job")
        use_by_job = self.use[solution, np.arange(self.dimension)]
        return np.bincount(solution, use_by_job, self.agents).astype(float)


def read_gap(
    data: bytes,
    *,
    instance: Annotated[
        int, Field(ge=1, description="of a file with several; a sweep takes all")
    ] = 1,
    sense: Sense = "min",
) -> Assignment:
    """Generalised assignment, from a file of one instance or of several."""
    instances = _File(data).instances()
    if instance > len(instances):
        raise InputError(f"there is no instance {instance}: the file holds {len(instances)}")
    return Assignment(*instances[instance - 1], sense)


def count_instances(data: bytes) -> int | None:
    """Return how many instances a file holds, or None if it is of the kind that has no count."""
    file = _File(data)
    instances = file.instances()
    return len(instances) if file.begins_with_count else None


class _File:
    """A file's numbers, which are read in order however its lines wrap."""

    def __init__(self, data: bytes) -> None:
        all_lines = enumerate(decode(data).split("\n"), 1)
        self._lines = [(line, text) for line, text in all_lines if text.strip()]
        if not self._lines:
            raise InputError("the file is empty")
        self._values = values = numbers(self._lines)
        self._line_ends = np.cumsum([len(text.split()) for _, text in self._lines])
        self._position = 0
        fits_one_instance = len(values) > 2 and len(values) == 2 + values[0] * (2 * values[1] + 1)
        first_line_is_a_size = self._line_ends[0] == 2
        self.begins_with_count = not (fits_one_instance or first_line_is_a_size)

    def instances(self) -> list[_Instance]:
        """Read the whole file, and return its instances."""
        count = self._read_count() if self.begins_with_count else 1
        instances = [self._read_instance() for _ in range(count)]
        if self._position < len(self._values):
            raise self._error("there are more numbers than the counts call for")
        return instances

    def _read_instance(self) -> _Instance:
        agents = self._read_count()
        jobs = self._read_count()
        cost = self._read(agents * jobs)
        use = self._read(agents * jobs)
        capacity = self._read(agents)
        if self._position > len(self._values):
            raise self._error(
                f"too few numbers for {agents:,} agents and {jobs:,} jobs. Is it truncated?"
            )
        return cost.reshape(agents, jobs), use.reshape(agents, jobs), capacity

    def _read_count(self) -> int:
        if self._position >= len(self._values):
            raise self._error("the file ends early. Is it truncated?")
        value = self._values[self._position]
        if value < 1 or value % 1:
            raise self._error(f"expected a count, not {value:g}")
        self._position += 1
        return int(value)

    def _read(self, count: int) -> Vector:
        start = self._position
        self._position += count
        return self._values[start : self._position]

    def _error(self, message: str) -> InputError:
        """Return an error that names the line of the next number, or else the last line."""
        position = min(self._position, len(self._values) - 1)
        line, _ = self._lines[int(np.searchsorted(self._line_ends, position, "right"))]
        return InputError(f"line {line}: {message}")
