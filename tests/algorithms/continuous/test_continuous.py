"""The continuous problems, and the rules that every continuous solver keeps."""

import typing

import numpy as np
import pytest

import runner
from algorithms import Budget, ContinuousProblem, InputError, load_problem, load_solver
from algorithms.peers.scipy_solver import Method
from algorithms.registry import SOLVERS
from tests.support.sweeps import write

EVERY = [
    *(
        (name, {})
        for name in SOLVERS
        if issubclass(ContinuousProblem, load_solver(name).problem_types)
    ),
    *(("scipy", {"method": method}) for method in typing.get_args(Method)[1:]),
    ("tunneling", {"settings": "paper", "step_cap": 1}),
]
every_solver = pytest.mark.parametrize(("name", "parameters"), EVERY, ids=str)
BOX = [[0.1, 0.7], [-3, 1e3]]


@pytest.mark.slow
@every_solver
@pytest.mark.parametrize("holes", [False, True])
def test_it_keeps_to_the_box_the_budget_and_its_seed(name, parameters, holes):
    def visit():
        seen = []

        def slope_to_a_corner(x):
            seen.append(x.tolist())
            return np.nan if holes and int(x[1]) % 3 == 1 else x[1] - 500 * x[0]

        run = load_solver(name).solve(
            ContinuousProblem(slope_to_a_corner, BOX), Budget(150), 7, **parameters
        )
        assert np.isfinite(run.best.objective)
        return seen[: run.evaluations], len(seen)

    seen, calls = visit()
    assert calls <= 150
    assert ((np.transpose(BOX)[0] <= seen) & (seen <= np.transpose(BOX)[1])).all()
    assert visit()[0] == seen


@every_solver
def test_an_objectives_exception_comes_through(name, parameters):
    with pytest.raises(ZeroDivisionError):
        load_solver(name).solve(ContinuousProblem(lambda x: 1 / 0, BOX), Budget(50), **parameters)


@pytest.mark.parametrize("kind", ["sphere", "rastrigin", "schwefel", "rosenbrock", "shubert"])
def test_a_shifted_and_rotated_function_has_its_optimum_where_it_was_moved(kind):
    problem = load_problem(kind, dimension=3, shift=0.3, random_shift=0.5, rotate=True, instance=2)
    place = problem.function.centre + problem.function.shift
    assert problem.objective(place) == pytest.approx(problem.optimum, abs=1e-9)
    run = load_solver("boltzmann").solve(problem, Budget(5000))
    assert (
        problem.optimum <= problem.objective(run.best.solution) == pytest.approx(run.best.objective)
    )
    assert load_problem(kind, shift=1e4).optimum is None


@pytest.mark.parametrize("kind", ["cosine-sum", "cosine-bowl", "camel", "five-peaks", "bbob"])
def test_the_stated_optimum_is_what_a_search_finds(kind):
    problem = load_problem(kind)
    found = load_solver("tunneling").solve(problem, Budget(4000)).best.objective
    assert found == pytest.approx(problem.optimum, abs=1e-9)


@pytest.mark.slow
def test_constraints_equalities_and_a_gradient_from_a_users_file():
    write(
        "my.py",
        """
        def f(x, *, weight: float = 1): return weight * x @ x
        def slope(x, *, weight): return 2 * weight * x
        def at_least_one(x): return 1 - x[0]
        def sum_is_three(x): return x.sum() - 3
        """,
    )
    keys = {
        "bounds": [[-5, 5]] * 4,
        "constraints": "at_least_one",
        "equalities": ["my.py:sum_is_three"],
    }
    keys |= {"gradient": "slope", "weight": 3}
    row = runner.solve("my.py:f", "scipy", keys | {"method": "SLSQP"})
    assert (row["feasible"], row["solution"]) == (
        True,
        pytest.approx([1, 2 / 3, 2 / 3, 2 / 3], abs=1e-3),
    )
    for solver, feature in {"tunneling": "constraints", "boltzmann": "equalities"}.items():
        with pytest.raises(InputError, match=f"cannot honour the problem's {feature}"):
            runner.solve("my.py:f", solver, keys)


@pytest.mark.parametrize(
    ("name", "parameters"), [("random-search", {}), ("scipy", {"method": "differential_evolution"})]
)
def test_integer_variables(name, parameters):
    problem = ContinuousProblem(
        lambda x: ((x - 2.6) ** 2).sum(), [[-0.5, 3.5], [0, 5]], integers=[0]
    )
    assert load_solver(name).solve(problem, Budget(500), **parameters).best.solution[0] == 3
    assert problem.violation([2.25, 1]) == 0.25


def test_the_contour_view_is_blank_where_constraints_are_broken():
    x, y, z = load_problem("five-peaks", constrained=True).view([1, -2], [[0, 0]]).field
    assert (np.isnan(z) == (y[:, None] > x + 1e-6)).all()
