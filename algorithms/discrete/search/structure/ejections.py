"""Chains of shifts on sums, each mending the constraint that the ones before it harmed most.

After Yagiura, Ibaraki and Glover, "An Ejection Chain Approach for the Generalized Assignment Problem",
and Davies, Didier and Perron's ViolationLS. A variable that has moved is tabu for the rest of its chain.
A chain is kept once it has gained, or has lost less than a random allowance.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.flat import Indices
from algorithms.discrete.search.record import COMMITS, EVALUATIONS, Record, improves, keep
from algorithms.discrete.search.structure.core import Core
from algorithms.discrete.search.structure.sums import Sums
from algorithms.jit.decorators import inlined, inner, kernel, random_state, uniform

_VALUE, _LOW, _HIGH, _TOLERANCE, _BELOW, _ABOVE, _PRICE, _UNIT, _BEFORE, _TOUCHED_IN = range(10)
_COST, _BROKEN, _CHAIN, _LENGTH, _TOUCHES = range(5)
_ALLOWANCE, _KEPT, _FEASIBLE, _SUSPECTS, _STREAK = range(5, 10)
_LONGEST, _REVIEW_EVERY = 12, 200
_GREEDY, _FOCUSED = 0.6, 0.2
"""The shares of chains that weigh every effect of a link, and that start at a broken constraint."""


class Ejections(NamedTuple):
    rows: Vector
    """By constraint. Its loss has the slope PRICE within its limits, and BELOW and ABOVE outside."""
    slot: Indices
    cost: Vector
    guide: Vector
    """By slot: the reduced cost. With the losses, that makes up a feasible solution's cost."""
    moved_in: Vector
    """By variable: the last chain that moved it."""
    left: Indices
    touched: Indices
    """The slots that this chain has left, and the constraints that it has changed."""
    suspects: Indices
    """The constraints that were broken at the last review."""
    numbers: Vector
    random: NDArray[np.uint64]


def begin(
    sums: Sums, prices: Vector, guide: Vector, scale: float, slot: Indices, rng: np.random.Generator
) -> Ejections:
    """`scale` is a typical change of cost."""
    unit, numbers = scale / sums.typical, np.zeros(10)
    zero, weight, numbers[_ALLOWANCE] = 0 * unit, unit + np.abs(prices), scale
    return Ejections(
        rows=np.column_stack(
            [zero, sums.low, sums.high, sums.tolerance, weight, weight, prices, unit, zero, zero]
        ),
        slot=slot.copy(),
        cost=sums.cost.copy(),
        guide=guide,
        moved_in=np.zeros(len(slot)),
        left=np.zeros(_LONGEST, np.uint32),
        touched=np.zeros(len(unit) + 1, np.uint32),
        suspects=np.zeros(len(unit), np.uint32),
        numbers=numbers,
        random=random_state(rng),
    )


def refresh(sums: Sums, e: Ejections) -> None:
    e.rows[:, _VALUE] = value = sums.matrix @ np.bincount(e.slot, minlength=len(e.cost))
    e.numbers[_COST] = sums.constant + e.cost[e.slot].sum()
    e.numbers[_BROKEN] = (np.maximum(sums.low - value, value - sums.high) > sums.tolerance).sum()


