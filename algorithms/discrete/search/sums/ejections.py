"""Ejection chains on sums: runs of shifts, each mending the constraint that those before it harmed most.

A slot is one value of one variable, and a shift moves a variable to another slot. A variable moves
at most once in a chain. A chain is kept once it has gained, or has lost less than a random
allowance whose mean is the temperature; otherwise it is undone.

Gains are measured in the slots' reduced costs plus the constraints' losses. A loss rises by the
constraint's price within its limits, and by a weight beyond them. For a feasible solution, the two
add up to its cost, apart from a constant.

A row is a constraint, and its value is the sum that it limits. The core holds the constraints'
matrix and the slots that may be used. Prices and reduced costs come from the linear relaxation
(prices.py). A review adjusts the temperature and the weights. The record holds the run's best
solution and its counts.

After Yagiura, Ibaraki and Glover, "An Ejection Chain Approach for the Generalized Assignment Problem",
and Davies, Didier and Perron's ViolationLS.
"""

from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.links import Indices, Integers
from algorithms.discrete.search.draws import RandomState, random_below, random_exponential
from algorithms.discrete.search.record import COMMITS, EVALUATIONS, Record, improves, keep
from algorithms.discrete.search.sums.core import Core, toggles
from algorithms.discrete.search.sums.form import Sums
from algorithms.jit.decorators import inlined, inner, kernel, random_state, uniform

# The columns of `Ejections.rows`.
_VALUE, _LOW, _HIGH, _TOLERANCE, _WEIGHT_BELOW, _WEIGHT_ABOVE, _PRICE = range(7)
_UNIT_WEIGHT = 7  # the weight at which a typical coefficient costs a typical change of cost
_TOUCHED_IN = 8  # the last chain that changed its value
_VALUE_BEFORE = 9  # its value before that chain

# The places in `Ejections.reals`.
_COST, _TEMPERATURE = range(2)

# The places in `Ejections.integers`.
_BROKEN = 0  # how many constraints are missed
_CHAIN = 1  # the number of the present chain
_LEFT, _TOUCHED, _SUSPECTS = 2, 3, 4  # how much of `left`, `touched` and `suspects` is in use
_KEPT = 5  # the chains since the last review that were kept and changed something
_WAS_FEASIBLE = 6  # 1 if there has been a feasible solution since the last review
_INFEASIBLE_REVIEWS = 7  # how many reviews in a row have found that there was none

_LONGEST_CHAIN = 12
"""A chain that has made this many shifts without being kept is undone."""
_CHAINS_PER_REVIEW = 200
_GREEDY_SHARE = 0.6
"""The share of chains that choose each shift by all its effects."""
_FOCUSED_SHARE = 0.2
"""The share of chains that start at a broken constraint."""
_NO_SLOT = -1


class Ejections(NamedTuple):
    """The state of the search."""

    rows: Vector
    """A matrix with a line for each constraint, and the columns that are named above."""
    slot: Indices
    """By variable: its present slot."""
    cost: Vector
    reduced_cost: Vector
    """By slot."""
    moved_in: Integers
    """By variable: the last chain that moved it."""
    left: Indices
    """The slots that this chain has left."""
    touched: Indices
    """The constraints that this chain has changed."""
    suspects: Indices
    """The constraints that were broken at the last review."""
    reals: Vector
    integers: Integers
    """Single numbers, in arrays so that a kernel can set them. Their places are named above."""
    random: RandomState


