"""Tabu search for a solution that keeps every sum in its limits, with each shift's effect in a table.

Plain rounds suit dense constraints, as in Hertz and de Werra's TabuCol. In weighted rounds a broken
constraint gains weight at each local optimum, as in Luteberget and Sartor's Feasibility Jump.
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

Integers = NDArray[np.int64]
VALUE, LOW, HIGH, TOLERANCE, WEIGHT, UNIT, REACH = range(7)
_MISSED, _BROKEN, _LOOKED = range(3)
_MOST_ROWS, _MOST_LOOKS = 100, 5_000


class Repairs(NamedTuple):
    rows: Vector
    """By constraint. UNIT makes a typical coefficient 1, and REACH is the greatest."""
    slot: Indices
    sign: Vector
    """By slot: -1 if it is taken, and otherwise 1."""
    change: Vector
    """By slot: what taking it, or leaving it, does to the weighted misses."""
    forbidden_until: Integers
    seen_at: Integers
    broken: Integers
    broken_at: Integers
    numbers: Vector
    random: NDArray[np.uint64]


def begin(sums: Sums, slot: Indices, rng: np.random.Generator) -> Repairs:
    """`refresh` fills in the tables."""
    (count, slots), unit = sums.matrix.shape, 1 / sums.typical
    reach = abs(sums.matrix).max(axis=1).toarray().ravel() if count else unit
    return Repairs(
        rows=np.column_stack([0 * unit, sums.low, sums.high, sums.tolerance, unit, unit, reach]),
        slot=slot.copy(),
        sign=np.zeros(slots),
        change=np.zeros(slots),
        forbidden_until=np.zeros(slots, np.int64),
        seen_at=np.zeros(slots, np.int64),
        broken=np.zeros(count, np.int64),
        broken_at=np.zeros(count, np.int64),
        numbers=np.zeros(3),
        random=random_state(rng),
    )


@kernel
def search(core: Core, r: Repairs, record: Record, weighted: bool, until: int) -> bool:
    """Returns True at a feasible solution that is to be reported."""
    counts, numbers = record.counts, r.numbers
    while counts[EVALUATIONS] < until:
        counts[COMMITS] += 1
        slot, change = _best_shift(core, r, counts[COMMITS])
        counts[EVALUATIONS] += 1 + int(numbers[_LOOKED])
        if weighted and change >= 0:
            for row in r.broken[: int(numbers[_BROKEN])]:
                r.rows[row, WEIGHT] += r.rows[row, UNIT]
                _enter(core, r, np.uint32(row), r.rows[row, UNIT])
        if slot >= 0:
            j = core.owner[slot]
            old, r.slot[j] = r.slot[j], slot
            crowd = 0.0 if weighted else min(numbers[_BROKEN], numbers[_LOOKED] / 4)
            r.forbidden_until[old] = counts[COMMITS] + 1 + int(uniform(r.random) * 10 + crowd)
            _toggle(core, r, old)
            _toggle(core, r, np.uint32(slot))
        violation = max(numbers[_MISSED], 1e-300) if numbers[_BROKEN] else 0.0
        if improves(record, np.inf, violation):
            for j in range(len(r.slot)):
                record.slot[j] = r.slot[j]
            keep(record, np.inf, violation)
            if not violation:
                return True
    return False


@inner
def _best_shift(core: Core, r: Repairs, step: int) -> tuple[int, float]:
    """Of those that mend a broken constraint; of equals, any."""
    (start, slots, amounts), count = core.by_row, int(r.numbers[_BROKEN])
    least, chosen, ties, looked = np.inf, -1, 0, 0
    offset = int(uniform(r.random) * count)
    for i in range(min(count, _MOST_ROWS)):
        row = r.broken[(offset + i) % count]
        wanted = 1.0 if r.rows[row, VALUE] < r.rows[row, LOW] else -1.0
        for e in range(start[row], start[row + 1]):
            here = slots[e]
            if r.seen_at[here] == step or wanted * r.sign[here] * amounts[e] < 0:
                continue
            r.seen_at[here], j = step, core.owner[here]
            old = r.slot[j]
            for c in range(core.first_choice[j], core.first_choice[j + 1]):
                new = core.choices[c]
                if new == old or (here != old and here != new):
                    continue
                looked += 1
                change = r.change[old] + r.change[new]
                if change <= least + 1e-9 and r.forbidden_until[new] < step:
                    ties = 1 if change < least - 1e-9 else ties + 1
                    if uniform(r.random) * ties < 1:
                        least, chosen = change, int(new)
        if looked > _MOST_LOOKS:
            break
    r.numbers[_LOOKED] = looked
    return chosen, least + 1e-9


@inlined
def _miss(r: Repairs, row: int, value: float) -> float:
    amount = max(r.rows[row, LOW] - value, value - r.rows[row, HIGH])
    return amount if amount > r.rows[row, TOLERANCE] else 0.0


@inlined
def _enter(core: Core, r: Repairs, row: int, weight: float) -> None:
    """Add the row's share to the change of each of its slots."""
    start, slots, amounts = core.by_row
    value, now = r.rows[row, VALUE], _miss(r, row, r.rows[row, VALUE])
    for e in range(start[row], start[row + 1]):
        r.change[slots[e]] += weight * (_miss(r, row, value + r.sign[slots[e]] * amounts[e]) - now)


