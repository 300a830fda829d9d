"""Runs that take checkpoints survive whatever happens to their worker or their driver."""

import os
import random
import signal
import time
from pathlib import Path

import pytest

import runner
from tests.support.processes import Background, wait_for
from tests.support.sweeps import count, rows, values, write

SOLVER = """
import os, time

def walk(problem, run):
    x, cost = run.restored or (problem.upper, float("inf"))
    with open(os.environ.get("STARTS", os.devnull), "a") as starts:
        print(os.getpid(), run.evaluations, file=starts)
    while True:
        time.sleep(0.01 if "STARTS" in os.environ else 0)
        y = x + 0.02 * run.rng.normal(size=2)
        if (found := run.evaluate(y)) < cost:
            x, cost = y, found
        run.checkpoint((x, cost))
"""


def study(checkpoint, evaluations=600):
    write("s.py", SOLVER)
    return write(
        "long.toml",
        f"""
        problems = ["sphere"]
        solvers = ["s.py:walk"]
        budget = {{ evaluations = {evaluations} }}
        resources = {{ checkpoint = {checkpoint} }}
        """,
    )


def driver(db):
    return Background("sweep", "long.toml", "--db", db, env={"STARTS": os.path.abspath("starts")})


def starts():
    """The process and the count of evaluations at each start of the run."""
    lines = Path("starts").read_text().splitlines() if Path("starts").exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def saved(db):
    found = rows(db, "SELECT evaluations FROM checkpoints")
    return found[0]["evaluations"] if found else 0


def test_a_run_killed_at_random_moments_stores_what_an_undisturbed_one_does(db, shared_ray):
    runner.sweep(study(checkpoint=0.1), "undisturbed.db", progress=False)
    chance = random.Random(0)

    def let_it_work(times_started):
        wait_for(lambda: len(starts()) == times_started)
        wait_for(lambda: saved(db) > starts()[-1][1])
        time.sleep(chance.uniform(0, 0.1))

    with driver(db) as first:
        for times_started in range(1, 5):  # more crashes than a run is allowed without progress
            let_it_work(times_started)
            os.kill(starts()[-1][0], signal.SIGKILL)
        let_it_work(5)
        first.kill_all()
    assert runner.sweep("long.toml", db, progress=False).done == 1
    assert values(db) == values("undisturbed.db")
    assert rows(db)[0]["resumed"] == 5 and saved(db) == 0


@pytest.mark.ray
@pytest.mark.parametrize("how", ["Ctrl-C", "cancel"])
def test_stopping_a_sweep_takes_a_checkpoint_at_once_and_a_copy_of_the_store_has_it(how):
    study(checkpoint=1000, evaluations=10**6)
    with driver("a.db") as sweep:
        wait_for(lambda: count("a.db", "status = 'running'"))
        shown = wait_for(lambda: rows("a.db", "SELECT max(evaluations) AS n FROM traces")[0]["n"])
        if how == "cancel":
            runner.cancel("long", "a.db")
        else:
            os.killpg(sweep.process.pid, signal.SIGINT)
        sweep.wait()
        assert "no checkpoint in time" not in sweep.output()
    assert saved("a.db") >= shown and count("a.db", "status = 'pending'") == 1
    runner.copy("long", "a.db", to="b.db")
    assert saved("b.db") == saved("a.db")
    runner.delete("long", "a.db")
    assert saved("a.db") == 0