def begin(
    sums: Sums,
    prices: Vector,
    reduced_cost: Vector,
    typical_change: float,
    slot: Indices,
    rng: np.random.Generator,
) -> Ejections:
    """Return the state of a search from the variables' slots. Call `refresh` before searching."""
    constraints = len(sums.low)
    unit_weight = typical_change / sums.typical_coefficient
    rows = np.zeros((constraints, _VALUE_BEFORE + 1))
    rows[:, _LOW] = sums.low
    rows[:, _HIGH] = sums.high
    rows[:, _TOLERANCE] = sums.tolerance
    rows[:, _WEIGHT_BELOW] = rows[:, _WEIGHT_ABOVE] = unit_weight + np.abs(prices)
    rows[:, _PRICE] = prices
    rows[:, _UNIT_WEIGHT] = unit_weight
    return Ejections(
        rows=rows,
        slot=slot.copy(),
        cost=sums.cost.copy(),
        reduced_cost=reduced_cost,
        moved_in=np.zeros(len(slot), np.int64),
        left=np.zeros(_LONGEST_CHAIN, np.uint32),
        touched=np.zeros(constraints, np.uint32),
        suspects=np.zeros(constraints, np.uint32),
        reals=np.array([0.0, typical_change]),
        integers=np.zeros(_INFEASIBLE_REVIEWS + 1, np.int64),
        random=random_state(rng),
    )


def refresh(sums: Sums, state: Ejections) -> None:
    """Work out the cost and the constraints' values from the slots, which clears any drift."""
    taken = np.bincount(state.slot, minlength=len(state.cost))
    values = sums.matrix @ taken
    misses = np.maximum(sums.low - values, values - sums.high)
    state.rows[:, _VALUE] = values
    state.reals[_COST] = sums.constant + state.cost[state.slot].sum()
    state.integers[_BROKEN] = np.count_nonzero(misses > sums.tolerance)


@kernel
def search(
    core: Core, movable: Indices, state: Ejections, record: Record, keep_rate: float, until: int
) -> bool:
    """Try chains up to evaluation `until`.

    Chains start at one of the `movable` slots. The temperature is steered so that the share
    `keep_rate` of them is kept.

    Return True, earlier, at a new best solution that cannot wait to be reported, because it may
    end the run. Any other new best is only written into the record.
    """
    counts, integers = record.counts, state.integers
    while counts[EVALUATIONS] < until:
        urgent = _keep_if_best(state, record)
        counts[EVALUATIONS] += 1
        if urgent:
            return True
        if not len(movable):
            continue
        slot = _first_shift(core, movable, state)
        if state.slot[core.variable_of[slot]] == slot:
            continue
        integers[_CHAIN] += 1
        if integers[_CHAIN] % _CHAINS_PER_REVIEW == 0:
            _review_temperature(state, keep_rate)
            _review_weights(state)
        cost_before = state.reals[_COST]
        if _try_chain(core, state, record, slot):
            counts[COMMITS] += 1
            _recount_broken(state)
        else:
            _undo_chain(core, state, cost_before)
    return False


@inlined
def _keep_if_best(state: Ejections, record: Record) -> bool:
    """Record the solution if it is feasible and the best yet. Return whether to report it at once."""
    if state.integers[_BROKEN]:
        return False
    state.integers[_WAS_FEASIBLE] = 1
    if not improves(record, state.reals[_COST], 0.0):
        return False
    return keep(record, state.slot, state.reals[_COST], 0.0)


@inlined
def _first_shift(core: Core, movable: Indices, state: Ejections) -> int:
    """Return any movable slot; or now and then, one of a variable in a broken constraint."""
    suspects = state.integers[_SUSPECTS]
    if suspects and uniform(state.random) < _FOCUSED_SHARE:
        row = state.suspects[random_below(state.random, suspects)]
        start, slot_of, _ = core.by_row
        if start[row] < start[row + 1]:
            variable = core.variable_of[_any_of(state, slot_of, start, row)]
            return _any_of(state, core.choices, core.first_choice, variable)
    return movable[random_below(state.random, len(movable))]


@inlined
def _any_of(state: Ejections, items: Indices, start: Indices, k: int) -> int:
    """Return a random one of `items[start[k]:start[k + 1]]`."""
    first = np.int64(start[k])
    return items[first + random_below(state.random, np.int64(start[k + 1]) - first)]