@inner
def _toggle(core: Core, r: Repairs, slot: int) -> None:
    (first, rows, added), (start, slots, amounts) = core.by_slot, core.by_row
    sign, undone = r.sign[slot], -r.change[slot]
    for k in range(first[slot], first[slot + 1]):
        row = rows[k]
        old, reach = r.rows[row, VALUE], r.rows[row, REACH]
        r.rows[row, VALUE] = new = old + sign * added[k]
        if r.rows[row, LOW] <= min(old, new) - reach and max(old, new) + reach <= r.rows[row, HIGH]:
            continue
        before, after = _miss(r, row, old), _miss(r, row, new)
        _note_miss(r, row, before, after)
        for e in range(start[row], start[row + 1]):
            amount = r.sign[slots[e]] * amounts[e]
            effect = _miss(r, row, new + amount) - after - _miss(r, row, old + amount) + before
            r.change[slots[e]] += r.rows[row, WEIGHT] * effect
    r.sign[slot], r.change[slot] = -sign, undone


@inlined
def _note_miss(r: Repairs, row: int, before: float, after: float) -> None:
    count = int(r.numbers[_BROKEN])
    r.numbers[_MISSED] += after - before
    if after and not before:
        r.broken[count], r.broken_at[row] = row, count
        r.numbers[_BROKEN] += 1
    elif before and not after:
        last = r.broken[count - 1]
        r.broken[r.broken_at[row]], r.broken_at[last] = last, r.broken_at[row]
        r.numbers[_BROKEN] -= 1


@kernel
def refresh(core: Core, r: Repairs) -> None:
    """Work the tables out from the variables, with every weight back at its unit."""
    start, rows, amounts = core.by_slot
    r.numbers[_MISSED] = r.numbers[_BROKEN] = 0
    for slot in range(len(r.sign)):
        r.sign[slot], r.change[slot] = 1, 0
    for row in range(len(r.rows)):
        r.rows[row, VALUE], r.rows[row, WEIGHT] = 0, r.rows[row, UNIT]
    for taken in r.slot:
        r.sign[taken] = -1
        for e in range(start[taken], start[taken + 1]):
            r.rows[rows[e], VALUE] += amounts[e]
    for row in range(len(r.rows)):
        _note_miss(r, np.uint32(row), 0.0, _miss(r, np.uint32(row), r.rows[row, VALUE]))
        _enter(core, r, np.uint32(row), r.rows[row, WEIGHT])
