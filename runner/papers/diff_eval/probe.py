"""A stand-in for a solver that measures Table 2: the time to evaluate one move, with no search.

The moves are shifts, in which one variable takes another of its values, or slots.
"""

import numpy as np
from numba import njit

from algorithms import Run
from algorithms.discrete import DiscreteProblem
from algorithms.discrete.evaluation.evaluator import State, shift_change
from algorithms.discrete.evaluation.flat import FlatGraph, evaluate_all
from algorithms.discrete.evaluation.levels import EVAL, Level
from algorithms.discrete.search.prepared import PreparedModel
from algorithms.discrete.solvers import EVALUATORS, Evaluator

_TIMINGS = 9
_SHORTEST_SECONDS = 0.02


def time_moves(problem: DiscreteProblem, run: Run, *, evaluator: Evaluator) -> None:
    """Log the median seconds that `evaluator` takes for a shift, and the size of the model."""
    with run.untimed():
        prepared = problem.cached("prepared model", lambda: PreparedModel(problem.model()))
        level = prepared.level(EVALUATORS.index(evaluator))
        state = prepared.new_state(level, run.rng)

    def seconds_for(count: int) -> float:
        began = run.seconds
        _evaluate_shifts(prepared.flat, level, state, count)
        return run.seconds - began

    count = 64
    while seconds_for(count) < _SHORTEST_SECONDS:
        count *= 2
    run.log(
        seconds_per_move=np.median([seconds_for(count) / count for _ in range(_TIMINGS)]),
        variables=problem.dimension,
        constraints=len(prepared.constraints),
    )
    run.stop("timed")


@njit(_nrt=False)
def _evaluate_shifts(flat: FlatGraph, level: Level, state: State, count: int) -> float:
    """Evaluate `count` shifts, going round the neighbourhood of eq. 5.

    EVAL is timed bare, without forming any difference. The changes are added up and returned, so
    that the compiler cannot leave the work out.
    """
    total = 0.0
    while True:
        for variable in range(len(state.slot)):
            for slot in range(flat.first_slot[variable], flat.first_slot[variable + 1]):
                if slot == state.slot[variable]:
                    continue
                if level.number == EVAL:
                    evaluate_all(flat, state.trial)
                else:
                    total += shift_change(flat, level, state, variable, slot)
                count -= 1
                if not count:
                    return total
