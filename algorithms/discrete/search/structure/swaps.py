"""Tabu search over all swaps of a permutation, each costed from a table.

After Taillard, "Robust Taboo Search for the Quadratic Assignment Problem".
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.discrete.search.record import COMMITS, COST, EVALUATIONS, Record, improves, keep
from algorithms.jit.decorators import inlined, inner, kernel, random_state, uniform

_NOW, _ROUND_BEST, _PROGRESS_AT = range(3)
_PATIENCE = 30
"""Times the size: the steps without progress after which a round starts anew."""


class Swaps(NamedTuple):
    flow: Vector
    table: Vector
    inward: Vector
    """`table`, transposed."""
    both_flows: Vector
    both_ways: Vector
    placed: Vector
    """What variable i would cost with the value v, were all others as they are."""
    values: NDArray[np.int64]
    forbidden_until: NDArray[np.int64]
    numbers: Vector
    random: NDArray[np.uint64]


def begin(
    flow: Vector, table: Vector, own: Vector, values: Any, cost: float, rng: np.random.Generator
) -> Swaps:
    placed = (
        own
        + np.einsum("ij,vj->iv", flow, table[:, values])
        + np.einsum("ji,jv->iv", flow, table[values])
    )
    arrays = flow, table, table.T, flow + flow.T, table + table.T, placed
    numbers = np.array([cost, cost, 0.0])
    return Swaps._make(
        [
            *(a.copy("C") for a in arrays),
            values,
            np.zeros(flow.shape, np.int64),
            numbers,
            random_state(rng),
        ]
    )


@kernel
def search(s: Swaps, record: Record, until: int) -> bool:
    n, counts, values, numbers = len(s.values), record.counts, s.values, s.numbers
    while counts[EVALUATIONS] < until:
        counts[COMMITS] += 1
        counts[EVALUATIONS] += n * (n - 1) // 2
        step = counts[COMMITS]
        if step - numbers[_PROGRESS_AT] > _PATIENCE * n:
            _start_round(s, record)
        least, first, second, aspired = np.inf, 0, 1, record.best[COST] - numbers[_NOW]
        for i in range(n - 1):
            for j in range(i + 1, n):
                change = _change(s, i, j)
                if change < least and (
                    change < aspired
                    or min(s.forbidden_until[i, values[j]], s.forbidden_until[j, values[i]]) < step
                ):
                    least, first, second = change, i, j
        for i in (first, second):
            s.forbidden_until[i, values[i]] = step + 2 + int(uniform(s.random) ** 2 * 1.5 * n)
        _swap(s, first, second)
        if numbers[_NOW] < numbers[_ROUND_BEST]:
            numbers[_ROUND_BEST], numbers[_PROGRESS_AT] = numbers[_NOW], step
        if improves(record, numbers[_NOW], 0.0):
            for i in range(n):
                record.slot[i] = i * n + values[i]
            if keep(record, numbers[_NOW], 0.0):
                return True
    return False


@inlined
def _change(s: Swaps, i: int, j: int) -> float:
    a, b = np.uint64(i), np.uint64(j)
    u, v = np.uint64(s.values[a]), np.uint64(s.values[b])
    moved = s.placed[a, v] + s.placed[b, u] - s.placed[a, u] - s.placed[b, v]
    return moved + s.both_flows[a, b] * s.both_ways[u, v]


@inner
def _swap(s: Swaps, i: int, j: int) -> None:
    s.numbers[_NOW] += _change(s, i, j)
    u, v = s.values[i], s.values[j]
    s.values[i], s.values[j] = v, u
    to_u, to_v, from_u, from_v = s.inward[u], s.inward[v], s.table[u], s.table[v]
    for k in range(len(s.values)):
        out, into, row = s.flow[k, i] - s.flow[k, j], s.flow[i, k] - s.flow[j, k], s.placed[k]
        if out or into:
            for w in range(len(row)):
                row[w] += out * (to_v[w] - to_u[w]) + into * (from_v[w] - from_u[w])


@inner
def _start_round(s: Swaps, record: Record) -> None:
    """From the best solution with a random share of it shuffled."""
    n = len(s.values)
    for i in range(n):
        for j in range(i + 1, n):
            if s.values[j] == record.slot[i] - i * n:
                _swap(s, i, j)
    for _ in range(2 + int(uniform(s.random) * 0.7 * n)):
        i, j = int(uniform(s.random) * n), int(uniform(s.random) * n)
        if i != j:
            _swap(s, i, j)
    s.numbers[_ROUND_BEST], s.numbers[_PROGRESS_AT] = np.inf, record.counts[COMMITS]
