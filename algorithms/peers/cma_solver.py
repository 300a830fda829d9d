"""The solver `cma`: CMA-ES from the pycma package, for continuous problems.

pycma searches the unit cube, which is mapped onto the problem's box. One step size then suits
every variable, whatever its range.
"""

import warnings
from importlib.util import find_spec
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem, check_features
from algorithms.core.errors import missing_extra
from algorithms.core.parameters.signature import Positive
from algorithms.core.parameters.start import Start
from algorithms.core.problem import Vector
from algorithms.core.resumable import resumable
from algorithms.core.run import Run
from algorithms.core.solver import solver

_LARGEST_COST = 1e100  # in place of infinity
_FEWEST_VARIABLES = 2  # pycma needs two, so a problem with one gets another that does nothing
_DOUBLINGS = 9  # of the population, after which it begins small again
_SILENT_AND_WITHOUT_FILES = {"verbose": -9, "verb_log": 0, "signals_filename": ""}


def _check(problem: ContinuousProblem, _: object) -> None:
    if not find_spec("cma"):
        raise missing_extra("cma", "cma")
    check_features(problem, "cma")


@solver(version=1, check=_check)
def cma(
    problem: ContinuousProblem,
    run: Run,
    *,
    restarts: Literal["bipop", "ipop", "none"] = "bipop",
    sigma: Annotated[
        Positive, Field(description="the first step size, as a share of the box")
    ] = 0.2,
    options: Annotated[dict[str, Any] | None, Field(description="passed on to pycma")] = None,
    start: Start = None,
) -> None:
    """Hansen's CMA-ES, restarted while there is budget left.

    Args:
        problem: A continuous problem with no constraints and no integer variables.
        run: The run to report to. If it has no budget, there are no restarts.
        restarts: "ipop" enlarges the population at each restart, and "bipop" also tries small ones
            in between. With "none", the run stops once the search has converged.
        sigma: The first step size, as a share of the box's width.
        options: pycma's own options, which override ours.
        start: The first search's mean. Without it, and for restarts, the mean is random.
    """
    with run.untimed():
        from algorithms.peers.cma_restarts import Restarts  # loads pycma

    dimension = problem.dimension
    width = problem.upper - problem.lower

    def cost(in_cube: Vector) -> float:
        x = np.minimum(problem.lower + width * in_cube[:dimension], problem.upper)
        return min(max(run.evaluate(x), -_LARGEST_COST), _LARGEST_COST)

    def first_mean() -> Vector:
        """Return where a search begins."""
        in_cube = run.rng.uniform(0.1, 0.9, max(dimension, _FEWEST_VARIABLES))
        if start is not None and run.evaluations == 1:  # only the start has been evaluated
            in_cube[:dimension] = (start - problem.lower) / np.where(width == 0, 1, width)
        return in_cube

    def new_series() -> Restarts:
        seed = int(run.rng.integers(1, 2**31))
        chosen = {"bounds": [0, 1], **_SILENT_AND_WITHOUT_FILES, "seed": seed, **(options or {})}
        return Restarts(sigma, chosen, _DOUBLINGS if restarting else 0, restarts == "bipop")

    if start is not None:
        run.evaluate(start)
    restarting = run.budget.is_finite and restarts != "none"
    checkpoints = resumable(run, cma)
    series = checkpoints.restored or new_series()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="cma")
        while True:  # until `run.evaluate` finds the budget spent
            if series.step(cost, first_mean) and run.noisy:
                # The distribution's mean is a better answer than the luckiest sample.
                mean = series.search.result.xfavorite[:dimension].clip(0, 1)
                run.recommend(problem.lower + width * mean)
            if series.is_over and not restarting:
                run.stop("converged")
            if series.is_over:
                series = new_series()
            checkpoints.checkpoint(series)