@inner
def _try_chain(core: Core, state: Ejections, record: Record, slot: int) -> bool:
    """Make a chain that begins by taking `slot`. Return whether to keep it."""
    integers, temperature = state.integers, state.reals[_TEMPERATURE]
    integers[_LEFT] = 0
    integers[_TOUCHED] = 0
    allowance = random_exponential(state.random, temperature)
    greedy = uniform(state.random) < _GREEDY_SHARE
    total = _shift(core, state, slot)
    while total > allowance:
        row, harm = _most_harmed(state)
        if not harm or integers[_LEFT] >= _LONGEST_CHAIN:
            return False
        following = _mending_shift(core, state, record, row, allowance - total, greedy)
        if following == _NO_SLOT:
            return False
        total += _shift(core, state, np.uint32(following))
    if abs(total) > 1e-6 * temperature:
        integers[_KEPT] += 1
    return True


@inlined
def _most_harmed(state: Ejections) -> tuple[np.uint32, float]:
    """Return the constraint that the chain has harmed most, give or take chance, and the harm or 0."""
    worst_row = np.uint32(0)
    worst = 0.0
    for row in state.touched[: state.integers[_TOUCHED]]:
        loss_before = _loss(state, row, state.rows[row, _VALUE_BEFORE])
        harm = _loss(state, row, state.rows[row, _VALUE]) - loss_before
        harm *= 0.05 + uniform(state.random)
        if harm > worst:
            worst_row = row
            worst = harm
    return worst_row, worst


@inner
def _mending_shift(
    core: Core, state: Ejections, record: Record, row: int, needed: float, greedy: bool
) -> int:
    """Return the new slot of a shift that lowers the row's loss, or _NO_SLOT.

    It is the best one, if its change is at most `needed`, which ends the chain. Otherwise it is a
    promising one; unless `greedy`, what that does to other rows is left for later shifts to mend.
    """
    start, slot_of, amount = core.by_row
    value = state.rows[row, _VALUE]
    loss_now = _loss(state, row, value)
    best = promising = _NO_SLOT
    best_change = promising_change = np.inf
    for e in range(start[row], start[row + 1]):
        toggled = slot_of[e]
        variable = core.variable_of[toggled]
        old = state.slot[variable]
        added = -amount[e] if old == toggled else amount[e]
        row_change = _loss(state, row, value + added) - loss_now
        if row_change >= 0 or state.moved_in[variable] == state.integers[_CHAIN]:
            continue
        leaving = _effect(core, state, old, -1.0)
        for choice in range(core.first_choice[variable], core.first_choice[variable + 1]):
            new = core.choices[choice]
            if not toggles(old, new, toggled):
                continue
            record.counts[EVALUATIONS] += 1
            change = leaving + _effect(core, state, new, 1.0)
            if change < best_change:
                best = int(new)
                best_change = change
            if not greedy:
                change = row_change + state.reduced_cost[new] - state.reduced_cost[old]
            change += state.reals[_TEMPERATURE] * uniform(state.random)
            if change < promising_change:
                promising = int(new)
                promising_change = change
    return best if best_change <= needed else promising


@inner
def _shift(core: Core, state: Ejections, new: int) -> float:
    """Move a variable to the slot `new`, noting how to undo that. Return the change."""
    rows, integers = state.rows, state.integers
    variable = core.variable_of[new]
    old = state.slot[variable]
    state.slot[variable] = new
    state.moved_in[variable] = integers[_CHAIN]
    state.left[integers[_LEFT]] = old
    integers[_LEFT] += 1

    start, row_of, amount = core.by_slot
    change = 0.0
    for slot, sign in ((old, -1.0), (new, 1.0)):
        change += _effect(core, state, slot, sign)
        state.reals[_COST] += sign * state.cost[slot]
        for e in range(start[slot], start[slot + 1]):
            row = row_of[e]
            if rows[row, _TOUCHED_IN] != integers[_CHAIN]:
                rows[row, _TOUCHED_IN] = integers[_CHAIN]
                rows[row, _VALUE_BEFORE] = rows[row, _VALUE]
                state.touched[integers[_TOUCHED]] = row
                integers[_TOUCHED] += 1
            rows[row, _VALUE] += sign * amount[e]
    return change


