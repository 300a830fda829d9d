"""Recognises a model in which each slot adds fixed amounts to the cost and to hard constraints.

A slot is one value of one variable. Such a model is a 0/1 program over the slots, in which each
variable takes exactly one of its own. Assignments, knapsacks and colourings have this form.

If the cost is a maximum, each of its arguments, or parts, is a constraint whose upper limit the
search sets (see bottleneck.py). A constraint or part on one variable alone needs no row in the
matrix: it only gives that variable's slots a height, and a slot that is too high is not used.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.flat import FlatGraph, evaluate_all, flat_graph, ordered_rows
from algorithms.discrete.evaluation.levels import SPARSE, Level, build_level
from algorithms.discrete.evaluation.links import Flags, Integers
from algorithms.discrete.modelling.model import Constraint
from algorithms.discrete.search.prepared import PreparedModel
from algorithms.discrete.search.sums.clashes import as_clash, forbidden_pairs


class Sums(NamedTuple):
    """Minimise `constant + cost @ taken` with `low <= matrix @ taken <= high`, for 0/1 `taken`."""

    matrix: Any
    """Sparse, constraints by slots. No constraint has two slots of one variable."""
    low: Vector
    high: Vector
    tolerance: Vector
    part_constant: Vector
    """By constraint: if it is a part of the maximum, what that adds to its sum; otherwise NaN."""
    cost: Vector
    constant: float
    height: Vector
    """By slot: its highest part of the maximum, or infinity if a constraint on it alone bars it."""
    first_slot: Integers
    """Variable j has the slots in `range(first_slot[j], first_slot[j + 1])`."""

    @property
    def typical_coefficient(self) -> Vector:
        """By constraint: the mean size of its coefficients, or 1 if it has none."""
        entries = np.diff(self.matrix.indptr)
        means = abs(self.matrix).sum(axis=1) / np.maximum(entries, 1)
        return np.where(means > 0, means, 1.0)


class _Rows(NamedTuple):
    """The cost, as row 0, and the constraints. Their values are `base + matrix @ taken`."""

    matrix: Any
    base: Vector
    low: Vector
    high: Vector
    tolerance: Vector
    is_part: Flags


def find_sums(prepared: PreparedModel) -> Sums | None:
    """Return the model as `Sums`, or None if it is not of that form."""
    model = prepared.model
    if any(group.is_permutation for group in model.groups):
        return None
    if any(constraint.weights for constraint in model.constraints):
        return None
    clashes, others = [], []
    for constraint in prepared.constraints:
        if clash := as_clash(model.graph, constraint):
            clashes.append(clash)
        else:
            others.append(constraint)

    rows = _as_rows(prepared, others)
    if rows is None:
        return None
    first_slot = prepared.flat.first_slot.astype(np.int64)
    split = _split_rows(rows, first_slot)
    if split is None:
        return None
    shared, height = split
    pairs = forbidden_pairs(model.graph, first_slot, clashes)
    some_variable_has_no_slot = np.isposinf(np.minimum.reduceat(height, first_slot[:-1])).any()
    if pairs is None or some_variable_has_no_slot:
        return None
    return _assemble(rows, shared, pairs, height, first_slot)


def _as_rows(prepared: PreparedModel, constraints: list[Constraint]) -> _Rows | None:
    """Return the cost and `constraints` as sums over slots, or None if one of them is not such a sum."""
    bottleneck = prepared.bottleneck
    if bottleneck or len(constraints) < len(prepared.constraints):
        cost = prepared.cost._replace(constant=0, terms={}) if bottleneck else prepared.cost
        rows = ordered_rows(cost, constraints)
        flat = flat_graph(prepared.model.graph, rows)
        level = build_level(flat, SPARSE)
    else:
        rows, flat, level = prepared.rows, prepared.flat, prepared.level(SPARSE)
    # They are sums if the evaluator adds every slot's entries straight to them.
    if len(level.edges.target) or (level.entries.target < flat.objective).any():
        return None
    matrix, base = _matrix_and_base(flat, level)
    low, high, tolerance = np.array([(row.low, row.high, row.tolerance) for row in rows], float).T
    parts = len(bottleneck.parts) if bottleneck else 0  # they are the last rows
    is_part = np.arange(len(rows)) >= len(rows) - parts
    return _Rows(matrix, base, low, high, tolerance, is_part)


def _matrix_and_base(flat: FlatGraph, level: Level) -> tuple[Any, Vector]:
    start, node, amount = level.entries
    shape = len(flat.op) - flat.objective, len(flat.slot_value)
    matrix = sparse.csc_array((amount, node - flat.objective, start), shape).tocsr()
    # The entries leave out a constant for each row. Evaluating any one solution shows it.
    first_slots = flat.first_slot[:-1].astype(np.int64)
    values = np.zeros(len(flat.op))
    values[flat.variable_node] = flat.slot_value[first_slots]
    evaluate_all(flat, values)
    return matrix, values[flat.objective :] - matrix[:, first_slots].sum(axis=1)


def _split_rows(rows: _Rows, first_slot: Integers) -> tuple[list[int], Vector] | None:
    """Return the constraints that variables share, and the slots' heights from the others.

    Return None if a shared constraint has two slots of one variable.
    """
    matrix = rows.matrix
    variable_of = np.repeat(np.arange(len(first_slot) - 1), np.diff(first_slot))
    shared = []
    height = np.full(first_slot[-1], -np.inf)
    for row in range(1, len(rows.base)):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        slots = matrix.indices[entries]
        variables = np.unique(variable_of[slots])
        if len(variables) == 1:
            own = slice(first_slot[variables[0]], first_slot[variables[0] + 1])
            values = np.full(own.stop - own.start, rows.base[row])
            values[slots - own.start] += matrix.data[entries]
            height[own] = np.maximum(height[own], _heights(rows, row, values))
        elif len(variables) == len(slots):
            shared.append(row)
        else:
            return None
    return shared, height


def _heights(rows: _Rows, row: int, values: Vector) -> Vector:
    """Return the heights that a row on one variable gives its slots, at which it has these `values`."""
    if rows.is_part[row]:
        return values
    misses = np.maximum(rows.low[row] - values, values - rows.high[row])
    return np.where(misses > rows.tolerance[row], np.inf, -np.inf)


def _assemble(
    rows: _Rows, shared: list[int], pairs: Integers, height: Vector, first_slot: Integers
) -> Sums:
    """Return the `shared` rows, followed by a row for each pair of slots: at most one is taken."""
    pair_matrix = sparse.csr_array(
        (np.ones(pairs.size), pairs.ravel(), np.arange(0, pairs.size + 1, 2)),
        (len(pairs), first_slot[-1]),
    )

    def column(by_row: Vector, for_pairs: float) -> Vector:
        return np.append(by_row[shared], np.full(len(pairs), for_pairs))

    return Sums(
        matrix=sparse.vstack([rows.matrix[shared], pair_matrix], "csr"),
        low=column(rows.low - rows.base, -np.inf),
        high=column(rows.high - rows.base, 1),
        tolerance=column(rows.tolerance, 0),
        part_constant=column(np.where(rows.is_part, rows.base, np.nan), np.nan),
        cost=rows.matrix[[0]].toarray()[0],
        constant=float(rows.base[0]),
        height=height,
        first_slot=first_slot,
    )
