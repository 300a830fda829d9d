"""Table 2: the time to evaluate one move, with nothing else going on."""

import numpy as np
from numba import njit

from algorithms import Run
from algorithms.discrete import DiscreteProblem
from algorithms.discrete.evaluation.evaluator import State, shift_change
from algorithms.discrete.evaluation.flat import Flat, evaluate_all
from algorithms.discrete.evaluation.levels import Level
from algorithms.discrete.search.engine import Engine
from algorithms.discrete.solvers import EVALUATORS, Evaluator


@njit(_nrt=False)
def _shifts(flat: Flat, level: Level, state: State, count: int) -> float:
    """Goes round the neighbourhood of eq. 5. EVAL is timed bare, without forming any difference."""
    total = 0.0
    while True:
        for j in range(len(state.slot)):
            for slot in range(flat.first_slot[j], flat.first_slot[j + 1]):
                if slot == state.slot[j]:
                    continue
                if level.number:
                    total += shift_change(flat, level, state, j, slot)
                else:
                    evaluate_all(flat, state.fresh)
                count -= 1
                if not count:
                    return total


def time_moves(problem: DiscreteProblem, run: Run, *, evaluator: Evaluator) -> None:
    with run.untimed():
        engine = problem.cached("engine", lambda: Engine(problem.model()))
        level = engine.level(EVALUATORS.index(evaluator))
        state = engine.new_state(level, run.rng)
    count, times = 64, list[float]()
    while len(times) < 9:
        began = run.seconds
        _shifts(engine.flat, level, state, count)
        if (seconds := run.seconds - began) < 0.02 and not times:
            count *= 2
        else:
            times.append(seconds / count)
    run.log(
        seconds_per_move=np.median(times),
        variables=problem.dimension,
        constraints=len(engine.ends) - 1,
    )
    run.stop("timed")