@inlined
def _undo_chain(core: Core, state: Ejections, cost_before: float) -> None:
    state.reals[_COST] = cost_before
    for slot in state.left[: state.integers[_LEFT]]:
        state.slot[core.variable_of[slot]] = slot
    for row in state.touched[: state.integers[_TOUCHED]]:
        state.rows[row, _VALUE] = state.rows[row, _VALUE_BEFORE]


@inlined
def _recount_broken(state: Ejections) -> None:
    for row in state.touched[: state.integers[_TOUCHED]]:
        if _is_broken(state, row, state.rows[row, _VALUE]):
            state.integers[_BROKEN] += 1
        if _is_broken(state, row, state.rows[row, _VALUE_BEFORE]):
            state.integers[_BROKEN] -= 1


@inlined
def _effect(core: Core, state: Ejections, slot: int, sign: float) -> float:
    """Return the change in reduced cost and losses from taking (`sign` 1) or leaving (-1) a slot."""
    start, row_of, amount = core.by_slot
    change = sign * state.reduced_cost[slot]
    for e in range(start[slot], start[np.uint32(slot + 1)]):
        row = row_of[e]
        value = state.rows[row, _VALUE]
        change += _loss(state, row, value + sign * amount[e]) - _loss(state, row, value)
    return change


@inlined
def _loss(state: Ejections, row: int, value: float) -> float:
    rows = state.rows
    within = min(max(value, rows[row, _LOW]), rows[row, _HIGH])
    excess = value - within
    penalty = max(rows[row, _WEIGHT_ABOVE] * excess, -rows[row, _WEIGHT_BELOW] * excess)
    return rows[row, _PRICE] * within + penalty


@inlined
def _is_broken(state: Ejections, row: int, value: float) -> bool:
    miss = max(state.rows[row, _LOW] - value, value - state.rows[row, _HIGH])
    return miss > state.rows[row, _TOLERANCE]


@inlined
def _review_temperature(state: Ejections, keep_rate: float) -> None:
    """Warm up a little if fewer chains were kept than `keep_rate` asks for, and otherwise cool down."""
    wanted_over_kept = (keep_rate * _CHAINS_PER_REVIEW + 2) / (state.integers[_KEPT] + 2)
    temperature = state.reals[_TEMPERATURE] * wanted_over_kept**0.1
    state.reals[_TEMPERATURE] = min(max(temperature, 1e-150), 1e150)
    state.integers[_KEPT] = 0


@inner
def _review_weights(state: Ejections) -> None:
    """Keep the search at the edge of feasibility, where the good solutions are."""
    rows, integers = state.rows, state.integers
    was_feasible = integers[_WAS_FEASIBLE] == 1
    integers[_WAS_FEASIBLE] = 0
    integers[_INFEASIBLE_REVIEWS] = 0 if was_feasible else integers[_INFEASIBLE_REVIEWS] + 1
    rise = 1.01 + min(0.002 * integers[_INFEASIBLE_REVIEWS], 0.2)  # gently, unless it is stuck
    fall = 0.97 if was_feasible else 0.999
    integers[_SUSPECTS] = 0
    for row in range(len(rows)):
        value, unit = rows[row, _VALUE], rows[row, _UNIT_WEIGHT]
        if not was_feasible and _is_broken(state, np.uint32(row), value):
            side = _WEIGHT_ABOVE if value > rows[row, _HIGH] else _WEIGHT_BELOW
            rows[row, side] = min(rows[row, side] * rise, 1e6 * unit)
            state.suspects[integers[_SUSPECTS]] = row
            integers[_SUSPECTS] += 1
        else:
            for side in (_WEIGHT_BELOW, _WEIGHT_ABOVE):
                rows[row, side] = max(rows[row, side] * fall, 1e-4 * unit)
