"""A model made ready for search."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from algorithms.core.errors import InputError
from algorithms.discrete.evaluation.evaluator import State, refresh
from algorithms.discrete.evaluation.flat import cost_of, flatten
from algorithms.discrete.evaluation.levels import Level, build_level
from algorithms.discrete.modelling.model import Model
from algorithms.discrete.search.bottleneck import find_bottleneck
from algorithms.discrete.search.moves import build_moves


class Engine:
    """What all runs on a model share."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.goal, self.constraints = cost_of(model), model.constraints
        self.bottleneck = find_bottleneck(model)
        if self.bottleneck:
            self.constraints = [*self.constraints, *self.bottleneck.parts]
        self.flat, self.ends = flatten(model.graph, self.goal, self.constraints)
        self.moves = build_moves(model, self.flat)
        self.level = cache(lambda number: build_level(self.flat, number))
        self.limits = np.array(
            [(e.low, e.high, *(e.weights or (1, 1)), 0, e.tolerance) for e in self.ends], float
        )
        varied = [e.weights is None and len(set(e.terms.values())) > 5 for e in self.ends]
        self.knapsacks = np.flatnonzero(varied)
        numbers = np.concatenate(
            [self.flat.terms.number, self.flat.constant, self.limits[np.isfinite(self.limits)]]
        )
        self.exact = all(whole for *_, whole in model.graph.ranges) and not (numbers % 1).any()

    def new_state(
        self, level: Level, rng: np.random.Generator, values: Sequence[float] | None = None
    ) -> State:
        flat, nodes = self.flat, len(self.flat.op)
        first = flat.first_slot.astype(np.int64)
        slot = rng.integers(first[:-1], first[1:])
        for _, start, shape, is_permutation in self.model.groups:
            if is_permutation:
                slot[start : start + shape[0]] = first[start : start + shape[0]] + rng.permutation(
                    shape[0]
                )
        if values is not None:
            try:
                domains = zip(self.model.graph.domains, values, strict=True)
                slot[:] = first[:-1] + [domain.index(value) for domain, value in domains]
            except ValueError:
                raise InputError(
                    "start gives a variable a value that the model rules out"
                ) from None
        state = State(
            slot=slot.astype(np.uint32),
            value=np.zeros(nodes),
            fresh=np.zeros(nodes),
            limits=self.limits.copy(),
            totals=np.zeros(3),
            queued=(np.arange(nodes) == flat.objective).astype(np.uint8),
            queue=np.zeros(level.floors[-1], np.uint32),
            tops=level.floors[:-1].copy(),
            moved=np.zeros(len(slot) + 1, np.uint32),
            moved_to=np.zeros(len(slot) + 1, np.uint32),
        )
        refresh(flat, state)
        return state
