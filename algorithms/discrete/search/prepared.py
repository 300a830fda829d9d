"""A model made ready for search: what is worked out once, and shared by all runs on it.

A slot is one value of one variable. A level is one of the evaluator's ways to cost a move
(levels.py). A knapsack is a hard constraint with many different coefficients, to which the general
searches give a price as well as a weight.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from algorithms.core.errors import InputError
from algorithms.discrete.evaluation.evaluator import State, new_state
from algorithms.discrete.evaluation.flat import cost_row, flat_graph, ordered_rows
from algorithms.discrete.evaluation.levels import Level, build_level
from algorithms.discrete.evaluation.limits import limits_table
from algorithms.discrete.evaluation.links import Integers
from algorithms.discrete.modelling.model import Constraint, Model
from algorithms.discrete.search.bottleneck import find_bottleneck
from algorithms.discrete.search.moves import build_moves

_FEW_COEFFICIENTS = 5
"""A hard constraint with more different coefficients than this is a knapsack."""


class PreparedModel:
    """A model with the arrays that its searches need.

    Attributes:
        model: The model itself.
        cost: Its objective, as one to minimise.
        bottleneck: The cost as a maximum of parts, if it is one.
        constraints: The model's constraints, and then the bottleneck's parts.
        rows: The cost, the soft constraints and the hard ones, in the order of `flat` and `limits`.
        flat: The graph as arrays.
        moves: The tables for drawing random moves.
        limits: The rows' limits and first weights.
        level: A function that returns the evaluator's tables for a level, building them only once.
        knapsacks: The rows of the hard constraints that have many different coefficients.
        exact: Whether all numbers are whole, so that running sums never drift.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.cost = cost_row(model)
        self.bottleneck = find_bottleneck(model)
        self.constraints = model.constraints + (self.bottleneck.parts if self.bottleneck else [])
        self.rows = ordered_rows(self.cost, self.constraints)
        self.flat = flat_graph(model.graph, self.rows)
        self.moves = build_moves(model, self.flat)
        self.limits = limits_table(self.rows)
        self.level = cache(lambda number: build_level(self.flat, number))
        self.knapsacks = np.flatnonzero([_is_knapsack(row) for row in self.rows])
        self.exact = self._has_only_whole_numbers()

    def new_state(
        self, level: Level, rng: np.random.Generator, values: Sequence[float] | None = None
    ) -> State:
        """Return a state for the evaluator, with the variables at `values` or else at random."""
        slots = self._random_slots(rng)  # drawn in any case, so that later draws are the same
        if values is not None:
            slots = self._slots_of(values)
        return new_state(self.flat, level, self.limits, slots)

    def _random_slots(self, rng: np.random.Generator) -> Integers:
        first_slot = self.flat.first_slot.astype(np.int64)
        slots = rng.integers(first_slot[:-1], first_slot[1:])
        for group in self.model.groups:
            if group.is_permutation:
                [size] = group.shape
                slots[group.variables] = first_slot[group.variables] + rng.permutation(size)
        return slots

    def _slots_of(self, values: Sequence[float]) -> Integers:
        try:
            pairs = zip(self.model.graph.domains, values, strict=True)
            places = [domain.index(value) for domain, value in pairs]
        except ValueError:
            raise InputError("start gives a variable a value that the model rules out") from None
        return self.flat.first_slot[:-1].astype(np.int64) + places

    def _has_only_whole_numbers(self) -> bool:
        finite_limits = self.limits[np.isfinite(self.limits)]
        numbers = np.concatenate([self.flat.terms.number, self.flat.constant, finite_limits])
        return all(whole for _, _, whole in self.model.graph.ranges) and not (numbers % 1).any()


def _is_knapsack(row: Constraint) -> bool:
    return row.weights is None and len(set(row.terms.values())) > _FEW_COEFFICIENTS