@kernel
def search(
    core: Core, movable: Indices, e: Ejections, record: Record, rate: float, until: int
) -> bool:
    """The allowance is steered so that a share `rate` of the chains is kept."""
    counts, numbers = record.counts, e.numbers
    while counts[EVALUATIONS] < until:
        if not numbers[_BROKEN]:
            numbers[_FEASIBLE] = 1
            if improves(record, numbers[_COST], 0.0):
                for j in range(len(e.slot)):
                    record.slot[j] = e.slot[j]
                if keep(record, numbers[_COST], 0.0):
                    counts[EVALUATIONS] += 1
                    return True
        counts[EVALUATIONS] += 1
        if not len(movable):
            continue
        slot = _first_shift(core, movable, e)
        if e.slot[core.owner[slot]] == slot:
            continue
        numbers[_CHAIN] += 1
        if int(numbers[_CHAIN]) % _REVIEW_EVERY == 0:
            _review(e, rate)
        cost = numbers[_COST]
        if _chain(core, e, record, slot):
            counts[COMMITS] += 1
            for row in e.touched[: int(numbers[_TOUCHES])]:
                numbers[_BROKEN] += _breaks(e, row, _VALUE) - _breaks(e, row, _BEFORE)
        else:
            numbers[_COST] = cost
            for slot in e.left[: int(numbers[_LENGTH])]:
                e.slot[core.owner[slot]] = slot
            for row in e.touched[: int(numbers[_TOUCHES])]:
                e.rows[row, _VALUE] = e.rows[row, _BEFORE]
    return False


@inlined
def _any(e: Ejections, items: Indices, first: int, last: int) -> int:
    return items[first + int(uniform(e.random) * (last - first))]


@inlined
def _first_shift(core: Core, movable: Indices, e: Ejections) -> int:
    """Any; or now and then one of a variable in a broken constraint."""
    if e.numbers[_SUSPECTS] and uniform(e.random) < _FOCUSED:
        row, (start, slots, _) = _any(e, e.suspects, 0, int(e.numbers[_SUSPECTS])), core.by_row
        if start[row] < start[row + 1]:
            j = core.owner[_any(e, slots, np.int64(start[row]), np.int64(start[row + 1]))]
            first, last = np.int64(core.first_choice[j]), np.int64(core.first_choice[j + 1])
            return _any(e, core.choices, first, last)
    return _any(e, movable, 0, len(movable))


@inner
def _chain(core: Core, e: Ejections, record: Record, slot: int) -> bool:
    numbers = e.numbers
    numbers[_LENGTH] = numbers[_TOUCHES] = 0
    allowed = -numbers[_ALLOWANCE] * np.log(1 - uniform(e.random))
    greedy = uniform(e.random) < _GREEDY
    total = _take(core, e, slot)
    while total > allowed:
        row, worst = e.touched[0], 0.0
        for other in e.touched[: int(numbers[_TOUCHES])]:
            harm = _loss(e, other, e.rows[other, _VALUE]) - _loss(e, other, e.rows[other, _BEFORE])
            harm *= 0.05 + uniform(e.random)
            if harm > worst:
                row, worst = other, harm
        if not worst or numbers[_LENGTH] >= _LONGEST:
            return False
        link = _link(core, e, record, row, allowed - total, greedy)
        if link < 0:
            return False
        total += _take(core, e, np.uint32(link))
    numbers[_KEPT] += abs(total) > 1e-6 * numbers[_ALLOWANCE]
    return True


@inner
def _link(core: Core, e: Ejections, record: Record, row: int, needed: float, greedy: bool) -> int:
    """A shift that mends the row: the best, if that ends the chain well.

    Otherwise a good one. Unless `greedy`, what it does to other rows is left to later links.
    """
    (start, slots, amounts), value = core.by_row, e.rows[row, _VALUE]
    now, least, best, lowest, link = _loss(e, row, value), np.inf, -1, np.inf, -1
    for k in range(start[row], start[row + 1]):
        here = slots[k]
        j = core.owner[here]
        old = e.slot[j]
        mended = _loss(e, row, value + (-amounts[k] if old == here else amounts[k])) - now
        if mended >= 0 or e.moved_in[j] == e.numbers[_CHAIN]:
            continue
        leaving = _effect(core, e, old, -1.0)
        for c in range(core.first_choice[j], core.first_choice[j + 1]):
            new = core.choices[c]
            if new == old or (here != old and here != new):
                continue
            record.counts[EVALUATIONS] += 1
            change = leaving + _effect(core, e, new, 1.0)
            if change < least:
                least, best = change, int(new)
            merit = change if greedy else mended + e.guide[new] - e.guide[old]
            merit += e.numbers[_ALLOWANCE] * uniform(e.random)
            if merit < lowest:
                lowest, link = merit, int(new)
    return best if least <= needed else link


