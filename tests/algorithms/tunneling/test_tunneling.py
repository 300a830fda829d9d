"""The tunnel functions against their formulas, and success rates on the paper's problems."""

import math

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from algorithms import Budget, ContinuousProblem, load_problem, load_solver
from algorithms.tunneling.arctangent import TunnelFunction
from algorithms.tunneling.levy import LevyFunction, Pole
from algorithms.tunneling.surface import Point

PROBLEMS = (
    load_problem("cosine-sum"),
    load_problem("cosine-sum", tilted=True),
    load_problem("shubert"),
)
X = np.array([1.0, 2.0])


def bowl(x):
    return Point(x, float(x @ x))


def test_the_arctangent_function_and_its_gradient():
    t = TunnelFunction(Point(np.array([1.0, 0.0]), 4.0), temperature=8, alpha=4, amplitude=12)
    assert t.value(bowl(X)) == pytest.approx(8 / (4 + 4) + 12 * math.pi / 4)
    assert t.gradient(bowl(X), 2 * X) == pytest.approx(
        approx_fprime(X, lambda x: t.value(bowl(x))), rel=1e-5
    )


def test_levys_function_and_its_newton_step():
    levy = LevyFunction(1.0, [Pole(np.array([1.0, 0.0]), 1.5), Pole(np.array([4.0, 2.0]), 0.5)])
    value, slope = 4 / (2**3 * 3), approx_fprime(X, lambda x: math.exp(levy.value(bowl(x))))
    assert math.exp(levy.value(bowl(X))) == pytest.approx(value)
    assert levy.newton_step(bowl(X), 2 * X) == pytest.approx(
        -value * slope / (slope @ slope), rel=1e-5
    )


def hits(problem, name, **parameters):
    """The evaluations to the optimum, for those of 100 starts that reach it."""
    budget = Budget(target=problem.optimum + 1e-3)
    runs = [load_solver(name).solve(problem, budget, seed, **parameters) for seed in range(100)]
    return [run.evaluations for run in runs if run.stop_reason == "target"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "parameters", "successes", "evaluations"),
    [
        ("tunneling", {"settings": "paper"}, (98, 92, 97), (200, 500, 600)),
        ("tunneling", {}, (98, 92, 97), (200, 500, 600)),
        ("random-tunneling", {}, (98, 68, 93), (80, 200, 400)),
        ("random-tunneling", {"branches": 4}, (98, 95, 97), (80, 200, 400)),
        ("levy-tunneling", {}, (90, 44, 70), (math.inf,) * 3),
    ],
)
def test_success_rates_on_equations_6_7_and_9(name, parameters, successes, evaluations):
    for problem, least, most in zip(PROBLEMS, successes, evaluations, strict=True):
        found = hits(problem, name, **parameters)
        assert len(found) >= least
        assert np.median(found) <= most


@pytest.mark.slow
def test_what_matters_on_equation_7():
    def successes(name, **parameters):
        return len(hits(PROBLEMS[1], name, **parameters))

    assert successes("random-tunneling") <= 93 < 98 <= successes("random-tunneling", trials=100)
    assert successes("levy-tunneling", movable_pole=False) < successes("levy-tunneling")


@pytest.mark.parametrize("name", ["tunneling", "random-tunneling", "levy-tunneling"])
def test_minima_never_rise_and_a_budget_brings_restarts(name):
    for seed in range(5):
        run = load_solver(name).solve(PROBLEMS[1], None, seed)
        minima = [value for _, value in run.metrics["minimum"]]
        assert (run.stop_reason, minima) == ("converged", sorted(minima, reverse=True))
    longer = load_solver(name).solve(PROBLEMS[1], Budget(3 * run.evaluations), seed)
    assert longer.evaluations == 3 * run.evaluations


@pytest.mark.parametrize(("width", "height"), [(1e-4, 1e9), (1e5, 1e-9)])
def test_the_defaults_scale_with_the_box_and_the_objective(width, height):
    shubert = PROBLEMS[2]
    problem = ContinuousProblem(
        lambda x: height * shubert.function(x / width), [[-10 * width, 10 * width]] * 2
    )
    for seed in range(5):
        found = load_solver("tunneling").solve(problem, Budget(3000), seed).best.objective
        assert found / height == pytest.approx(shubert.optimum)


def test_a_given_gradient_replaces_finite_differences():
    def first_minimum(**options):
        problem = ContinuousProblem(lambda x: -x @ x, [[-1, 2]] * 8, sense="max", **options)
        return load_solver("random-tunneling").solve(problem).metrics["minimum"][0]

    (given, top), (estimated, _) = first_minimum(gradient=lambda x: -2 * x), first_minimum()
    assert (top, estimated / given) == (pytest.approx(0, abs=1e-4), pytest.approx(9, rel=0.1))
