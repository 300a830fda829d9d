"""Built-in searches begin where they are told to."""

import json

import pytest

import runner
from algorithms import Budget, InputError, load_problem, load_solver
from tests.support.instances import CTT, GAP, NURSE
from tests.support.sweeps import SQUARE, write

CONTINUOUS = "snr descent random-local-search tunneling levy-tunneling random-tunneling scipy cma"


@pytest.mark.parametrize("solver", CONTINUOUS.split())
def test_the_first_point_evaluated_is_the_start(solver):
    row = runner.solve("sphere", solver, {"start": [3, 4]}, evaluations=1)
    assert row["solution"] == [3, 4]
    assert "start" not in runner.solve("sphere", solver, evaluations=1)["params"]
    with pytest.raises(InputError, match="outside the problem's bounds"):
        runner.solve("sphere", solver, {"start": [3, 40]}, evaluations=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "text", "solver"),
    [
        ("a.gap", GAP, "tabu"),
        ("a.nurse", NURSE, "annealing"),
        ("a.ctt", CTT, "tabu"),
        ("a.tsp", SQUARE, "annealing"),
        ("a.tsp", SQUARE, "lin-kernighan"),
    ],
    ids=lambda value: value[:14],
)
def test_a_search_goes_on_from_another_runs_solution(name, text, solver):
    problem = load_problem(write(name, text))
    start = load_solver("annealing").solve(problem, Budget(evaluations=20), 5).best.solution
    assert (
        load_solver(solver).solve(problem, Budget(evaluations=1), start=start).best.solution
        == start
    )


def test_a_start_may_be_a_file_and_must_fit():
    write("a.tsp", SQUARE)
    write("a.tour", "TOUR_SECTION\n1 3 2 4 5 -1")
    write("best.json", json.dumps([{"solution": [0, 2, 1, 3, 4]}]))
    for file in ("a.tour", "best.json"):
        row = runner.solve("a.tsp", "lin-kernighan", {"start": file}, evaluations=1)
        assert row["solution"] == [0, 2, 1, 3, 4]
    with pytest.raises(InputError, match="start is not a solution of this problem"):
        runner.solve("a.tsp", "lin-kernighan", {"start": [0, 1]})
