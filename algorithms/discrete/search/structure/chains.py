"""A permutation whose terms tie each variable to the next.

A block move or a reversal changes only the two or three terms at its ends, however long the block,
and pays only if it makes near values neighbours. At a local optimum a forced block move leads on.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.search.record import COMMITS, EVALUATIONS, Record, improves, keep
from algorithms.jit.decorators import inlined, inner, kernel, uniform

Integers = NDArray[np.int64]
_NOW, _KEPT, _WAITING, _NOISE, _LENIENCE = range(5)
_LONGEST_KICK = 50


class Chain(NamedTuple):
    table: Vector
    near: Integers
    order: Integers
    """The variables, along the chain."""
    ring: Integers
    place: Integers
    kept: Integers
    spare: Integers
    waiting: Integers
    """The values whose terms have changed since they were looked at."""
    is_waiting: NDArray[np.bool_]
    numbers: Vector
    random: NDArray[np.uint64]
    symmetric: bool


def begin(table: Vector, near: Any, order: Any, ring: Any, cost: float, random: Any) -> Chain:
    n = len(ring)
    spread = np.take_along_axis(table, near[:, [0, -1]], 1)
    numbers = np.array(
        [cost, np.inf, n, 1e-12 * np.abs(table).max(), 0.3 * np.ptp(spread, axis=1).mean()]
    )
    copies = ring, np.argsort(ring), ring.copy(), ring.copy(), ring.copy(), np.ones(n, bool)
    return Chain._make(
        [table, near, order, *copies, numbers, random, bool((table == table.T).all())]
    )


@kernel
def search(c: Chain, record: Record, until: int) -> bool:
    numbers, n = c.numbers, len(c.ring)
    while record.counts[EVALUATIONS] < until:
        if not numbers[_WAITING]:
            _kick(c)
        numbers[_WAITING] -= 1
        value = c.waiting[int(numbers[_WAITING])]
        c.is_waiting[value] = False
        record.counts[EVALUATIONS] += 1
        if (c.symmetric and _reverse_at(c, record, value)) or _move_block_at(c, record, value):
            record.counts[COMMITS] += 1
            if improves(record, numbers[_NOW], 0.0):
                size = len(c.order)
                first = c.place[n - 1] + 1 if size < n else 0
                for k in range(size):
                    record.slot[c.order[k]] = c.order[k] * size + _at(c, first + k)
                if keep(record, numbers[_NOW], 0.0):
                    return True
    return False


@inlined
def _at(c: Chain, place: int) -> int:
    return c.ring[place % len(c.ring)]


@inner
def _reverse_at(c: Chain, record: Record, a: int) -> bool:
    for side in (1, -1):
        b = _at(c, c.place[a] + side)
        for x in c.near[a]:
            gain = c.table[a, b] - c.table[a, x]
            if gain <= 0:
                break
            y = _at(c, c.place[x] + side)
            gain += c.table[x, y] - c.table[b, y]
            record.counts[EVALUATIONS] += 1
            if gain > c.numbers[_NOISE] and y != a:
                first, last = (c.place[b], c.place[x]) if side > 0 else (c.place[x], c.place[b])
                length = (last - first) % len(c.ring) + 1
                for k in range(length):
                    c.spare[k] = _at(c, last - k)
                _rewrite(c, first, length, gain)
                return True
    return False


@inner
def _move_block_at(c: Chain, record: Record, a: int) -> bool:
    """a, b..., x..., y becomes a, x..., b..., y."""
    n, first = len(c.ring), c.place[a] + 1
    b = _at(c, first)
    for x in c.near[a]:
        opened = c.table[a, b] - c.table[a, x]
        if opened <= 0:
            break
        before_x, split = _at(c, c.place[x] - 1), (c.place[x] - first) % n
        for y in c.near[before_x]:
            gain = opened + c.table[before_x, x] - c.table[before_x, y]
            if gain <= 0:
                break
            before_y, length = _at(c, c.place[y] - 1), (c.place[y] - first) % n
            gain += c.table[before_y, y] - c.table[before_y, b]
            record.counts[EVALUATIONS] += 1
            if length > split and gain > c.numbers[_NOISE]:
                _exchange(c, first, split, length, gain)
                return True
    return False


@inner
def _exchange(c: Chain, first: int, split: int, length: int, gain: float) -> None:
    _wake(c, _at(c, first + split))
    _wake(c, _at(c, first + split - 1))
    for k in range(length):
        c.spare[k] = _at(c, first + (split + k) % length)
    _rewrite(c, first, length, gain)


@inner
def _rewrite(c: Chain, first: int, length: int, gain: float) -> None:
    for offset in (-1, 0, length - 1, length):
        _wake(c, _at(c, first + offset))
    for k in range(length):
        place = (first + k) % len(c.ring)
        c.ring[place], c.place[c.spare[k]] = c.spare[k], place
    c.numbers[_NOW] -= gain


@inlined
def _wake(c: Chain, value: int) -> None:
    if not c.is_waiting[value]:
        c.is_waiting[value], c.waiting[int(c.numbers[_WAITING])] = True, value
        c.numbers[_WAITING] += 1


@inner
def _kick(c: Chain) -> None:
    """Keep this local optimum unless it is clearly worse than the last; then turn three blocks round."""
    numbers, n = c.numbers, len(c.ring)
    if numbers[_NOW] <= numbers[_KEPT] - numbers[_LENIENCE] * np.log(1 - uniform(c.random)):
        numbers[_KEPT] = numbers[_NOW]
        for k in range(n):
            c.kept[k] = c.ring[k]
    else:
        numbers[_NOW] = numbers[_KEPT]
        for k in range(n):
            c.ring[k], c.place[c.kept[k]] = c.kept[k], k
    first, most = int(uniform(c.random) * n), min(_LONGEST_KICK, (n - 1) // 3)
    one, two = 1 + int(uniform(c.random) * most), 1 + int(uniform(c.random) * most)
    three = 1 + int(uniform(c.random) * most)
    for split, length in ((one, one + two + three), (two, two + three)):
        a, b = _at(c, first - 1), _at(c, first)
        w, x = _at(c, first + split - 1), _at(c, first + split)
        v, y = _at(c, first + length - 1), _at(c, first + length)
        before = c.table[a, b] + c.table[w, x] + c.table[v, y]
        _exchange(c, first, split, length, before - c.table[a, x] - c.table[v, b] - c.table[w, y])
