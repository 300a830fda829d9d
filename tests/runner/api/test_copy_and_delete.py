"""Deleting and copying sweeps, on both databases."""

from pathlib import Path

import pytest

import runner
from runner.driver.finish import register
from runner.plan.plan import Plan
from storage import leases
from storage.store import Store
from tests.support.processes import command
from tests.support.sweeps import SQUARE, count, rows, spec, values, write

pytestmark = pytest.mark.usefixtures("shared_ray")

TABLES = """files problems solvers configs runs sweeps sweep_problems sweep_configs sweep_runs
    drivers queue outcomes best_solutions trace_points metric_points"""


def mine(seeds, name="test"):
    write("square.tsp", SQUARE)
    write(
        "my.py",
        """
        import os
        def s(problem, run, *, flag: str):
            run.log(heat=float("inf"))
            print("hello")
            assert run.seed != 1 or os.path.exists(flag)
            run.evaluate(run.rng.permutation(5))
        """,
    )
    problem = {"file": "square.tsp", "best_known": 140}
    return spec("my.py:s", seeds=seeds, problem=problem, name=name, flag=str(Path("ok").absolute()))


def everything(db):
    views = ("results", "traces", "metrics", "solutions", "outputs", "provenance")
    return [rows(db, f"SELECT * FROM {view} ORDER BY 1, 2") for view in views]


def test_a_copy_there_and_back_is_the_same_and_repeating_it_adds_nothing(db):
    runner.sweep(spec(name="other"), db, progress=False)  # so that row numbers differ
    runner.sweep(mine(4), "laptop.db", progress=False)
    assert runner.copy("test", "laptop.db", to=db) == [{"sweep": "test", "runs": 4, "results": 4}]
    assert runner.copy("test", "laptop.db", to=db)[0]["results"] == 0
    runner.copy("test", db, to="back.db")
    assert everything("back.db") == everything("laptop.db")
    assert runner.dry_run(mine(4), db)["to_run"] == 0
    Path("my.py").unlink()
    assert runner.rerun(rows("back.db")[0]["run_id"], "back.db")["matches"]


def test_copying_merges_what_each_side_has(db):
    runner.sweep(mine(2), db, progress=False)
    with Store(db) as store:
        register(store, Plan(mine(6)))
    Path("ok").touch()
    runner.sweep(mine(4), "laptop.db", progress=False)
    assert runner.copy(None, "laptop.db", to=db)[0]["results"] == 3
    assert [row["status"] for row in rows(db)] == ["done"] * 4 + ["pending"] * 2
    runner.copy(None, db, to="laptop.db")
    assert runner.sweep(mine(6), "laptop.db", progress=False).ran == 2


def test_a_different_sweep_of_the_same_name_is_not_overwritten(db):
    runner.sweep(spec(), db, progress=False)
    runner.sweep(mine(1), "laptop.db", progress=False)
    with pytest.raises(runner.StoreError, match="different sweep"):
        runner.copy("test", "laptop.db", to=db)
    runner.copy("test", "laptop.db", to=db, name="mine")
    assert count(db) == 2


def test_deleting_keeps_shared_runs_and_at_last_leaves_nothing(db):
    runner.sweep(mine(3, "kept"), db, progress=False)
    before = values(db), everything(db)
    runner.sweep(mine(8), db, progress=False)
    assert runner.delete("test", db)["runs"] == 5
    assert (values(db), everything(db)) == before
    runner.sweep(mine(2, "kept"), db, progress=False)
    assert runner.delete("kept", db, dropped=True)["runs"] == 3
    assert [table for table in TABLES.split() if rows(db, f"SELECT 1 FROM {table}")] == []


def test_a_running_sweep_is_not_deleted(db):
    with Store(db, create=True) as store, leases.join(store, register(store, Plan(spec()))["id"]):
        with pytest.raises(runner.StoreError, match="running"):
            runner.delete("test", db)
        assert count(db, "true") == 1


def test_the_command_asks_first_and_the_file_shrinks():
    runner.sweep(spec(seeds=2000), progress=False)
    size = Path("results.db").stat().st_size
    assert "--yes" in command("delete", "test", expect=2, input="").stderr
    assert "2,000 run(s)" in command("delete", "test", "--yes").stdout
    assert Path("results.db").stat().st_size < size / 3
