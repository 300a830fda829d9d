"""The time of one TSP/add evaluation, beside the same heuristic in NumPy."""

import time

import numpy as np

from algorithms import Budget, load_problem, load_solver
from algorithms.tsp import addition
from benchmarks.jobs import arguments


def in_numpy(matrix, x):
    first, *order = np.argsort(-x)
    tour = np.array([first])
    for city in order:
        after = np.roll(tour, -1)
        reach = matrix[city, tour]
        near = np.minimum(reach, matrix[city, after]) <= 2 * reach.min()
        rise = np.where(near, reach + matrix[city, after] - matrix[tour, after], np.inf)
        tour = np.insert(tour, rise.argmin() + 1, city)
    return tour


def median_seconds(function, repeats):
    function()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return np.median(times)


def measure(path):
    problem = load_problem(path)
    x = np.random.default_rng(0).normal(size=(100, problem.cities))
    prepared, lengths = addition.prepare(problem), np.empty(len(x))
    kernel = median_seconds(lambda: addition.lengths_until_better(*prepared, x, lengths, 0.0), 30)
    run = load_solver("snr").solve(problem, Budget(evaluations=11_000))
    cities = np.arange(problem.cities)
    matrix = problem.distance(cities[:, None], cities)
    peer = median_seconds(lambda: in_numpy(matrix, x[0]), 5)
    print(
        f"{path.stem:8} {kernel / len(x) * 1e6:6.1f} us with its sort, "
        f"{run.seconds / run.evaluations * 1e6:6.1f} us inside snr with noise and tracing; "
        f"{peer * len(x) / kernel:.0f} times NumPy's speed"
    )


if __name__ == "__main__":
    data = arguments(__doc__).data
    for name in ("kroA100", "pcb442", "pr1002"):
        measure(data / "tsplib" / f"{name}.tsp")
