"""The Boltzmann machine's rules one by one, and how often it ends at the optimum."""

import math

import numba
import numpy as np
import pytest

from algorithms import Budget, ContinuousProblem, load_problem, load_solver
from algorithms.boltzmann.build import coding_of, new_machine
from algorithms.boltzmann.compiled import compile_problem
from algorithms.boltzmann.machine import flip, learn, next_flip, temperature

boltzmann = load_solver("boltzmann")


def machine(start=None, bits=6, delta=0.25, initial=0.5):
    coding = coding_of(load_problem("camel"), np.array([bits, bits]), False)
    return new_machine(coding, np.random.default_rng(0), start, 10**9, delta, initial, 1.0), coding


def energy(m):
    return -0.5 * m.z @ m.weights @ m.z - m.theta @ m.z


@pytest.mark.slow
def test_a_units_input_is_the_energy_it_saves_and_weights_keep_their_shape():
    (m, coding), rng = machine(), np.random.default_rng(1)
    for _ in range(500):
        before = energy(m)
        i = next_flip(m, coding, 10**9)
        assert (before - energy(m)) * (2 * m.z[i] - 1) == pytest.approx(m.inputs[i])
        learn(m, i, rng.random(), 0.0)
    assert (m.weights == m.weights.T).all()
    assert not m.weights.diagonal().any()
    assert max(np.abs(m.weights).max(), np.abs(m.theta).max()) == 1


@pytest.mark.parametrize(
    ("now_on", "was_violated", "cost", "violation", "change"),
    [
        (1, 0, 4, 0, +0.25),  # the four cells of table 4.1
        (0, 0, 4, 0, -0.25),
        (1, 0, 6, 0, -0.25),
        (0, 0, 6, 0, +0.25),
        (1, 0, 5, 0, 0),
        (1, 0, 4, 1, -0.25),  # infeasible counts as worse
        (1, 1, 6, 0, +0.25),
    ],
)
def test_the_learning_rule(now_on, was_violated, cost, violation, change):
    m, coding = machine(initial=0.0)
    if m.z[3] != now_on:
        flip(m, coding, 3)
    m.scores[:2] = 5, was_violated
    learn(m, 3, float(cost), float(violation))
    expected = np.zeros((12, 12))
    expected[3], expected[:, 3], expected[3, 3] = change, change, 0
    assert (m.weights == expected).all()
    assert m.theta.tolist() == [change * (i == 3) for i in range(12)]


def test_adjacent_grid_points_differ_in_one_unit():
    grid = -4 + np.arange(64) / 8
    machines = [machine(np.array([x, 0]))[0] for x in grid]
    assert [m.x[0] for m in machines] == grid.tolist()
    assert (np.abs(np.diff([m.z for m in machines], axis=0)).sum(axis=1) == 1).all()


def test_the_temperature_holds_and_then_cools():
    assert [temperature(step, 100) for step in (0, 100, 108)] == [
        1 / math.log(t) for t in (2, 2, 10)
    ]


def outcomes(problems, tolerance, **parameters):
    """Of 20 runs: final states at the optimum, best states there, and the median final gap."""
    problems = problems if isinstance(problems, list) else [problems] * 20
    runs = [
        boltzmann.solve(problem, None, seed, **parameters) for seed, problem in enumerate(problems)
    ]
    optimum = problems[0].optimum
    final = np.array(
        [math.inf if r.metrics["final_violation"][0][1] else r.metrics["final"][0][1] for r in runs]
    )
    best = sum(run.best.objective - optimum <= tolerance for run in runs)
    return (final - optimum <= tolerance).sum(), best, np.median(final - optimum)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "options", "parameters", "tolerance"),
    [
        ("cosine-bowl", {}, {"start": [-1]}, 1e-3),
        ("camel", {}, {"hold": 150_000, "cooling": 50_000}, 1e-3),
        ("five-peaks", {}, {"start": [5, -5]}, 1e-2),
        ("five-peaks", {"constrained": True}, {"start": [5, -5]}, 1e-2),
        ("rastrigin", {"radius": 4}, {}, 1e-2),
        ("rastrigin", {"radius": 4, "dimension": 10}, {}, 1e-2),
    ],
)
def test_it_ends_at_the_optimum_only_with_learning(kind, options, parameters, tolerance):
    problem = load_problem(kind, **options)
    assert outcomes(problem, tolerance, **parameters)[0] >= 18
    final, best, _ = outcomes(problem, tolerance, learning=False, **parameters)
    assert final <= 3
    assert problem.dimension < 10 or best == 0


@pytest.mark.slow
def test_the_harder_functions():
    shifted = [load_problem("rastrigin", radius=4, random_shift=2, instance=i) for i in range(20)]
    final, best, _ = outcomes(shifted, 1e-2, delta=0.001)
    assert (final >= 3, best >= 12) == (True, True)
    slow = {"coding": "twos-complement", "delta": 1e-4, "hold": 2_000_000}
    final, best, _ = outcomes(load_problem("schwefel"), 0.1, **slow)
    assert (final >= 11, best >= 17) == (True, True)
    assert outcomes(load_problem("rosenbrock"), 1e-3, delta=0.001)[2] <= 0.1


@pytest.mark.slow
def test_python_and_numba_functions_take_the_same_path_on_a_knapsack():
    def value(x):
        return 5 * x[0] + 4 * x[1] + 3 * x[2] + 2 * x[3]

    def excess(x):
        return 4 * x[0] + 3 * x[1] + 2 * x[2] + 2 * x[3] - 11

    runs = []
    for wrap in (lambda f: f, numba.njit):
        options = {"sense": "max", "integers": range(4), "constraints": [wrap(excess)]}
        problem = ContinuousProblem(wrap(value), [[0, 1], [0, 1], [0, 2], [-1, 5]], **options)
        assert (compile_problem(problem) is not None) == (wrap is numba.njit)
        runs.append(boltzmann.solve(problem, Budget(3000)))
    assert [point[::2] for point in runs[0].trace] == [point[::2] for point in runs[1].trace]
    assert runs[0].metrics == runs[1].metrics
    assert runs[0].best[:3] == ([1, 1, 2, 0], 15, 0)
