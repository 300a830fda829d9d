"""Chooses the landscape that a gradient method searches, and checks that it suits the problem.

A landscape is a function of a real vector. A formulation is a way to make one from a TSP.
"""

from collections.abc import Mapping
from typing import Any, Literal

from algorithms.continuous.problem import ContinuousProblem, check_features
from algorithms.core.errors import InputError
from algorithms.core.run import Run
from algorithms.snr.hopfield_tank import HopfieldTank
from algorithms.snr.landscape import Box, Landscape
from algorithms.tsp.problem import TSP

Formulation = Literal["addition", "hopfield-tank", "held-karp"]
# Both keep a full distance matrix, and Hopfield-Tank has a variable for each entry.
_MAX_CITIES = {"hopfield-tank": 300, "held-karp": 5_000}


def landscape_of(
    problem: ContinuousProblem | TSP,
    run: Run,
    formulation: Formulation = "addition",
    polish: bool = False,
    start: Any = None,
) -> Landscape:
    """Return the problem's landscape, which counts its evaluations against `run`.

    Args:
        problem: The problem to search.
        run: The run to report to.
        formulation: For a TSP, what a point means.
        polish: For the addition formulation, whether Lin-Kernighan improves each iterate's tour.
        start: For a continuous problem, the point to begin from.
    """
    if isinstance(problem, ContinuousProblem):
        return Box(problem, run, start)
    if formulation == "hopfield-tank":
        return HopfieldTank(problem, run)
    with run.untimed():  # these load Numba
        if formulation == "held-karp":
            from algorithms.snr.held_karp import HeldKarp

            return HeldKarp(problem, run)
        from algorithms.snr.addition import Addition

        return Addition(problem, run, polish)


def check_fit(problem: ContinuousProblem | TSP, parameters: Mapping[str, Any]) -> None:
    """Raise InputError if the landscape that the solver's `parameters` ask for cannot be made."""
    check_features(problem, "this solver")
    is_tsp = isinstance(problem, TSP)
    formulation = parameters.get("formulation", "addition")
    if is_tsp and parameters.get("start") is not None:
        raise InputError("this solver does not move from tour to tour; lin-kernighan takes a start")
    if parameters.get("polish") and not (is_tsp and formulation == "addition"):
        raise InputError("polish is for a TSP in the addition formulation")
    if isinstance(problem, TSP) and formulation != "addition":
        if problem.fixed_edges:
            raise InputError(f"the {formulation} formulation cannot honour FIXED_EDGES_SECTION")
        if problem.cities > _MAX_CITIES[formulation]:
            raise InputError(
                f"the {formulation} formulation takes up to {_MAX_CITIES[formulation]:,} cities"
            )
