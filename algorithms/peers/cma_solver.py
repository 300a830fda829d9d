"""CMA-ES from the pycma package."""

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
from algorithms.core.run import Run
from algorithms.core.solver import solver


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
    """Hansen's CMA-ES, restarted while there is budget left."""
    with run.untimed():
        import cma as pycma

    width, n = problem.upper - problem.lower, problem.dimension

    def cost(unit: Vector) -> float:
        x = np.minimum(problem.lower + width * unit[:n], problem.upper)
        return min(max(run.evaluate(x), -1e100), 1e100)

    def first_mean() -> Vector:
        unit = run.rng.uniform(0.1, 0.9, max(n, 2))  # it needs two variables
        if start is not None and run.evaluations == 1:
            unit[:n] = (start - problem.lower) / np.where(width, width, 1)
        return unit

    def recommend(strategy: Any) -> None:
        run.recommend(problem.lower + width * strategy.result.xfavorite[:n].clip(0, 1))

    if start is not None:
        run.evaluate(start)
    again = run.budget.is_finite and restarts != "none"
    quiet = {"bounds": [0, 1], "verbose": -9, "verb_log": 0, "signals_filename": ""}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="cma")
        while True:
            pycma.fmin2(
                cost,
                first_mean,
                sigma,
                quiet | {"seed": int(run.rng.integers(1, 2**31))} | (options or {}),
                restarts=9 * again,
                bipop=restarts == "bipop",
                callback=recommend if run.noisy else None,
            )
            if not again:
                run.stop("converged")
