"""Tabu search over all swaps of a permutation p, for a quadratic assignment problem.

Variable i has the value p[i], and both run from 0 to n - 1. The cost is the sum of
`flow[i, j] * distance[p[i], p[j]]` and of `own[i, p[i]]`. Each step makes the best swap that is not
tabu. A swap is tabu if both its variables would get back a value that they left within a number of
steps, called the tenure. When progress stops, a new round begins from a shuffled copy of the best
solution.

The record (record.py) holds the run's best solution and its counts. It keeps variable i's value v
as one number, `i * n + v`, which is called a slot. Its count `COMMITS` is of the moves made, and so
serves here as the number of the step. Every permutation is feasible.

After Taillard, "Robust Taboo Search for the Quadratic Assignment Problem". The constants below are
our own settings, not the paper's.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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

_IDLE_STEPS_PER_VARIABLE = 30
"""A round ends once its least cost has not fallen for this many steps for each variable."""
_TENURE_PER_VARIABLE = 1.5
"""A tenure is 2 steps, and at random up to this many more for each variable."""
_SHUFFLES_PER_VARIABLE = 0.7
"""A new round begins with 2 random swaps, and at random up to this many more for each variable."""
_NO_VIOLATION = 0.0

Matrix = NDArray[np.float64]
"""Here always n by n."""


class Swaps(NamedTuple):
    """The cost's matrices, and the state of the search."""

    flow: Matrix
    """By two variables: the factor of the term that ties the first to the second."""
    distance: Matrix
    """By two values: what a unit of flow from the first to the second costs."""
    transposed_distance: Matrix
    two_way_flow: Matrix
    two_way_distance: Matrix
    """Each of these two is the matrix plus its transpose."""
    cost_with: Matrix
    """By variable and value: what the variable would cost with it, were all others as they are."""
    values: Integers
    """The permutation."""
    tabu_until: Integers
    """By variable and value: the last step at which taking it is tabu."""
    progress: Vector
    """The present cost, the least in this round, and the step that reached that."""
    random: RandomState


def begin(
    flow: Matrix,
    distance: Matrix,
    own: Matrix,
    values: Integers,
    cost: float,
    rng: np.random.Generator,
) -> Swaps:
    """Return the state of a search that starts from the permutation `values`, which has this `cost`.

    `flow` and `distance` must have zeros on their diagonals, or swaps are costed wrongly. A term
    in one variable belongs in `own`, which is by variable and value.
    """
    outgoing = np.einsum("ij,vj->iv", flow, distance[:, values])
    incoming = np.einsum("ji,jv->iv", flow, distance[values])
    # Every array is writable and in C's order, so that one compiled kernel serves all models.
    return Swaps(
        flow=flow.copy("C"),
        distance=distance.copy("C"),
        transposed_distance=distance.T.copy("C"),
        two_way_flow=np.ascontiguousarray(flow + flow.T),
        two_way_distance=np.ascontiguousarray(distance + distance.T),
        cost_with=np.ascontiguousarray(own + outgoing + incoming),
        values=values,
        tabu_until=np.zeros(flow.shape, np.int64),
        progress=np.array([cost, cost, 0.0]),  # the first round begins at step 0
        random=random_state(rng),
    )


@kernel
def search(state: Swaps, record: Record, until: int) -> bool:
    """Take steps up to evaluation `until`. Each swap that is looked at counts as one.

    Return True, earlier, at a new best solution that cannot wait to be reported, because it may
    end the run. Any other new best is only written into the record.
    """
    counts, values, progress = record.counts, state.values, state.progress
    n = len(values)
    while counts[EVALUATIONS] < until:
        counts[COMMITS] += 1
        counts[EVALUATIONS] += n * (n - 1) // 2
        step = counts[COMMITS]
        if step - progress[_ROUND_BEST_AT] > _IDLE_STEPS_PER_VARIABLE * n:
            _start_round(state, record)

        first, second = _best_swap(state, record, step)
        for variable in (first, second):
            # Squaring the draw makes most tenures short, and a few long.
            tenure = 2 + int(uniform(state.random) ** 2 * _TENURE_PER_VARIABLE * n)
            state.tabu_until[variable, values[variable]] = step + tenure
        _swap(state, first, second)

        if progress[_COST] < progress[_ROUND_BEST]:
            progress[_ROUND_BEST] = progress[_COST]
            progress[_ROUND_BEST_AT] = step
        if improves(record, progress[_COST], _NO_VIOLATION):
            for variable in range(n):
                record.slot[variable] = variable * n + values[variable]
            must_report_now = keep_score(record, progress[_COST], _NO_VIOLATION)
            if must_report_now:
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
    """Return by how much the cost would rise if these two variables exchanged their values."""
    i, j = np.uint64(first), np.uint64(second)  # unsigned indices are quicker
    u, v = np.uint64(state.values[i]), np.uint64(state.values[j])
    cost_with = state.cost_with
    each_alone = cost_with[i, v] + cost_with[j, u] - cost_with[i, u] - cost_with[j, v]
    # `each_alone` moves each variable as if the other stayed put. Given the zero diagonals, it takes
    # the terms between the two off twice and never adds their new ones, which this makes up for.
    return each_alone + state.two_way_flow[i, j] * state.two_way_distance[u, v]


@inner
def _swap(state: Swaps, i: int, j: int) -> None:
    """Exchange the values u and v of the variables i and j, and bring `cost_with` up to date."""
    state.progress[_COST] += _swap_change(state, i, j)
    u, v = state.values[i], state.values[j]
    state.values[i], state.values[j] = v, u
    to_u, to_v = state.transposed_distance[u], state.transposed_distance[v]
    from_u, from_v = state.distance[u], state.distance[v]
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
    for _ in range(2 + int(uniform(state.random) * _SHUFFLES_PER_VARIABLE * n)):
        i = random_below(state.random, n)
        j = random_below(state.random, n)
        if i != j:
            _swap(state, i, j)
    state.progress[_ROUND_BEST] = np.inf
    state.progress[_ROUND_BEST_AT] = record.counts[COMMITS]
