"""Tabu search over all swaps of a permutation p, each costed from a table.

The cost is the sum of `flow[i, j] * table[p[i], p[j]]` and of `own[i, p[i]]`. Each step makes the
best swap that is not tabu. A swap is tabu if both its variables would get back a value that they
lately had. When progress stops, a new round begins from a shuffled copy of the best solution.

After Taillard, "Robust Taboo Search for the Quadratic Assignment Problem".
"""

from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.links import Integers
from algorithms.discrete.search.draws import RandomState, random_below
from algorithms.discrete.search.record import (
    BEST_COST,
    COMMITS,
    EVALUATIONS,
    Record,
    improves,
    keep_score,
)
from algorithms.jit.decorators import inlined, inner, kernel, random_state, uniform

# The places in `Swaps.progress`.
_COST = 0
_ROUND_BEST = 1  # the least cost in this round
_ROUND_BEST_AT = 2  # the step that reached it

_PATIENCE = 30
"""Times the size: the steps without progress after which a round starts anew."""


class Swaps(NamedTuple):
    """The cost's tables, and the state of the search."""

    flow: Vector
    table: Vector
    transposed_table: Vector
    two_way_flow: Vector
    two_way_table: Vector
    """Each of these two is the matrix plus its transpose."""
    cost_with: Vector
    """By variable and value: what the variable would cost with it, were all others as they are."""
    values: Integers
    """The permutation."""
    tabu_until: Integers
    """By variable and value: the last step at which taking it is tabu."""
    progress: Vector
    random: RandomState


def begin(
    flow: Vector,
    table: Vector,
    own: Vector,
    values: Integers,
    cost: float,
    rng: np.random.Generator,
) -> Swaps:
    """Return the state of a search that starts from the permutation `values`, which has this `cost`."""
    outgoing = np.einsum("ij,vj->iv", flow, table[:, values])
    incoming = np.einsum("ji,jv->iv", flow, table[values])
    # Every array is writable and in C's order, so that one compiled kernel serves all models.
    return Swaps(
        flow=flow.copy("C"),
        table=table.copy("C"),
        transposed_table=table.T.copy("C"),
        two_way_flow=np.ascontiguousarray(flow + flow.T),
        two_way_table=np.ascontiguousarray(table + table.T),
        cost_with=np.ascontiguousarray(own + outgoing + incoming),
        values=values,
        tabu_until=np.zeros(flow.shape, np.int64),
        progress=np.array([cost, cost, 0.0]),
        random=random_state(rng),
    )


@kernel
def search(state: Swaps, record: Record, until: int) -> bool:
    """Take steps up to evaluation `until`. Return True, earlier, if a solution is to be reported."""
    counts, values, progress = record.counts, state.values, state.progress
    n = len(values)
    while counts[EVALUATIONS] < until:
        counts[COMMITS] += 1
        counts[EVALUATIONS] += n * (n - 1) // 2
        step = counts[COMMITS]
        if step - progress[_ROUND_BEST_AT] > _PATIENCE * n:
            _start_round(state, record)

        first, second = _best_swap(state, record, step)
        for variable in (first, second):
            tenure = 2 + int(uniform(state.random) ** 2 * 1.5 * n)
            state.tabu_until[variable, values[variable]] = step + tenure
        _swap(state, first, second)

        if progress[_COST] < progress[_ROUND_BEST]:
            progress[_ROUND_BEST] = progress[_COST]
            progress[_ROUND_BEST_AT] = step
        if improves(record, progress[_COST], 0.0):
            for variable in range(n):
                record.slot[variable] = variable * n + values[variable]
            if keep_score(record, progress[_COST], 0.0):
                return True
    return False


@inlined
def _best_swap(state: Swaps, record: Record, step: int) -> tuple[int, int]:
    """Return the variables of the best swap that is not tabu, or that gives the best cost yet."""
    values, tabu_until = state.values, state.tabu_until
    change_to_best = record.best[BEST_COST] - state.progress[_COST]
    least = np.inf
    first, second = 0, 1
    for i in range(len(values) - 1):
        for j in range(i + 1, len(values)):
            change = _swap_change(state, i, j)
            if change < least and (
                change < change_to_best
                or min(tabu_until[i, values[j]], tabu_until[j, values[i]]) < step
            ):
                least = change
                first, second = i, j
    return first, second


@inlined
def _swap_change(state: Swaps, first: int, second: int) -> float:
    i, j = np.uint64(first), np.uint64(second)  # unsigned indices are quicker
    u, v = np.uint64(state.values[i]), np.uint64(state.values[j])
    cost_with = state.cost_with
    each_alone = cost_with[i, v] + cost_with[j, u] - cost_with[i, u] - cost_with[j, v]
    # That took each variable's partner as staying put, so the term between the two is put right.
    return each_alone + state.two_way_flow[i, j] * state.two_way_table[u, v]


@inner
def _swap(state: Swaps, i: int, j: int) -> None:
    """Exchange the values u and v of the variables i and j, and bring `cost_with` up to date."""
    state.progress[_COST] += _swap_change(state, i, j)
    u, v = state.values[i], state.values[j]
    state.values[i], state.values[j] = v, u
    to_u, to_v = state.transposed_table[u], state.transposed_table[v]
    from_u, from_v = state.table[u], state.table[v]
    for variable in range(len(state.values)):
        outgoing = state.flow[variable, i] - state.flow[variable, j]
        incoming = state.flow[i, variable] - state.flow[j, variable]
        if outgoing or incoming:
            costs = state.cost_with[variable]
            for w in range(len(costs)):
                costs[w] += outgoing * (to_v[w] - to_u[w]) + incoming * (from_v[w] - from_u[w])


@inner
def _start_round(state: Swaps, record: Record) -> None:
    """Go back to the best solution, and shuffle a random share of it."""
    n = len(state.values)
    for i in range(n):
        best_value = record.slot[i] - i * n
        for j in range(i + 1, n):
            if state.values[j] == best_value:
                _swap(state, i, j)
    for _ in range(2 + int(uniform(state.random) * 0.7 * n)):
        i = random_below(state.random, n)
        j = random_below(state.random, n)
        if i != j:
            _swap(state, i, j)
    state.progress[_ROUND_BEST] = np.inf
    state.progress[_ROUND_BEST_AT] = record.counts[COMMITS]
