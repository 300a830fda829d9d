"""The best solution so far, and the counts of a run's work.

The kernels keep these by themselves, so that they need not return to Python at each improvement.
All the searches of one run share one record. A solution is a slot (one value of one variable) for
each variable, and its cost is the objective as one to minimise.

The slots of all variables are numbered in one sequence. The violation is the sum of the amounts by
which a solution misses the hard constraints. To report a solution is to pass it to the run, which
reporting.py does between calls of a kernel.
"""

from collections.abc import Callable
from typing import NamedTuple

from algorithms.core.problem import Vector
from algorithms.discrete.evaluation.links import Indices, Integers
from algorithms.jit.decorators import inlined

# The places in `Record.counts`.
EVALUATIONS = 0
TABU_STEPS = 1  # the clock of the general tabu search
COMMITS = 2  # the moves that were made, which a run logs as "steps"
LAST_EVALUATION = 3  # the budget's last; a step may go beyond it, but then finds nothing
UNREPORTED = 4  # 1 if the run has not been told of the best solution
FEASIBLE_AT = 5  # the evaluation at which the general search was last feasible; 0 if never
NEXT_REVIEW = 6  # the evaluation at which annealing next adapts its weights
NUMBER_OF_COUNTS = 7

# The places in `Record.best`.
BEST_COST = 0
BEST_VIOLATION = 1
URGENT_COST = 2  # a feasible solution this cheap is reported at once, as it may end the run

TINY = 1e-300
"""A violation that is not 0, and that only a feasible solution improves on."""

Kernel = Callable[[int], bool]
"""Searches until the count of evaluations reaches its argument, or returns True to report at once."""


class Record(NamedTuple):
    """The best solution's `slot` for each variable, with the two arrays that are laid out above."""

    counts: Integers
    best: Vector
    slot: Indices


@inlined
def improves(record: Record, cost: float, violation: float) -> bool:
    """Return whether a solution beats the best by more than rounding, and is within the budget."""
    if violation or record.best[BEST_VIOLATION]:
        better = violation < record.best[BEST_VIOLATION] * (1 - 1e-13)
    else:
        better = cost < record.best[BEST_COST] - 1e-15 * abs(cost)
    return better and record.counts[EVALUATIONS] <= record.counts[LAST_EVALUATION]


@inlined
def keep(record: Record, slots: Indices, cost: float, violation: float) -> bool:
    """Make this solution the best. Return whether it must be reported at once.

    That is so if it is feasible and costs no more than `record.best[URGENT_COST]`.
    """
    for variable in range(len(slots)):
        record.slot[variable] = slots[variable]
    return keep_score(record, cost, violation)


@inlined
def keep_score(record: Record, cost: float, violation: float) -> bool:
    """Store the cost and violation of a new best solution, which is already in `record.slot`.

    Return whether it must be reported at once, as `keep` does.
    """
    record.best[BEST_COST] = cost
    record.best[BEST_VIOLATION] = violation
    record.counts[UNREPORTED] = 1
    return not violation and cost <= record.best[URGENT_COST]
