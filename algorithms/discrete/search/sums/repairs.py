"""Tabu search for a solution that keeps every sum within its limits. It takes no notice of cost.

A slot is one value of one variable, and a shift moves a variable to another slot. A table holds
what taking or leaving each slot would do to the weighted misses of the constraints, so a shift is
costed with one addition. Each step makes the best shift that helps a broken constraint.

Plain rounds suit dense constraints, as in Hertz and de Werra's TabuCol. In weighted rounds a broken
constraint gains weight at each local optimum, as in Luteberget and Sartor's Feasibility Jump.

A row is a constraint, and its value is the sum that it limits. The core holds the constraints'
matrix and the slots that may be used. A miss is the amount by which a constraint is broken. A slot
that is left is tabu, so may not be taken, for a number of steps called the tenure. The record holds
the run's best solution and its counts, of which `COMMITS` numbers the steps.
"""

from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.links import Indices, Integers
from algorithms.discrete.search.draws import RandomState, random_below
from algorithms.discrete.search.record import COMMITS, EVALUATIONS, TINY, Record, improves, keep
from algorithms.discrete.search.sums.core import Core, toggles
from algorithms.discrete.search.sums.form import Sums
from algorithms.jit.decorators import inlined, inner, kernel, random_state, uniform

# The columns of `Repairs.rows`.
_VALUE, _LOW, HIGH, _TOLERANCE, _WEIGHT = range(5)
_UNIT_WEIGHT = 5  # the weight that makes a typical coefficient 1
_LARGEST_COEFFICIENT = 6

# The places in `Repairs.totals`.
_VIOLATION = 0  # the sum of the misses, without weights
_BROKEN = 1  # how many constraints are missed

# A step looks at no more than about so many broken constraints, and shifts.
_MOST_ROWS, _MOST_SHIFTS = 100, 5_000
_TIE = 1e-9
"""Changes that differ by less than this are equal."""
_NO_SLOT = -1


class Repairs(NamedTuple):
    """The state of the search."""

    rows: Vector
    """A matrix with a line for each constraint, and the columns that are named above."""
    slot: Indices
    """By variable: its present slot."""
    sign: Vector
    """By slot: -1 if it is taken, and otherwise 1. Toggling it adds its coefficients times this."""
    change: Vector
    """By slot: what toggling it, so taking or leaving it, does to the weighted misses."""
    tabu_until: Integers
    seen_at: Integers
    """By slot: the last step at which taking it is tabu, and the last that looked at it."""
    broken: Integers
    place_in_broken: Integers
    """The constraints that are missed, and by constraint, where it is in that list."""
    totals: Vector
    random: RandomState


def begin(sums: Sums, slot: Indices, rng: np.random.Generator) -> Repairs:
    """Return the state of a search from the variables' slots. Call `refresh` to fill in its tables."""
    constraints, slots = sums.matrix.shape
    rows = np.zeros((constraints, _LARGEST_COEFFICIENT + 1))
    rows[:, _LOW] = sums.low
    rows[:, HIGH] = sums.high
    rows[:, _TOLERANCE] = sums.tolerance
    rows[:, _UNIT_WEIGHT] = 1 / sums.typical_coefficient
    if constraints:
        rows[:, _LARGEST_COEFFICIENT] = abs(sums.matrix).max(axis=1).toarray().ravel()
    return Repairs(
        rows=rows,
        slot=slot.copy(),
        sign=np.zeros(slots),
        change=np.zeros(slots),
        tabu_until=np.zeros(slots, np.int64),
        seen_at=np.zeros(slots, np.int64),
        broken=np.zeros(constraints, np.int64),
        place_in_broken=np.zeros(constraints, np.int64),
        totals=np.zeros(2),
        random=random_state(rng),
    )


@kernel
def refresh(core: Core, state: Repairs) -> None:
    """Work the tables out from the variables' slots, with every weight back at its unit."""
    rows = state.rows
    state.totals[_VIOLATION] = 0
    state.totals[_BROKEN] = 0
    for slot in range(len(state.sign)):
        state.sign[slot] = 1
        state.change[slot] = 0
    for row in range(len(rows)):
        rows[row, _VALUE] = 0
        rows[row, _WEIGHT] = rows[row, _UNIT_WEIGHT]
    start, row_of, amount = core.by_slot
    for taken in state.slot:
        state.sign[taken] = -1
        for e in range(start[taken], start[taken + 1]):
            rows[row_of[e], _VALUE] += amount[e]
    for row in range(len(rows)):
        miss = _miss(state, np.uint32(row), rows[row, _VALUE])
        _update_totals(state, np.uint32(row), 0.0, miss)
        _add_row_to_changes(core, state, np.uint32(row), rows[row, _WEIGHT])


@kernel
def search(core: Core, state: Repairs, record: Record, weighted: bool, until: int) -> bool:
    """Take steps up to evaluation `until`. Return True, earlier, at a feasible solution to report."""
    counts, totals = record.counts, state.totals
    while counts[EVALUATIONS] < until:
        counts[COMMITS] += 1
        step = counts[COMMITS]
        new, change, looked_at = _best_shift(core, state, step)
        counts[EVALUATIONS] += 1 + looked_at
        if weighted and change + _TIE >= 0:  # a local optimum
            _raise_weights(core, state)
        if new != _NO_SLOT:
            # Without weights, it takes a longer tenure to get away while much is broken.
            extra_tenure = 0.0 if weighted else min(totals[_BROKEN], looked_at / 4)
            tenure = 1 + int(uniform(state.random) * 10 + extra_tenure)
            _shift(core, state, np.uint32(new), step + tenure)

        # The count is exact, where the sum may have drifted.
        violation = max(totals[_VIOLATION], TINY) if totals[_BROKEN] else 0.0
        if improves(record, np.inf, violation):
            keep(record, state.slot, np.inf, violation)  # the cost is worked out on reporting
            if not violation:
                return True
    return False


