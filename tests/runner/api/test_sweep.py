"""Sweeps from Python, on a real Ray."""

import json
import math
import shutil
import subprocess
from contextlib import closing

import pytest

import runner
from tests.support.postgres import connect
from tests.support.sweeps import DATA, SQUARE, needs_data, rows, spec, values, write

pytestmark = pytest.mark.usefixtures("shared_ray")


def test_results_are_identical_at_one_and_two_workers_and_under_solve():
    write("square.tsp", SQUARE)
    what = spec("snr", seeds=3, budget={"evaluations": 1500}, noise_samples=10)
    what["problems"] += [{"kind": "random-tsp", "cities": 60}, {"file": "square.tsp"}]
    for workers in (1, 2):
        assert runner.sweep(what, f"{workers}.db", workers=workers).done == 9
    assert values("1.db") == values("2.db")
    parameters = {"noise_samples": 10, "cities": 60}
    alone = runner.solve("random-tsp", "snr", parameters, seed=2, evaluations=1500)
    with runner.open_results("2.db") as results:
        stored = results.run(alone["run_id"])
        assert list(alone) == [*results.runs().columns, "solution"]
    for column in set(alone) - {"sweep", "seconds", "cpu_seconds", "memory"}:
        assert alone[column] == stored[column], column


def test_only_missing_runs_are_run(db):
    assert runner.sweep(spec(seeds=2), db).ran == 2
    assert runner.sweep(spec(seeds=2, name="another"), db).ran == 0
    plan = runner.dry_run(spec(seeds=5), db)
    assert (plan["runs"], plan["done"], plan["to_run"]) == (5, 2, 3)
    assert runner.sweep(spec(seeds=5), db).ran == 3


