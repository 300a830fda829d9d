"""CMA-ES with restarts, one generation at a time, so that a search can be saved between any two.

pycma does each search. Its `fmin2` also restarts them, but keeps that part of its state where it
cannot be saved. So the restarts are here, and a test shows that they evaluate the same points.

They follow Hansen, "Benchmarking a BI-Population CMA-ES on the BBOB-2009 Function Testbed". IPOP
doubles the population at each restart. BIPOP does too, but lets searches with small populations and
small steps spend as many evaluations in between as the large ones have.
"""

from collections.abc import Callable
from typing import Any

import cma
import numpy as np

from algorithms.core.problem import Vector

_FINAL_REASONS = {"ftarget", "maxfevals", "callback"}
"""If a search stops for one of these, which only the user's options cause, none follows it."""


class Restarts:
    """A series of searches. It holds no function, so it is all of a checkpoint's state.

    Args:
        sigma: The step size that a large search begins with.
        options: pycma's options for the first search.
        doublings: How often the population is doubled before the series ends.
        bipop: Whether small searches come between the large ones.

    Attributes:
        search: pycma's strategy for the search under way, or None between two.
        is_over: Whether the last search has ended.
    """

    def __init__(self, sigma: float, options: dict[str, Any], doublings: int, bipop: bool) -> None:
        self.search: Any = None
        self.is_over = False
        self._sigma = sigma
        self._options = options
        self._doublings = doublings
        self._bipop = bipop
        self._large_searches = 0
        """How many have ended. The very first counts here, but its evaluations count as small."""
        self._spent = {"small": 0, "large": 0}
        self._kind = "first"
        self._first_population = 0
        self._first_max_generations = 0.0

    def step(self, cost: Callable[[Vector], float], first_mean: Callable[[], Vector]) -> bool:
        """Make a generation and return True, or else begin or end a search and return False."""
        search = self.search
        if search is None:
            self._begin(cost, first_mean())
            return False
        if search.stop():
            self._end(cost)
            return False
        search.tell(*search.ask_and_eval(cost))
        search.disp()  # these two do nothing unless the user's options ask for output
        search.logger.add()
        return True

    def _begin(self, cost: Callable[[Vector], float], mean: Vector) -> None:
        sigma = self._sigma
        if self._large_searches:
            sigma *= self._choose_restart()
        self.search = cma.CMAEvolutionStrategy(mean, sigma, self._options)
        self._options = self.search.opts  # with the values that pycma has worked out
        if self._options["CMA_elitist"] == "initial":
            self.search.f0 = self._evaluate_mean(cost)

    def _choose_restart(self) -> float:
        """Set the next search's population and length, and return the factor on its step size."""
        options = self._options
        growth = 2**self._large_searches
        if self._bipop and self._spent["small"] < max(1, self._spent["large"]):
            self._kind = "small"
            factor = 0.01 ** np.random.uniform()
            share = np.random.uniform() ** 2
            options["popsize"] = int(self._first_population * (growth // 2) ** share)
            longest = 0.5 * self._spent["large"] / options["popsize"]
            options["maxiter"] = min(self._first_max_generations, longest)
            return factor
        self._kind = "large"
        options["popsize"] = self._first_population * growth
        options["maxiter"] = self._first_max_generations
        return 1.0

    def _end(self, cost: Callable[[Vector], float]) -> None:
        search, options = self.search, self._options
        if options["eval_final_mean"]:
            self._evaluate_mean(cost)
        if self._kind == "first":
            self._first_population = options["popsize"]
            self._first_max_generations = options["maxiter"]
        # pycma's count goes on from one search to the next.
        spent = search.countevals - sum(self._spent.values())
        self._spent["large" if self._kind == "large" else "small"] += spent
        if self._kind != "small":
            self._large_searches += 1
        is_final = _FINAL_REASONS & search.stop(check=False).keys()
        self.is_over = self._large_searches > self._doublings or bool(is_final)
        options["verb_append"] = search.countevals
        if isinstance(options["seed"], int | np.integer):
            options["seed"] += 1
        self.search = None

    def _evaluate_mean(self, cost: Callable[[Vector], float]) -> float:
        search = self.search
        repair, sent = search.boundary_handler.repair, search.sent_solutions
        mean = search.to_phenotype(search.mean, copy=True, into_bounds=repair, archive=sent)
        value = cost(mean)
        search.countevals += 1
        search.best.update([mean], sent, [value], search.countevals)
        return value
