"""Measures the continuous solvers.

It prints the Boltzmann machine's speed, the cost of `run.evaluate`, and how our solvers do on the
BBOB functions beside SciPy's and CMA-ES.
"""

import tempfile
import time

import numpy as np

import runner
from algorithms import Budget, ContinuousProblem, Run, load_problem, load_solver

BBOB_SOLVERS = [
    {"name": "tunneling"},
    {"name": "levy-tunneling"},
    {"name": "random-tunneling"},
    {"name": "boltzmann"},
    {"name": "snr"},
    {"name": "random-search"},
    {"name": "cma"},
    {"name": "tunneling", "label": "tunneling, paper's settings", "settings": "paper"},
    {"name": "tunneling", "label": "control: its minimiser alone", "t_max": 2, "trials": 1},
    {
        "name": "scipy",
        "method": ["dual_annealing", "differential_evolution", "basinhopping", "direct"],
    },
]


def bbob():
    """Print the share of COCO's 51 targets that each solver reaches in 10,000 evaluations."""
    problems = {"kind": "bbob", "function": range(1, 25), "instance": range(1, 6), "dimension": 5}
    spec = {"budget": {"evaluations": 10_000}, "problems": problems, "solvers": BBOB_SOLVERS}
    with tempfile.TemporaryDirectory() as folder:
        db = f"{folder}/x.db"
        report = runner.sweep(spec, db, progress=False)
        assert not report.failed
        with runner.open_results(db) as results:
            table = results.aocc()[["configuration", "targets_reached", "aocc"]]
    print(table.to_string(index=False))


def boltzmann_speed():
    """Print the machine's speed on a compiled function, and against the same one in Python."""
    built_in = load_problem("rastrigin", radius=4)
    in_python = ContinuousProblem(lambda x: built_in.function(x), [[-4, 4]] * 2)
    compiled_rate = _steps_per_second(built_in)
    python_rate = _steps_per_second(in_python)
    print(
        f"boltzmann, 32 units: {compiled_rate / 1e6:.1f} million steps/s, "
        f"{compiled_rate / python_rate:.0f} times the Python loop"
    )


def _steps_per_second(problem):
    rates = []
    for seed in range(5):
        run = load_solver("boltzmann").solve(problem, None, seed)
        _, steps = run.metrics["steps"][0]
        rates.append(steps / run.seconds)
    return np.median(rates)


def evaluate_overhead(calls=200_000):
    """Print how much longer a trivial objective takes when it is called through `run.evaluate`."""
    points = list(np.random.default_rng(0).random((calls, 2)))

    def objective(x):
        return x[0] * x[1]

    def seconds_per_call(function):
        began = time.perf_counter()
        for x in points:
            function(x)
        return (time.perf_counter() - began) / calls

    run = Run(ContinuousProblem(objective, [[0, 1]] * 2), Budget(evaluations=10**9, seconds=1e6))
    bare = min(seconds_per_call(objective) for _ in range(3))
    counted = min(seconds_per_call(run.evaluate) for _ in range(3))
    print(f"run.evaluate adds {(counted - bare) * 1e6:.2f} us to a call of {bare * 1e6:.2f} us")


if __name__ == "__main__":
    boltzmann_speed()
    evaluate_overhead()
    bbob()
