"""Times one evaluation of the TSP's addition formulation, beside the same heuristic in NumPy.

An evaluation builds a whole tour, by adding the cities in order of priority.
"""

import time

import numpy as np

from algorithms import Budget, load_problem, load_solver
from algorithms.tsp.heuristics.addition import AdditionHeuristic
from benchmarks.jobs import arguments

INSTANCES = ("kroA100", "pcb442", "pr1002")
TOURS_PER_CALL = 100


def addition_in_numpy(matrix, priorities):
    """Return the heuristic's tour, built as one would without a compiler."""
    first, *others = np.argsort(-priorities)
    tour = np.array([first])
    for city in others:
        after = np.roll(tour, -1)
        to_tails = matrix[city, tour]
        is_nearby = np.minimum(to_tails, matrix[city, after]) <= 2 * to_tails.min()
        rise = np.where(is_nearby, to_tails + matrix[city, after] - matrix[tour, after], np.inf)
        tour = np.insert(tour, rise.argmin() + 1, city)
    return tour


def median_seconds(function, repeats):
    """Return the median time of so many calls, after one call to warm up."""
    function()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return np.median(times)


def measure(path):
    """Print the time of an evaluation on this instance: alone, inside `snr`, and against NumPy."""
    problem = load_problem(path)
    priorities = np.random.default_rng(0).normal(size=(TOURS_PER_CALL, problem.cities))
    heuristic = AdditionHeuristic(problem)
    lengths = np.empty(TOURS_PER_CALL)
    per_call = median_seconds(lambda: heuristic.build_until_shorter(priorities, lengths, 0.0), 30)
    alone = per_call / TOURS_PER_CALL

    run = load_solver("snr").solve(problem, Budget(evaluations=11_000))
    inside_snr = run.seconds / run.evaluations

    cities = np.arange(problem.cities)
    matrix = problem.distance(cities[:, None], cities)
    in_numpy = median_seconds(lambda: addition_in_numpy(matrix, priorities[0]), 5)
    print(
        f"{path.stem:8} {alone * 1e6:6.1f} us with its sort, "
        f"{inside_snr * 1e6:6.1f} us inside snr with noise and tracing; "
        f"{in_numpy / alone:.0f} times NumPy's speed"
    )


if __name__ == "__main__":
    data = arguments(__doc__).data
    for name in INSTANCES:
        measure(data / "tsplib" / f"{name}.tsp")