@inner
def _take(core: Core, e: Ejections, slot: int) -> float:
    j, numbers, (start, rows, amounts) = core.owner[slot], e.numbers, core.by_slot
    old, e.slot[j], change = e.slot[j], slot, 0.0
    e.left[int(numbers[_LENGTH])], e.moved_in[j] = old, numbers[_CHAIN]
    numbers[_LENGTH] += 1
    for which, sign in ((old, -1.0), (slot, 1.0)):
        change += _effect(core, e, which, sign)
        numbers[_COST] += sign * e.cost[which]
        for k in range(start[which], start[which + 1]):
            row = rows[k]
            if e.rows[row, _TOUCHED_IN] != numbers[_CHAIN]:
                e.rows[row, _TOUCHED_IN], e.rows[row, _BEFORE] = (
                    numbers[_CHAIN],
                    e.rows[row, _VALUE],
                )
                e.touched[int(numbers[_TOUCHES])] = row
                numbers[_TOUCHES] += 1
            e.rows[row, _VALUE] += sign * amounts[k]
    return change


@inlined
def _effect(core: Core, e: Ejections, slot: int, sign: float) -> float:
    start, rows, amounts = core.by_slot
    change = sign * e.guide[slot]
    for k in range(start[slot], start[np.uint32(slot + 1)]):
        value = e.rows[rows[k], _VALUE]
        change += _loss(e, rows[k], value + sign * amounts[k]) - _loss(e, rows[k], value)
    return change


@inlined
def _loss(e: Ejections, row: int, value: float) -> float:
    within = min(max(value, e.rows[row, _LOW]), e.rows[row, _HIGH])
    over = value - within
    outside = max(e.rows[row, _ABOVE] * over, -e.rows[row, _BELOW] * over)
    return e.rows[row, _PRICE] * within + outside


@inlined
def _breaks(e: Ejections, row: int, when: int) -> float:
    value = e.rows[row, when]
    miss = max(e.rows[row, _LOW] - value, value - e.rows[row, _HIGH])
    return 1.0 if miss > e.rows[row, _TOLERANCE] else 0.0


@inner
def _review(e: Ejections, rate: float) -> None:
    """Weights keep the search at the edge of feasibility, where the good solutions are."""
    numbers = e.numbers
    steered = numbers[_ALLOWANCE] * ((rate * _REVIEW_EVERY + 2) / (numbers[_KEPT] + 2)) ** 0.1
    numbers[_ALLOWANCE] = min(max(steered, 1e-150), 1e150)
    numbers[_SUSPECTS] = 0
    numbers[_STREAK] = 0 if numbers[_FEASIBLE] else numbers[_STREAK] + 1
    rise = 1.01 + min(0.002 * numbers[_STREAK], 0.2)  # gently, unless it is stuck
    for row in range(len(e.rows)):
        unit = e.rows[row, _UNIT]
        if not numbers[_FEASIBLE] and _breaks(e, np.uint32(row), _VALUE):
            side = _ABOVE if e.rows[row, _VALUE] > e.rows[row, _HIGH] else _BELOW
            e.rows[row, side] = min(e.rows[row, side] * rise, 1e6 * unit)
            e.suspects[int(numbers[_SUSPECTS])] = row
            numbers[_SUSPECTS] += 1
        else:
            for side in (_BELOW, _ABOVE):
                fading = 0.97 if numbers[_FEASIBLE] else 0.999
                e.rows[row, side] = max(e.rows[row, side] * fading, 1e-4 * unit)
    numbers[_KEPT] = numbers[_FEASIBLE] = 0
