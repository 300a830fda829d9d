"""Iterated local search for a permutation whose terms tie each variable to the next, as in a tour.

We lay the values out in a ring, which costs `table[a, b]` wherever b follows a. Reversing a block
of the ring, or exchanging two adjacent blocks, changes only the two or three terms at the ends. It
can pay only if it makes near values neighbours, so only such moves are tried, and only at values
whose neighbours have changed. At a local optimum, a random kick leads on.

The record (record.py) holds the run's best solution and its counts, of which `COMMITS` is that of
the moves made. Every permutation is feasible, so the violation that the record is given is always
0.
"""

from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.links import Flags, Integers
from algorithms.discrete.search.draws import RandomState, random_below, random_exponential
from algorithms.discrete.search.record import COMMITS, EVALUATIONS, Record, improves, keep_score
from algorithms.jit.decorators import inlined, inner, kernel, random_state

# The places in `Chain.scalars`.
_COST = 0
_KEPT_COST = 1  # the cost of `Chain.kept`
_WAITING = 2  # how many values are waiting

_NEAR_VALUES = 10
"""How many of the cheapest successors of a value the moves may give it."""
_LONGEST_KICKED_BLOCK = 50
"""The most values in each of the three blocks of a kick, which keeps a kick local."""


class Chain(NamedTuple):
    """The cost's table, and the state of the search."""

    table: Vector
    """A square matrix, by two values: the cost of the second following the first."""
    symmetric: bool
    """Whether a block costs the same in both directions."""
    near: Integers
    """By value: the values that are cheapest to go on to, cheapest first."""
    order: Integers
    """The variables, along the chain."""
    ring: Integers
    """The values, along the chain."""
    place: Integers
    """By value: where it is in the ring."""
    kept: Integers
    """The ring at the last local optimum that was accepted."""
    new_block: Integers
    """Room for the values that a move writes into the ring."""
    waiting: Integers
    is_waiting: Flags
    """The values whose neighbours have changed since they were looked at, as a stack and as flags."""
    scalars: Vector
    noise: float
    """A gain that is mere rounding."""
    temperature: float
    """By how much, on average, a local optimum may be worse than the last and still be accepted."""
    random: RandomState


def begin(
    table: Vector,
    order: Integers,
    is_closed: bool,
    values: Integers,
    cost: float,
    rng: np.random.Generator,
) -> Chain:
    """Return the state of a search that starts from the variables' `values`, which have this `cost`.

    `order` lists the variables along the chain, and `is_closed` says if the last is tied to the first.
    """
    ring = values[order]
    if not is_closed:  # close it through one more value, which costs nothing beside any other
        table = np.pad(table, (0, 1))
        ring = np.append(ring, len(order))
    itself_last = table + np.diag(np.full(len(ring), np.inf))
    near = np.argsort(itself_last, axis=1, kind="stable")[:, : min(_NEAR_VALUES, len(order) - 1)]
    nearest_and_farthest = np.take_along_axis(table, near[:, [0, -1]], axis=1)
    return Chain(
        table=table,
        symmetric=bool((table == table.T).all()),
        near=np.ascontiguousarray(near),
        order=order,
        ring=ring,
        place=np.argsort(ring),
        kept=ring.copy(),
        new_block=ring.copy(),
        waiting=ring.copy(),
        is_waiting=np.ones(len(ring), bool),
        scalars=np.array([cost, np.inf, len(ring)]),
        noise=float(1e-12 * np.abs(table).max()),
        temperature=float(0.3 * np.ptp(nearest_and_farthest, axis=1).mean()),
        random=random_state(rng),
    )


@kernel
def search(chain: Chain, record: Record, until: int) -> bool:
    """Search up to evaluation `until`.

    Return True, earlier, at a new best solution that cannot wait to be reported, because it may
    end the run. Any other new best is only written into the record.
    """
    while record.counts[EVALUATIONS] < until:
        if not chain.scalars[_WAITING]:  # a local optimum
            _accept_or_go_back(chain)
            _kick(chain)
        value = _next_waiting(chain)
        record.counts[EVALUATIONS] += 1
        was_reversed = chain.symmetric and _try_reversals(chain, record, value)
        if was_reversed or _try_exchanges(chain, record, value):
            record.counts[COMMITS] += 1
            if improves(record, chain.scalars[_COST], 0.0):
                _write_solution(chain, record)
                must_report_now = keep_score(record, chain.scalars[_COST], 0.0)
                if must_report_now:
                    return True
    return False


@inlined
def _try_reversals(chain: Chain, record: Record, a: int) -> bool:
    """Turn `a, b ... x, y` into `a, x ... b, y`, in either direction, if that gains. Say if it did."""
    table, place = chain.table, chain.place
    for direction in (1, -1):
        b = _value_at(chain, place[a] + direction)
        for x in chain.near[a]:
            gain = table[a, b] - table[a, x]
            if gain <= 0:
                break
            y = _value_at(chain, place[x] + direction)
            gain += table[x, y] - table[b, y]
            record.counts[EVALUATIONS] += 1
            if gain > chain.noise and y != a:
                if direction > 0:
                    _reverse(chain, place[b], place[x], gain)
                else:
                    _reverse(chain, place[x], place[b], gain)
                return True
    return False


