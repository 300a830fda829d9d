"""The solver `scipy`: the global and local methods of scipy.optimize, for continuous problems.

One call of a method is a search. When a search ends with budget left, another begins from a random
point, so that local and global methods can be compared on the same budget.
"""

import warnings
from collections.abc import Callable, Mapping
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
_TAKE_CONSTRAINTS = ("differential_evolution", "SLSQP", "trust-constr", "COBYLA", "COBYQA")
_TAKE_A_GRADIENT = ("L-BFGS-B", "TNC", "SLSQP", "trust-constr", "BFGS", "CG")
_TAKE_NO_BOUNDS = ("BFGS", "CG")
_LARGEST_COST = 1e100  # several methods stop at infinity
_DIRECT_EVALUATIONS = 10**6
_DIRECT_ITERATIONS = 10**5


def _check(problem: ContinuousProblem, parameters: Mapping[str, Any]) -> None:
    """Refuse, before any run, a problem or a start that the chosen method cannot take."""
    method = parameters["method"]
    honoured = []
    if method in _TAKE_CONSTRAINTS:
        honoured += ["constraints", "equalities"]
    if method == "differential_evolution":
        honoured.append("integers")
    check_features(problem, method, *honoured)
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
    """scipy.optimize, restarted from random points while there is budget left.

    Args:
        problem: A continuous problem. Only some methods take constraints or integer variables.
        run: The run to report to. If it has no budget, there is one search.
        method: One of SciPy's four global optimisers, or a method of `scipy.optimize.minimize`.
        options: Keywords for a global optimiser, or the `options` of `minimize`.
        start: Where the first search begins. Without it, that is a random point.
    """
    with run.untimed():
        from scipy import optimize

    searcher = _Searcher(optimize, problem, run, method, options or {})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="scipy")
        searcher.search(start)
        while run.budget.is_finite and method != "direct":  # which would only repeat itself
            evaluations_before = run.evaluations
            searcher.search()
            if run.evaluations == evaluations_before:  # so the budget would never be spent
                break
    run.stop("converged")


class _Searcher:
    """Calls one method with the problem in SciPy's terms. `optimize` is scipy.optimize."""

    def __init__(
        self,
        optimize: Any,
        problem: ContinuousProblem,
        run: Run,
        method: Method,
        options: dict[str, Any],
    ) -> None:
        self._optimize = optimize
        self._problem = problem
        self._run = run
        self._method = method
        self._options = options
        self._box = optimize.Bounds(problem.lower.copy(), problem.upper.copy())
        self._constraints = [
            *(self._constraint(function, lower=-np.inf) for function in problem.constraints),
            *(self._constraint(function, lower=0.0) for function in problem.equalities),
        ]

    def search(self, start: Any = None) -> None:
        """Make one search, from `start` or else from a random point."""
        optimize, problem, rng = self._optimize, self._problem, self._run.rng
        keywords: dict[str, Any] = {}  # for a global method; the user's options override them
        if start is None:
            x0 = rng.uniform(problem.lower, problem.upper)
        else:
            x0 = np.array(start, float)
            if self._method in ("dual_annealing", "differential_evolution"):
                keywords["x0"] = x0  # without it, these two draw their own

        if self._method == "dual_annealing":
            if problem.gradient:
                keywords["minimizer_kwargs"] = self._local_keywords("L-BFGS-B")
            optimize.dual_annealing(self._cost, self._box, rng=rng, **keywords | self._options)
        elif self._method == "differential_evolution":
            optimize.differential_evolution(
                self._cost,
                self._box,
                rng=rng,
                constraints=self._constraints,
                integrality=np.isin(np.arange(problem.dimension), problem.integers),
                **keywords | self._options,
            )
        elif self._method == "basinhopping":
            keywords["minimizer_kwargs"] = self._local_keywords("L-BFGS-B")
            optimize.basinhopping(self._cost, x0, rng=rng, **keywords | self._options)
        elif self._method == "direct":
            keywords["maxiter"] = _DIRECT_ITERATIONS
            if self._run.budget.is_finite:
                keywords["maxfun"] = min(self._run.remaining, _DIRECT_EVALUATIONS)
            optimize.direct(self._cost, self._box, **keywords | self._options)
        else:
            optimize.minimize(
                self._cost,
                x0,
                constraints=self._constraints,
                options=self._options,
                **self._local_keywords(self._method),
            )

    def _local_keywords(self, method: str) -> dict[str, Any]:
        """The keywords of `minimize` for a local method, with what it takes of bounds and gradient."""
        keywords = {"method": method, "bounds": None if method in _TAKE_NO_BOUNDS else self._box}
        if self._problem.gradient and method in _TAKE_A_GRADIENT:
            keywords["jac"] = self._gradient
        return keywords

    def _cost(self, x: Vector) -> float:
        cost = self._run.evaluate(self._inside_box(x))
        return min(max(cost, -_LARGEST_COST), _LARGEST_COST)

    def _gradient(self, x: Vector) -> Vector:
        return cost_gradient(self._problem, self._run, self._inside_box(x), np.nan)

    def _constraint(self, function: Callable[[Vector], Any], lower: float) -> Any:
        """SciPy's form of `lower <= function(x) <= 0`."""
        return self._optimize.NonlinearConstraint(
            lambda x: function(self._inside_box(x)), lower, 0.0
        )

    def _inside_box(self, x: Vector) -> Vector:
        """The nearest point of the box. Some methods step outside their bounds, or ignore them."""
        return np.minimum(np.maximum(np.nan_to_num(x), self._problem.lower), self._problem.upper)