def test_an_open_read_transaction_does_not_disturb_a_sweep(db):
    """Fault 2."""
    runner.sweep(spec(), db)
    with closing(connect(db)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM results JOIN traces USING (run_id)").fetchone()
        assert runner.sweep(spec(seeds=3000), db).done == 3000


def test_objectives_that_are_not_finite(db):
    """Fault 5."""
    write(
        "odd.py",
        """
        def f(x, *, where: str):
            return x[0] if where == "some" and x[0] > 0 else float(where.replace("some", "nan"))
        """,
    )
    problem = {"kind": "odd.py:f", "bounds": [[-1, 1]], "where": ["some", "nan", "inf", "-inf"]}
    assert runner.sweep(spec("snr", problem=problem, budget={"evaluations": 250}), db).done == 4
    found = {row["problem"][15:-1]: row["objective"] for row in rows(db)}
    assert 0 < found.pop("some") < 1
    assert found == {"nan": None, "inf": math.inf, "-inf": -math.inf}


def test_parameters_and_seeds_round_trip_exactly(db):
    """Fault 6."""
    write(
        "echo.py",
        """
        def s(problem, run, *, x: float, n: int):
            print(repr([x, n, run.seed]))
            run.evaluate(problem.lower)
        """,
    )
    floats, seed = [0.1 + 0.2, 1e-300, 1.5e300, 1.0], 2**63 - 1
    runner.sweep(spec("echo.py:s", x=[*floats, 1], n=2**53 + 1, seeds=[seed]), db)
    found = rows(db, "SELECT params, seed, output FROM results JOIN outputs USING (run_id)")
    expected = sorted(repr([x, 2**53 + 1, seed]) for x in floats)
    assert sorted(repr([r["params"]["x"], r["params"]["n"], r["seed"]]) for r in found) == expected
    assert sorted(row["output"].strip() for row in found) == expected


def test_fixed_code_runs_afresh_and_is_never_mixed_with_the_old():
    """Fault 12."""
    text = "def s(problem, run):\n    run.evaluate([{}, 0])\n"
    write("my.py", text.format("1 / run.seed"))
    assert runner.sweep(spec("my.py:s", seeds=3)).failed == 1
    assert runner.sweep(spec("my.py:s", seeds=3)).ran == 0
    write("my.py", text.format("2"))
    assert runner.sweep(spec("my.py:s", seeds=3)).ran == 3
    assert [row["objective"] for row in rows(None)] == [4, 4, 4]


def test_a_solver_cannot_spoil_the_problem_for_the_next_run():
    """Fault 16."""
    write(
        "vandal.py",
        """
        def s(problem, run):
            if run.seed == 0:
                problem.lower[:] = 0
            if run.seed == 1:
                problem.lower.setflags(write=True)
            if run.seed == 2:
                problem.lower = problem.lower * 0
            run.evaluate(problem.lower)
        """,
    )
    runner.sweep(spec("vandal.py:s", seeds=4), workers=1)
    found = rows(None)
    assert "read-only" in found[0]["error"]
    assert [row["objective"] for row in found] == [None, None, 0, 2 * 5.12**2]


def test_a_false_claim_fails_the_run_and_beating_an_optimum_is_flagged(caplog):
    write("liar.py", "def s(problem, run):\n    run.report([0, 4, 1, 2, 3], 139 + run.seed)")
    write("square.tsp", SQUARE)
    write("known.csv", "name,value,status\nsquare,150,optimal")
    runner.sweep(
        spec("liar.py:s", seeds=2, problem={"file": "square.tsp", "best_known": "known.csv"})
    )
    false, true = rows(None)
    assert (false["status"], false["objective"]) == ("failed", None)
    assert "claimed objective 139.0" in false["error"]
    assert (true["objective"], true["flag"]) == (140, "beats proven optimum")
    assert "beat the proven optimum" in caplog.text


def test_a_run_keeps_its_provenance_and_reruns_after_its_files_are_gone():
    write("project/shift.py", "SHIFT = 0.25")
    write(
        "project/my.py",
        """
        import random
        import numpy as np
        from shift import SHIFT

        def f(x):
            return -abs(x[0] - SHIFT)

        def s(problem, run, *, seeded: bool):
            rng = np.random if seeded else np.random.default_rng()
            while True:
                run.evaluate([rng.random() * random.random()])
        """,
    )
    problem = {"kind": "my.py:f", "bounds": [[0, 1]], "sense": "max"}
    what = spec("my.py:s", problem=problem, seeded=[True, False], budget={"seconds": 0.05})
    path = write("project/s.yaml", json.dumps(what))
    git = "git init -q; git add .; git -c user.name=t -c user.email=t commit -qm t; git rev-parse HEAD"
    commit = subprocess.check_output(git, shell=True, cwd="project", text=True).strip()
    runner.sweep(path)
    shutil.rmtree("project")
    found = rows(None, "SELECT * FROM results JOIN provenance USING (run_id)")
    assert [runner.rerun(r["run_id"])["matches"] == r["params"]["seeded"] for r in found] == [
        True
    ] * 2
    assert (found[0]["git_commit"], found[0]["spec"]) == (commit, json.dumps(what))
    assert "SHIFT = 0.25" in found[0]["solver_source"]
    assert found[0]["cpu"]
    assert "numpy" in found[0]["versions"]


def test_a_users_function_may_build_the_problem_from_a_file():
    write("points.txt", "0 0\n3 0\n3 4\n")
    write(
        "my.py",
        """
        import numpy as np
        from algorithms import TSP

        def read(path, *, scale: float = 1.0):
            return TSP(np.loadtxt(path) * scale)
        """,
    )
    runner.sweep(spec(problem={"kind": "my.py:read", "file": "points.txt", "scale": [1, 2]}))
    found = {row["problem"]: row["objective"] for row in rows(None)}
    assert found == {"points(scale=1.0)": 12, "points(scale=2.0)": 24}


@needs_data
def test_snr_on_public_instances_is_in_line_with_the_papers_table_1():
    files = [DATA / f"tsplib/{name}.tsp" for name in ("berlin52", "kroA100", "pcb442", "att48")]
    problem = {"file": files, "best_known": DATA / "tsplib/best_known.csv"}
    assert runner.sweep(spec("snr", seeds=3, problem=problem, budget={}), workers=2).done == 12
    found = rows(None, "SELECT problem, avg(gap) AS gap FROM results GROUP BY problem")
    gaps = {row["problem"]: row["gap"] for row in found}
    assert 0 <= gaps.pop("pcb442") < 0.04  # the paper has 3.01% there, and 0 on the others
    assert all(0 <= gap < 0.005 for gap in gaps.values())
