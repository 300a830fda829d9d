"""The `lin-kernighan` solver.

After Lin and Kernighan, "An Effective Heuristic Algorithm for the Traveling-Salesman Problem".
A descent exchanges edges until the tour is a local optimum. A kick changes four edges at random
and descends again. The search itself is driven by `local_search.py`.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from algorithms.core.parameters.start import Start
from algorithms.core.resumable import resumable
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.tsp.problem import TSP

_KICKS_PER_CITY = 10


@solver(version=1)
def lin_kernighan(
    problem: TSP,
    run: Run,
    *,
    kicks: Annotated[
        Annotated[int, Field(ge=0)] | None,
        Field(description="0: one descent; unset: until the budget is spent, or else 10 a city"),
    ] = None,
    start: Start = None,
) -> None:
    """Variable-depth edge exchange, chained with double-bridge kicks.

    It descends from `start`, or else from a greedy tour, and then makes up to `kicks` kicks.
    Each kick counts as one evaluation.
    """
    with run.untimed():
        from algorithms.tsp.local_search import LocalSearch  # loads Numba

        search = LocalSearch(problem, run)
    checkpoints = resumable(run, lin_kernighan)
    if checkpoints.restored is not None and run.best:  # it goes on from its best tour
        kicks_left = checkpoints.restored
        tour = np.array(run.best.solution)
    else:
        kicks_left = _kicks_to_make(problem, run, kicks)
        tour = search.greedy_start() if start is None else np.array(start)
        run.evaluate(tour)
    if problem.cities <= 3:  # there is only one tour
        return
    search.descend(tour)
    search.kick(kicks_left, checkpoints.checkpoint)


def _kicks_to_make(problem: TSP, run: Run, kicks: int | None) -> float:
    if kicks is not None:
        return kicks
    return math.inf if run.budget.is_finite else _KICKS_PER_CITY * problem.cities
