"""Features, budgets that are formulas of them, and cells that are left out."""

import json

import pytest

import runner
from algorithms import InputError, Problem
from runner.plan.plan import Plan
from tests.support.processes import command
from tests.support.sweeps import SQUARE, rows, spec, write


def ga(problem, run, *, size: int = 10, elite: int = 2, mutation="swap", sigma: float = 0.3):
    assert elite < size
    run.evaluate([abs(size - elite - 3), sigma if mutation == "gauss" else 1])


def settings(**keys):
    return [json.loads(config.params) for config in Plan(spec(ga, **keys)).configs()]


def test_features_come_from_the_size_the_parameters_the_problem_and_the_table():
    class Own(Problem):
        features = {"density": 0.5}

        def __init__(self, path, *, scale: float = 2.0, shape=(1, 2)):
            self.dimension = 7

        def score(self, solution):
            return 0

    def looks(problem, run):
        run.evaluate(0)
        return {"name": problem.name, "text": problem.path.read_text(), **problem.features}

    write("known.csv", "name;value;Size class;load\na;1;small;0,75")
    row = runner.solve(write("a.txt", "hi"), looks, kind=Own, best_known="known.csv")
    features = {"n": 7, "scale": 2, "density": 0.5, "size_class": "small", "load": 0.75}
    assert (row["features"], row["info"]) == (features, features | {"name": "a", "text": "hi"})


def test_a_limit_that_is_a_formula_gives_the_runs_that_its_value_gives():
    def keys(budget, *dimensions):
        problem = {"kind": "sphere", "dimension": list(dimensions)}
        return [run.key for run in Plan(spec(budget=budget, problem=problem)).runs()]

    formulas = {"seconds": "0.1 * n", "evaluations": "max(20, dimension ** 2 / 3)"}
    assert keys(formulas, 3, 10) == [
        *keys({"seconds": 0.3, "evaluations": 20}, 3),
        *keys({"seconds": 1, "evaluations": 33, "clock": "wall"}, 10),
    ]
    what = spec(budget={"seconds": "n"}, problem={"kind": "sphere", "dimension": [2, 10]}, seeds=2)
    assert runner.dry_run(what)["cpu_seconds"] == 24


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("2 * dimensoin", "Did you mean 'dimension'"),
        ("n ^ 2", r"write a power as \*\*"),
        ("n - 2", "on sphere: seconds: should be greater than 0"),
        ("1 / (n - 2)", "fails where n = 2"),
        ("2 n", "not a number or a formula"),
        ("n.__class__", "only names, operators"),
        ("open('x', 'w')", "'open' not defined"),
        ("9 ** 9 ** 9 ** 9", "fails"),
    ],
)
def test_a_bad_formula_is_explained(formula, message):
    with pytest.raises(InputError, match=message):
        Plan(spec(budget={"seconds": formula}))


@pytest.mark.slow
def test_excluded_cells_are_left_out_and_counted():
    write("c.py", "def de(problem, run, *, size: int, elite: int): pass")
    what = spec("c.py:de", size=[2, 4, 8], elite=[1, 2, 4], exclude=["elite >= size"])
    told = command("sweep", write("s.yaml", str(what)), "--dry-run").stdout
    assert "6 runs in all" in told
    assert "3 cell(s) excluded" in told
    sampled = settings(
        size={"linear": [1, 9]}, elite=5, exclude="elite >= size", sampling={"count": 64}
    )
    assert sorted(setting["size"] for setting in sampled) == [6, 7, 8, 9]
    with pytest.raises(InputError, match="Did you mean 'elite'"):
        settings(exclude="elit > 1")
    with pytest.raises(InputError, match="nothing to run"):
        settings(exclude="size > 1")


@pytest.mark.slow
def test_exclude_may_use_features_and_may_stand_on_a_problem():
    problem = {"kind": "sphere", "dimension": [2, 5, 9], "exclude": "dimension == 9"}
    plan = runner.dry_run(spec(ga, problem=problem, size=[3, 6], exclude="size < n"))
    assert (plan["problems"], plan["runs"], plan["excluded"]) == (2, 3, 2)


@pytest.mark.slow
def test_a_parameter_that_does_not_apply_keeps_its_default_and_the_cell_runs_once(caplog):
    keys = {
        "mutation": ["swap", "gauss"],
        "sigma": [0.1, 0.5],
        "only_if": {"sigma": "mutation == 'gauss'"},
    }
    found = [(setting["mutation"], setting["sigma"]) for setting in settings(**keys)]
    assert found == [("swap", 0.3), ("gauss", 0.1), ("gauss", 0.5)]
    assert runner.dry_run(spec(ga, **keys))["runs"] == 3
    assert "repeat" not in caplog.text


def test_parameters_named_like_our_keys_reach_the_users_functions():
    def solver(problem, run, *, exclude, only_if, files, noisy):
        run.evaluate([exclude + only_if + files + noisy])

    def objective(x, *, exclude, only_if, files, noisy):
        return x[0] * exclude * only_if * files * noisy

    names = {"exclude": 1, "only_if": 2, "files": 3, "noisy": 4}
    theirs = {f"problem.{name}": value for name, value in names.items()}
    row = runner.solve(objective, solver, names | theirs | {"bounds": [[0, 99]]})
    assert (row["objective"], row["std_error"]) == (240, None)
    entry = {
        "name": "p",
        "command": ["sh", "-c", "echo {exclude}{only_if}{keep}"],
        "pattern": "(.+)",
    }
    given = {"exclude": 1, "only_if": 2, "keep": 3}
    assert runner.solve(write("square.tsp", SQUARE), entry | given)["objective"] == 123


def test_tuning_honours_conditions_and_chooses_between_entries(shared_ray):
    def fixed(problem, run):
        run.evaluate([0.9, 0])

    what = spec(
        ga, size=[2, 4, 8], elite=[1, 2, 4], exclude="elite >= size", mutation=["swap", "gauss"]
    )
    what["solvers"][0] |= {"sigma": [0.1, 0.5], "only_if": {"sigma": "mutation == 'gauss'"}}
    what["solvers"].insert(0, {"name": fixed})
    report = runner.tune(what, runs=250)
    assert (report.solver, report.defaults_solver, report.failed) == ("ga", "fixed", 0)
    assert report.winner == {"size": 4, "elite": 1, "mutation": "gauss", "sigma": 0.1}
    tried = [row["params"] for row in rows(None) if row["params"].get("mutation") == "swap"]
    assert {params["sigma"] for params in tried} == {0.3}
