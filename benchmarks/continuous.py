"""BBOB beside SciPy and CMA-ES, the Boltzmann machine's speed, and the cost of `run.evaluate`."""

import tempfile
import time

import numpy as np

import runner
from algorithms import Budget, ContinuousProblem, Run, load_problem, load_solver


def bbob():
    """5-D, instances 1 to 5, 10,000 evaluations: the share of COCO's 51 targets reached."""
    names = (
        "tunneling",
        "levy-tunneling",
        "random-tunneling",
        "boltzmann",
        "snr",
        "random-search",
        "cma",
    )
    methods = ["dual_annealing", "differential_evolution", "basinhopping", "direct"]
    solvers = [{"name": name} for name in names] + [
        {"name": "tunneling", "label": "tunneling, paper's settings", "settings": "paper"},
        {"name": "tunneling", "label": "control: its minimiser alone", "t_max": 2, "trials": 1},
        {"name": "scipy", "method": methods},
    ]
    problems = {"kind": "bbob", "function": range(1, 25), "instance": range(1, 6), "dimension": 5}
    with tempfile.TemporaryDirectory() as folder:
        spec = {"budget": {"evaluations": 10_000}, "problems": problems, "solvers": solvers}
        assert not runner.sweep(spec, f"{folder}/x.db", progress=False).failed
        with runner.open_results(f"{folder}/x.db") as results:
            print(
                results.aocc()[["configuration", "targets_reached", "aocc"]].to_string(index=False)
            )


def boltzmann_speed():
    built_in = load_problem("rastrigin", radius=4)
    plain = ContinuousProblem(lambda x: built_in.function(x), [[-4, 4]] * 2)
    rates = []
    for problem in (built_in, plain):
        runs = [load_solver("boltzmann").solve(problem, None, seed) for seed in range(5)]
        rates.append(np.median([run.metrics["steps"][0][1] / run.seconds for run in runs]))
    print(
        f"boltzmann, 32 units: {rates[0] / 1e6:.1f} million steps/s, {rates[0] / rates[1]:.0f} times the Python loop"
    )


def evaluate_overhead(calls=200_000):
    def objective(x):
        return x[0] * x[1]

    def seconds(function):
        began = time.perf_counter()
        for x in points:
            function(x)
        return (time.perf_counter() - began) / calls

    points = list(np.random.default_rng(0).random((calls, 2)))
    run = Run(ContinuousProblem(objective, [[0, 1]] * 2), Budget(10**9, 1e6))
    bare, counted = (min(seconds(f) for _ in range(3)) for f in (objective, run.evaluate))
    print(f"run.evaluate adds {(counted - bare) * 1e6:.2f} us to a call of {bare * 1e6:.2f} us")


if __name__ == "__main__":
    boltzmann_speed()
    evaluate_overhead()
    bbob()