@inlined
def _try_exchanges(chain: Chain, record: Record, a: int) -> bool:
    """Turn `a, b ..., x ..., y` into `a, x ..., b ..., y` if that gains. Say if it did."""
    table, place, n = chain.table, chain.place, len(chain.ring)
    first = place[a] + 1
    b = _value_at(chain, first)
    for x in chain.near[a]:
        first_gain = table[a, b] - table[a, x]
        if first_gain <= 0:
            break
        before_x = _value_at(chain, place[x] - 1)
        split = (place[x] - first) % n
        for y in chain.near[before_x]:
            gain = first_gain + table[before_x, x] - table[before_x, y]
            if gain <= 0:
                break
            before_y = _value_at(chain, place[y] - 1)
            length = (place[y] - first) % n
            gain += table[before_y, y] - table[before_y, b]
            record.counts[EVALUATIONS] += 1
            if length > split and gain > chain.noise:
                _exchange(chain, first, split, length, gain)
                return True
    return False


@inlined
def _accept_or_go_back(chain: Chain) -> None:
    """Keep this local optimum, unless it is clearly worse than the last one kept."""
    scalars = chain.scalars
    if scalars[_COST] <= scalars[_KEPT_COST] + random_exponential(chain.random, chain.temperature):
        scalars[_KEPT_COST] = scalars[_COST]
        for place in range(len(chain.ring)):
            chain.kept[place] = chain.ring[place]
    else:
        scalars[_COST] = scalars[_KEPT_COST]
        for place in range(len(chain.ring)):
            _put(chain, place, chain.kept[place])


@inner
def _kick(chain: Chain) -> None:
    """Turn three random adjacent blocks A B C into C B A, by way of B C A."""
    table, n = chain.table, len(chain.ring)
    first = random_below(chain.random, n)
    longest = min(_LONGEST_KICKED_BLOCK, (n - 1) // 3)
    size_a = 1 + random_below(chain.random, longest)
    size_b = 1 + random_below(chain.random, longest)
    size_c = 1 + random_below(chain.random, longest)
    for split, length in ((size_a, size_a + size_b + size_c), (size_b, size_b + size_c)):
        a, b = _value_at(chain, first - 1), _value_at(chain, first)
        before_x, x = _value_at(chain, first + split - 1), _value_at(chain, first + split)
        before_y, y = _value_at(chain, first + length - 1), _value_at(chain, first + length)
        removed = table[a, b] + table[before_x, x] + table[before_y, y]
        gain = removed - table[a, x] - table[before_y, b] - table[before_x, y]
        _exchange(chain, first, split, length, gain)


@inlined
def _reverse(chain: Chain, first: int, last: int, gain: float) -> None:
    length = (last - first) % len(chain.ring) + 1
    for k in range(length):
        chain.new_block[k] = _value_at(chain, last - k)
    _write_block(chain, first, length, gain)


@inner
def _exchange(chain: Chain, first: int, split: int, length: int, gain: float) -> None:
    """Of the `length` values from the place `first` on, move the first `split` to the end."""
    _add_waiting(chain, _value_at(chain, first + split))
    _add_waiting(chain, _value_at(chain, first + split - 1))
    for k in range(length):
        chain.new_block[k] = _value_at(chain, first + (split + k) % length)
    _write_block(chain, first, length, gain)


@inner
def _write_block(chain: Chain, first: int, length: int, gain: float) -> None:
    """Copy `new_block` into the ring, which lowers the cost by `gain`."""
    for offset in (-1, 0, length - 1, length):
        _add_waiting(chain, _value_at(chain, first + offset))
    for k in range(length):
        _put(chain, (first + k) % len(chain.ring), chain.new_block[k])
    chain.scalars[_COST] -= gain


@inlined
def _write_solution(chain: Chain, record: Record) -> None:
    """Fill in the record's slots. Variable j's slot for the value v is `j * variables + v`."""
    variables = len(chain.order)
    is_open = variables < len(chain.ring)
    first = chain.place[variables] + 1 if is_open else 0  # after the value that closes the ring
    for k in range(variables):
        variable = chain.order[k]
        record.slot[variable] = variable * variables + _value_at(chain, first + k)


@inlined
def _value_at(chain: Chain, place: int) -> int:
    return chain.ring[place % len(chain.ring)]


@inlined
def _put(chain: Chain, place: int, value: int) -> None:
    chain.ring[place] = value
    chain.place[value] = place


@inlined
def _add_waiting(chain: Chain, value: int) -> None:
    if not chain.is_waiting[value]:
        chain.is_waiting[value] = True
        chain.waiting[int(chain.scalars[_WAITING])] = value
        chain.scalars[_WAITING] += 1


@inlined
def _next_waiting(chain: Chain) -> int:
    chain.scalars[_WAITING] -= 1
    value = chain.waiting[int(chain.scalars[_WAITING])]
    chain.is_waiting[value] = False
    return value
