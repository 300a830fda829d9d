"""The modelling API, and the paper's problems against their own plain scorers."""

from pathlib import Path

import numpy as np
import pytest

import runner
from algorithms import TSP, Budget, InputError, Model, load_problem, load_solver
from algorithms.discrete import log, lookup
from algorithms.discrete.problems.gap import read_gap
from algorithms.discrete.problems.nurse_file import read_nurse
from algorithms.discrete.problems.timetable_file import read_ctt
from algorithms.discrete.problems.tour import Tour
from runner.plan.plan import Plan
from tests.support.instances import CTT, GAP, NURSE
from tests.support.sweeps import DATA, needs_data, spec, write

tabu, annealing = load_solver("tabu"), load_solver("annealing")


@pytest.mark.slow
def test_a_long_python_sum_is_one_node_and_equal_expressions_are_shared():
    model = Model()
    x = model.variables(100_000, [0, 1])
    total = sum(k * x[k] for k in range(100_000))
    for _ in range(200):
        total = (total + total) / 2
    assert abs(total).node == abs(x @ np.arange(100_000)).node == 100_001


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m, x: 1 if x[0] == 1 else 0, "cannot be used in `if`"),
        (lambda m, x: m.add(0 <= x[0] <= 1), "between"),
        (lambda m, x: [1, 2, 3][x[0]], "use lookup"),
        (lambda m, x: lookup([1, 2], x[0]), "from 0 to 1, but can be 0 to 2"),
        (lambda m, x: log(x[0]), "log is undefined"),
        (lambda m, x: 1 / x[0], "divisor"),
        (lambda m, x: m.add(x[0] + x[1]), "comparison or a 0/1 value"),
        (lambda m, x: x[0] + Model().variable([1]), "different models"),
        (lambda m, x: m.variable([]), "a domain is"),
    ],
)
def test_a_modelling_mistake_is_explained(mistake, message):
    model = Model()
    with pytest.raises(InputError, match=message):
        mistake(model, model.variables(2, range(3)))


@pytest.mark.slow
def test_a_users_model_takes_parameters_and_the_result_names_what_is_violated():
    write(
        "my.py",
        """
        from algorithms.discrete import Model, all_different

        def build(*, colours: int = 2):
            model = Model()
            colour = model.variables(3, range(colours), name="colour")
            model.add(all_different(colour), name="triangle")
            model.add(colour[0] == 5, weight=2, name="wish")
            return model
        """,
    )
    row = runner.solve("my.py:build", "tabu", {"colours": 3}, evaluations=5000)
    assert (row["objective"], row["feasible"], row["solution"]["colour"][0]) == (6, True, 2)
    namespace = {}
    exec(Path("my.py").read_text(), namespace)
    run = annealing.solve(namespace["build"](), Budget(500))
    assert run.metrics["violated: triangle"][0][1] == run.best.violation == 1


PROBLEMS = {
    "queens": lambda: load_problem("queens", n=9),
    "tour": lambda: Tour(
        TSP(np.random.default_rng(0).random((9, 2)), fixed_edges=[(1, 4), (2, 3)])
    ),
    "gap": lambda: read_gap(GAP.encode(), instance=2, sense="max"),
    "nurse": lambda: read_nurse(NURSE.encode()),
    "timetable": lambda: read_ctt(CTT.encode()),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_model_scores_every_solution_as_the_plain_scorer_does(name):
    problem, rng = PROBLEMS[name](), np.random.default_rng(0)
    model = problem.model()
    for _ in range(200):
        values = [rng.choice(domain) for domain in model.graph.domains]
        values = rng.permutation(9) if model.groups[0].is_permutation else values
        assert model.score(model.solution_of(values)) == pytest.approx(
            problem.score(problem.solution_of(values))
        )
    for solver in (tabu, annealing):
        best = solver.solve(problem, Budget(100_000)).best
        assert problem.score(best.solution) == (pytest.approx(best.objective), 0)
    assert name == "tour" or problem.view(best.solution).grid


def test_worked_examples_of_the_published_rules():
    roster = [["E", "E", "", "", "L", "L", ""], ["", "L", "E", "", "E", "", ""]]
    # Ann's wish, and no cover on days 3, 5 and 6. Bob has L before E, a lone shift and a lone rest.
    assert read_nurse(NURSE.encode()).score(roster) == (3 + 100 * 3, 3)
    lectures = [
        ["maths", "big", 0, 0],
        ["maths", "small", 0, 2],
        ["art", "small", 1, 0],
        ["latin", "big", 1, 1],
    ]
    # Seats 10, working days 5, rooms 1, and three lectures with none beside them in their curriculum.
    assert read_ctt(CTT.encode()).score(lectures) == (10 + 5 + 1 + 2 * 3, 0)


def test_a_file_of_several_instances_is_several_problems():
    write("gap1.txt", GAP)
    write("one", GAP.split("\n", 1)[1].split("\n\n")[0].replace("9", "8"))
    plan = Plan(spec("tabu", problem={"kind": "gap", "file": ["gap1.txt", "one"]}))
    assert [problem.name for problem in plan.problems] == ["gap1-1", "gap1-2", "one"]
    assert (
        runner.solve("gap1.txt", "tabu", {"instance": 2}, kind="gap", evaluations=99)["problem"]
        == "gap1-2"
    )


@pytest.mark.slow
@needs_data
def test_public_instances_reach_their_published_optima():
    cases = [
        (load_problem(DATA / "gap/gap1.txt", "gap", instance=3, sense="max"), 339),
        (load_problem(DATA / "nurse/Instance1.txt", "nurse"), 607),
    ]
    for problem, optimum in cases:
        best = tabu.solve(problem, Budget(10**7, target=optimum)).best
        assert problem.score(best.solution) == (optimum, 0)
    for kind, pattern in (("gap", "[a-g]*[0-9t]"), ("nurse", "*.txt"), ("timetable", "*.ctt")):
        assert all(load_problem(path, kind).dimension for path in (DATA / kind).glob(pattern))
