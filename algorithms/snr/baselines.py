"""The controls that the paper sets against SNR (section 4.3)."""

from algorithms.continuous.problem import ContinuousProblem
from algorithms.run import Run
from algorithms.snr.formulations import landscape_of
from algorithms.solver import solver
from algorithms.tsp.problem import TSP


@solver(version=1, endless=True)
def random_search(problem: ContinuousProblem | TSP, run: Run) -> None:
    """Uniform random points; on a TSP, the addition heuristic in random order."""
    landscape = landscape_of(problem, run)
    batch = 1 + min(255, 10_000 // landscape.dimension)
    while True:
        landscape.values(landscape.sample(min(batch, run.remaining)))