@inner
def _best_shift(core: Core, state: Repairs, step: int) -> tuple[int, float, int]:
    """Find the best shift that is not tabu and helps a broken constraint; of equals, any.

    Return its slot or _NO_SLOT, its change, and the number of shifts that were looked at.
    """
    start, slot_of, amount = core.by_row
    broken = int(state.totals[_BROKEN])
    chosen = _NO_SLOT
    least = np.inf
    ties = looked_at = 0
    offset = random_below(state.random, broken)
    for i in range(min(broken, _MOST_ROWS)):
        row = state.broken[(offset + i) % broken]
        direction = 1.0 if state.rows[row, _VALUE] < state.rows[row, _LOW] else -1.0
        for e in range(start[row], start[row + 1]):
            toggled = slot_of[e]
            if state.seen_at[toggled] == step or direction * state.sign[toggled] * amount[e] < 0:
                continue
            state.seen_at[toggled] = step
            variable = core.variable_of[toggled]
            old = state.slot[variable]
            for choice in range(core.first_choice[variable], core.first_choice[variable + 1]):
                new = core.choices[choice]
                if not toggles(old, new, toggled):
                    continue
                looked_at += 1
                change = state.change[old] + state.change[new]
                if change <= least + _TIE and state.tabu_until[new] < step:
                    ties = 1 if change < least - _TIE else ties + 1
                    if uniform(state.random) * ties < 1:
                        chosen = int(new)
                        least = change
        if looked_at > _MOST_SHIFTS:
            break
    return chosen, least, looked_at


@inlined
def _raise_weights(core: Core, state: Repairs) -> None:
    for row in state.broken[: int(state.totals[_BROKEN])]:
        unit = state.rows[row, _UNIT_WEIGHT]
        state.rows[row, _WEIGHT] += unit
        _add_row_to_changes(core, state, np.uint32(row), unit)


@inlined
def _shift(core: Core, state: Repairs, new: int, tabu_until: int) -> None:
    """Move a variable to the slot `new`, and make its old slot tabu."""
    variable = core.variable_of[new]
    old = state.slot[variable]
    state.slot[variable] = new
    state.tabu_until[old] = tabu_until
    _toggle(core, state, old)
    _toggle(core, state, new)


@inner
def _toggle(core: Core, state: Repairs, slot: int) -> None:
    """Take or leave a slot, and update the changes of all slots that share a constraint with it."""
    slot_start, row_of, slot_amount = core.by_slot
    row_start, slot_of, row_amount = core.by_row
    rows = state.rows
    sign, change = state.sign[slot], state.change[slot]
    for k in range(slot_start[slot], slot_start[slot + 1]):
        row = row_of[k]
        old = rows[row, _VALUE]
        new = old + sign * slot_amount[k]
        rows[row, _VALUE] = new
        reach = rows[row, _LARGEST_COEFFICIENT]
        if rows[row, _LOW] <= min(old, new) - reach and max(old, new) + reach <= rows[row, HIGH]:
            continue  # no one slot could break it before, and none can now
        before, after = _miss(state, row, old), _miss(state, row, new)
        _update_totals(state, row, before, after)
        for e in range(row_start[row], row_start[row + 1]):
            added = state.sign[slot_of[e]] * row_amount[e]
            effect_now = _miss(state, row, new + added) - after
            difference = effect_now - _miss(state, row, old + added) + before
            state.change[slot_of[e]] += rows[row, _WEIGHT] * difference
    state.sign[slot] = -sign
    state.change[slot] = -change  # toggling it again would undo this


@inlined
def _add_row_to_changes(core: Core, state: Repairs, row: int, weight: float) -> None:
    """Add to each of the row's slots what toggling it does to the row's miss, times `weight`."""
    start, slot_of, amount = core.by_row
    value = state.rows[row, _VALUE]
    miss_now = _miss(state, row, value)
    for e in range(start[row], start[row + 1]):
        miss_then = _miss(state, row, value + state.sign[slot_of[e]] * amount[e])
        state.change[slot_of[e]] += weight * (miss_then - miss_now)


@inlined
def _update_totals(state: Repairs, row: int, miss_before: float, miss_after: float) -> None:
    """Bring the totals and the list of broken constraints up to date with one row's miss."""
    broken = int(state.totals[_BROKEN])
    state.totals[_VIOLATION] += miss_after - miss_before
    if miss_after and not miss_before:
        state.broken[broken] = row
        state.place_in_broken[row] = broken
        state.totals[_BROKEN] += 1
    elif miss_before and not miss_after:  # the last in the list takes its place
        last, place = state.broken[broken - 1], state.place_in_broken[row]
        state.broken[place] = last
        state.place_in_broken[last] = place
        state.totals[_BROKEN] -= 1


@inlined
def _miss(state: Repairs, row: int, value: float) -> float:
    amount = max(state.rows[row, _LOW] - value, value - state.rows[row, HIGH])
    return amount if amount > state.rows[row, _TOLERANCE] else 0.0
