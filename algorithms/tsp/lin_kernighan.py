"""The `lin-kernighan` solver."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from algorithms.core.parameters.start import Start
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.tsp.problem import TSP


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

    Lin and Kernighan, "An Effective Heuristic Algorithm for the Traveling-Salesman Problem".
    """
    with run.untimed():
        from algorithms.tsp.local_search import LocalSearch  # loads Numba

        search = LocalSearch(problem, run)
    tour = search.greedy_start() if start is None else np.array(start)
    run.evaluate(tour)
    if problem.cities > 3:
        search.descend(tour)
        limited = run.budget.is_finite
        search.chain(kicks if kicks is not None else math.inf if limited else 10 * problem.cities)
