"""Chooses the landscape for a problem."""

from algorithms.continuous.problem import ContinuousProblem
from algorithms.run import Run
from algorithms.snr.landscape import Box, Landscape
from algorithms.tsp.problem import TSP


def landscape_of(problem: ContinuousProblem | TSP, run: Run) -> Landscape:
    if isinstance(problem, ContinuousProblem):
        return Box(problem, run)
    with run.untimed():
        from algorithms.snr.addition import Addition  # loads Numba

        return Addition(problem, run)
