"""`resume` works from the store alone."""

import json
import shutil

import pytest
import tomli_w

import runner
from algorithms.registry import registered_solver
from cli.main import app
from runner.driver.finish import register
from runner.driver.options import slurm_request
from runner.plan.plan import Plan
from runner.plan.stored_plan import StoredPlan
from storage.store import Store
from tests.support.sweeps import SQUARE, count, rows, spec, values, write

SWEEP = """
seeds = 3
budget = { evaluations = 5 }
problems = ["square.tsp"]
solvers = ["my.py:s"]
"""
SOLVER = """
from moves import shuffled

def s(problem, run):
    while True:
        run.evaluate(shuffled(run.rng, problem.cities))
"""


def stored(what, db=None):
    """Leave a sweep as a driver would that was killed before its first run."""
    with Store(db, create=True) as store:
        return register(store, Plan(what))


def test_a_cancelled_sweep_is_finished_without_its_files(shared_ray):
    db = "store.db"
    write("study/square.tsp", SQUARE)
    write("study/my.py", SOLVER)
    write("study/moves.py", "def shuffled(rng, n): return rng.permutation(n)")
    file = write("study/tours.toml", SWEEP)
    runner.sweep(file, "undisturbed.db", workers=1)
    stored(file, db)
    stored(spec(name="later"), db)
    runner.cancel("tours", db)
    shutil.rmtree("study")
    report = runner.resume("tours", db, workers=1)
    assert report == runner.SweepReport("tours", 3, 3, 3, 0, 0, 0)
    with runner.open_results(db) as results:
        states = [(row["sweep"], row["state"]) for row in results.status()]
    assert states == [("tours", "finished"), ("later", "stopped")]
    runner.delete("later", db)
    assert values(db) == values("undisturbed.db")


def test_the_command_has_the_options_and_exit_codes_of_sweep(shared_ray, tmp_path, capsys):
    mended = tmp_path / "mended"
    solver = f"""
        import os
        def s(problem, run):
            assert os.path.exists({str(mended)!r})
            run.evaluate(problem.lower)
    """
    write("my.py", solver)
    stored(spec("my.py:s", seeds=2))

    def resume(*flags):
        return app(
            ["resume", "test", "--workers=1", "--format=json", *flags], standalone_mode=False
        )

    assert resume() == 1
    assert json.loads(capsys.readouterr().out)[0]["failed"] == 2
    mended.touch()
    assert resume("--redo", "--where=seed=0") == 1
    assert [row["status"] for row in rows(None)] == ["done", "failed"]
    assert resume("--retry-failed") == 0


def test_new_runs_are_not_mixed_with_those_of_a_problem_that_has_changed(shared_ray, monkeypatch):
    write("my.py", "import os\ndef f(x): return float(os.environ.get('SHIFT', 0)) + x[0]")
    what = spec(problem={"kind": "my.py:f", "bounds": [[0, 1]]})
    runner.sweep(what, workers=1)
    stored(what | {"seeds": 2})
    monkeypatch.setenv("SHIFT", "1")
    with pytest.raises(runner.SweepError, match="has changed since its runs were stored"):
        runner.resume("test")
    assert count(None, "status = 'pending'") == 1


def test_a_built_in_of_another_version_is_refused_before_anything_is_written():
    stored(spec())
    runner.cancel("test")
    version = registered_solver("random-search").traits.version
    with Store() as store, store.transaction(write=True) as tx:
        definition = json.dumps({"name": "random-search", "version": version - 1})
        tx.execute("UPDATE solvers SET definition = :definition", definition=definition)
    with pytest.raises(runner.InputError, match=f"'random-search', but version {version} is"):
        runner.resume("test")
    assert rows(None, "SELECT cancelled FROM sweeps") == [{"cancelled": 1}]


def test_what_cannot_be_resumed_is_explained():
    with pytest.raises(runner.StoreError, match=r"there is no store at results\.db"):
        runner.resume("test")
    plan = Plan(spec(name="tuned"))
    plan.record = plan.record._replace(name="tuned/races")
    with Store(create=True) as store:
        register(store, plan)
    for name in ("tuned", "tuned/races"):
        with pytest.raises(runner.InputError, match=r"'tuned' is a tuning.*'runner tune FILE'"):
            runner.resume(name)
    with pytest.raises(runner.InputError, match="has no sweep 'other'"):
        runner.resume("other")
    stored(spec(name="horse/races"))  # no tuning, so it gets as far as its options
    with pytest.raises(runner.InputError, match="--detach needs --slurm"):
        runner.resume("horse/races", detach=True)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["toml", "yaml", "dictionary"])
def test_slurm_is_asked_for_the_jobs_that_the_sweep_described(form, db):
    table = {"cpus": 4, "time": "1:00:00", "memory": "2G", "setup": ["module load gcc"]}
    what = spec(budget={"seconds": 5}) | {"SLURM": table, "resources": {"cpus": 2}}
    if form == "toml":
        what = write("s.toml", tomli_w.dumps(what))
    elif form == "yaml":
        what = write("s.yaml", "".join(f"{k}: {json.dumps(v)}\n" for k, v in what.items()))
    else:
        what["solvers"] = [lambda problem, run: None]
    sweep = stored(what, db)
    with Store(db) as store:
        plan = StoredPlan(store, sweep)
        request = slurm_request(plan)
        assert plan.budgets == Plan(what).budgets
    assert request._replace(name="") == slurm_request(Plan(what))._replace(name="")
    assert (request.slots, request.table.memory) == (2, 2048)
