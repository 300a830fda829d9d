"""Generalised assignment, in OR-Library's format. A solution gives each job's 0-based agent."""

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


class Assignment(DiscreteProblem):
    """`cost` and `use` have a row per agent and a column per job."""

    def __init__(
        self, cost: ArrayLike, use: ArrayLike, capacity: ArrayLike, sense: Sense = "min"
    ) -> None:
        super().__init__()
        self.cost, self.use, self.capacity = frozen(cost), frozen(use), frozen(capacity)
        self.agents, self.dimension = self.cost.shape
        self.sense, self.features = sense, {"agents": self.agents}

    def model(self) -> Model:
        """Eq. 48."""
        model = Model()
        agent = model.variables(self.dimension, range(self.agents))
        does = [agent == i for i in range(self.agents)]
        for i, capacity in enumerate(self.capacity):
            model.add(does[i] @ self.use[i] <= capacity, name=f"capacity of agent {i}")
        total = sum(does[i] @ self.cost[i] for i in range(self.agents))
        (model.maximise if self.sense == "max" else model.minimise)(total)
        return model

    def score(self, solution: Any) -> Score:
        excess = np.maximum(self._loads(solution) - self.capacity, 0).sum()
        return Score(
            float(self.cost[solution, np.arange(self.dimension)].sum()),
            float(excess) * (excess > 1e-9),
        )

    def standard_file(self) -> InstanceFile:
        rows = [self.cost.shape, *self.cost, *self.use, self.capacity]
        text = "".join(" ".join(f"{value:.17g}" for value in row) + "\n" for row in rows)
        return InstanceFile("generated.gap", text.encode())

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        jobs = [
            [str(j) for j, i in enumerate(solution) if i == agent] for agent in range(self.agents)
        ]
        width, loads = max(map(len, jobs)), self._loads(solution)
        return View(
            grid=[row + [""] * (width - len(row)) for row in jobs],
            rows=[f"{i}: {loads[i]:g} of {self.capacity[i]:g}" for i in range(self.agents)],
            caption="each agent's load and jobs",
        )

    def _loads(self, solution: Any) -> Vector:
        if len(solution) != self.dimension or not set(solution) <= set(range(self.agents)):
            raise ValueError(f"a solution gives an agent from 0 to {self.agents - 1} for each job")
        return np.bincount(
            solution, self.use[solution, np.arange(self.dimension)], self.agents
        ).astype(float)


def read_gap(
    data: bytes,
    *,
    instance: Annotated[
        int, Field(ge=1, description="of a file with several; a sweep takes all")
    ] = 1,
    sense: Sense = "min",
) -> Assignment:
    """Generalised assignment, from a file of one instance or of several."""
    found = _instances(data)[0]
    if instance > len(found):
        raise InputError(f"there is no instance {instance}: the file holds {len(found)}")
    return Assignment(*found[instance - 1], sense)


def count_instances(data: bytes) -> int | None:
    """None for a file of the single-instance kind."""
    found, counted = _instances(data)
    return len(found) if counted else None


def _instances(data: bytes) -> tuple[list[tuple[Vector, Vector, Vector]], bool]:
    lines = [(at, text) for at, text in enumerate(decode(data).split("\n"), 1) if text.strip()]
    if not lines:
        raise InputError("the file is empty")
    values, ends = numbers(lines), np.cumsum([len(text.split()) for _, text in lines])

    def line_of(position: int) -> int:
        return lines[min(int(np.searchsorted(ends, position, "right")), len(lines) - 1)][0]

    def size(position: int) -> int:
        if position >= len(values):
            raise InputError(f"line {lines[-1][0]}: the file ends early. Is it truncated?")
        if values[position] < 1 or values[position] % 1:
            raise InputError(
                f"line {line_of(position)}: expected a count, not {values[position]:g}"
            )
        return int(values[position])

    single = len(values) > 2 and len(values) == 2 + values[0] * (2 * values[1] + 1)
    counted = not single and ends[0] != 2
    at, found = int(counted), []
    for _ in range(size(0) if counted else 1):
        m, n = size(at), size(at + 1)
        body, at = values[at + 2 : at + 2 + m * (2 * n + 1)], at + 2 + m * (2 * n + 1)
        if at > len(values):
            raise InputError(
                f"line {lines[-1][0]}: too few numbers for {m:,} agents and {n:,} jobs. Is it truncated?"
            )
        found.append((body[: m * n].reshape(m, n), body[m * n : -m].reshape(m, n), body[-m:]))
    if at < len(values):
        raise InputError(f"line {line_of(at)}: there are more numbers than the counts call for")
    return found, bool(counted)
