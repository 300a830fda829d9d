"""SciPy's global and local optimisers."""

import warnings
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from algorithms.continuous.gradients import cost_gradient
from algorithms.continuous.problem import ContinuousProblem, check_features
from algorithms.core.errors import InputError
from algorithms.core.parameters.start import Start
from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.core.solver import solver

Method = Literal[
    "dual_annealing", "differential_evolution", "basinhopping", "direct",
    "L-BFGS-B", "TNC", "SLSQP", "trust-constr", "Nelder-Mead", "Powell", "COBYLA", "COBYQA", "BFGS", "CG",
]  # fmt: skip
_CONSTRAINED = ("differential_evolution", "SLSQP", "trust-constr", "COBYLA", "COBYQA")
_WITH_GRADIENT = ("L-BFGS-B", "TNC", "SLSQP", "trust-constr", "BFGS", "CG")
_UNDEFINED = 1e100  # several methods stop at infinity


def _check(problem: ContinuousProblem, parameters: Mapping[str, Any]) -> None:
    method = parameters["method"]
    honoured = ["constraints", "equalities"] * (method in _CONSTRAINED)
    check_features(problem, method, *honoured, *["integers"] * (method == "differential_evolution"))
    if method == "direct" and parameters.get("start") is not None:
        raise InputError("direct always begins at the centre, so it takes no start")
    if method in ("dual_annealing", "direct") and (problem.lower == problem.upper).any():
        raise InputError(f"{method} needs every lower bound below its upper one")


@solver(version=1, check=_check)
def scipy(
    problem: ContinuousProblem,
    run: Run,
    *,
    method: Method = "dual_annealing",
    options: Annotated[dict[str, Any] | None, Field(description="passed on to SciPy")] = None,
    start: Start = None,
) -> None:
    """scipy.optimize, restarted from random points while there is budget left."""
    with run.untimed():
        from scipy import optimize

    def inside(x: Vector) -> Vector:
        """Some methods step outside their bounds, or ignore them."""
        return np.minimum(np.maximum(np.nan_to_num(x), problem.lower), problem.upper)

    def cost(x: Vector) -> float:
        return min(max(run.evaluate(inside(x)), -_UNDEFINED), _UNDEFINED)

    box, extra = optimize.Bounds(problem.lower.copy(), problem.upper.copy()), options or {}
    constraints = [
        optimize.NonlinearConstraint(lambda x, f=f: f(inside(x)), low, 0.0)
        for functions, low in ((problem.constraints, -np.inf), (problem.equalities, 0.0))
        for f in functions
    ]
    local: dict[str, Any] = {"bounds": None if method in ("BFGS", "CG") else box}
    if problem.gradient and method in (*_WITH_GRADIENT, "basinhopping", "dual_annealing"):
        local["jac"] = lambda x: cost_gradient(problem, run, inside(x), np.nan)

    def once(given: Any = None) -> None:
        x0 = (
            run.rng.uniform(problem.lower, problem.upper)
            if given is None
            else np.array(given, float)
        )
        seeded = {} if given is None else {"x0": x0}
        if method == "dual_annealing":
            inner = (
                {"minimizer_kwargs": {"method": "L-BFGS-B", **local}} if problem.gradient else {}
            )
            optimize.dual_annealing(cost, box, rng=run.rng, **seeded | inner | extra)
        elif method == "differential_evolution":
            whole = np.isin(np.arange(problem.dimension), problem.integers)
            optimize.differential_evolution(
                cost, box, rng=run.rng, constraints=constraints, integrality=whole, **seeded | extra
            )
        elif method == "basinhopping":
            inner = {"minimizer_kwargs": {"method": "L-BFGS-B", **local}}
            optimize.basinhopping(cost, x0, rng=run.rng, **inner | extra)
        elif method == "direct":
            most = min(run.remaining, 10**6) if run.budget.is_finite else None
            optimize.direct(cost, box, **{"maxfun": most, "maxiter": 10**5} | extra)
        else:
            optimize.minimize(
                cost, x0, method=method, constraints=constraints, options=extra, **local
            )

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="scipy")
        once(start)
        while run.budget.is_finite and method != "direct":  # which would only repeat itself
            before = run.evaluations
            once()
            if run.evaluations == before:
                break
    run.stop("converged")
