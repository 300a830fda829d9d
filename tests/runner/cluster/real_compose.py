"""A submitted sweep finishes by itself in the real compose stack, whatever restarts.

`make test-compose` runs this. The file's name keeps it out of `make test`, as it takes minutes.
"""

import json
import signal
import time
from itertools import pairwise

import pytest

import runner
from tests.support.compose import Stack, why_not_possible
from tests.support.processes import Background, command, data, wait_for
from tests.support.sweeps import count, rows, spec, write

SOLVER = """
import os, time

def walk(problem, run, *, sweep: str):
    assert (sweep, run.seed) != ("fail-fast", 0)
    while True:
        time.sleep(float(os.environ.get("NAP", 0)))
        run.evaluate(run.rng.uniform(problem.lower, problem.upper))
        run.checkpoint(None)
"""
RUNS = 20
PATIENCE_SECONDS = 30
VALUES = """SELECT run_id, status, r.objective, r.evaluations, solution,
        t.evaluations AS at, t.objective AS traced
    FROM results r JOIN solutions USING (run_id) JOIN traces t USING (run_id)
    WHERE sweep = '{}' ORDER BY seed, t.evaluations"""
DRIVERS = """SELECT d.started_at, d.heartbeat FROM drivers d JOIN sweeps s ON s.id = d.sweep
    WHERE s.name = '{}' ORDER BY d.started_at"""


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    if reason := why_not_possible():
        pytest.skip(reason)
    more = {"head": {"RUNNER_OUTAGE_SECONDS": str(PATIENCE_SECONDS)}, "worker": {"NAP": "0.1"}}
    stack = Stack(tmp_path_factory.mktemp("compose"), more)
    try:
        stack("up", "--build", "--detach")
        yield stack
    finally:
        print(stack("logs", "--no-color", "--tail=60"))  # shown if a test has failed
        stack("down", "--volumes", "--rmi=local")


def sweep_file(name):
    """Twenty runs, each of a second on the stack's worker."""
    write("my.py", SOLVER)
    what = spec("my.py:walk", name=name, seeds=RUNS, budget={"evaluations": 10}, sweep=name)
    return write(f"{name}.json", json.dumps(what | {"resources": {"checkpoint": 0.2}}))


def submit(stack, name, *flags):
    arguments = sweep_file(name), "--detach", f"--address={stack.address}", *flags
    return data("sweep", *arguments, env=stack.env)[0]["job"]


def submit_and_let_begin(stack, name):
    job = submit(stack, name)
    wait_for(lambda: done(stack, name) >= 3, 300)
    return job


def done(stack, name):
    time.sleep(0.25)  # the containers need the CPU
    return count(stack.db, f"sweep = '{name}' AND status = 'done'")


def status(stack, name):
    return data("status", name, env=stack.env)[0]


def ray_job(stack, *arguments):
    return stack("exec", "-T", "head", "ray", "job", *arguments, "--address=http://head:8265")


def assert_finishes_as_if_undisturbed(stack, name, drivers):
    wait_for(lambda: done(stack, name) == RUNS, 400)
    runner.sweep(f"{name}.json", "undisturbed.db", progress=False)
    assert rows(stack.db, VALUES.format(name)) == rows("undisturbed.db", VALUES.format(name))
    assert status(stack, name)["state"] == "finished"
    lives = rows(stack.db, DRIVERS.format(name))
    assert len(lives) == drivers
    assert all(a["heartbeat"] < b["started_at"] for a, b in pairwise(lives))


@pytest.fixture(scope="module")
def left_alone(stack, tmp_path_factory):
    """Sweeps that must never be resumed, each with its status. The first is submitted just after `up`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("left-alone"))
        submit_and_let_begin(stack, "cancelled")
        command("cancel", "cancelled", env=stack.env)
        submit(stack, "fail-fast", "--fail-fast")
        wait_for(lambda: status(stack, "fail-fast")["state"] == "stopped")
        ray_job(stack, "stop", submit_and_let_begin(stack, "job-stopped"))
        wait_for(lambda: "waiting" not in status(stack, "job-stopped"))
        env = {"RUNNER_DB": stack.db, "NAP": "0.1"}
        with Background("sweep", sweep_file("elsewhere"), "--workers=1", env=env) as laptop:
            wait_for(lambda: done(stack, "elsewhere"))
            laptop.process.send_signal(signal.SIGINT)
            assert laptop.wait() == 130
    names = "cancelled", "fail-fast", "job-stopped", "elsewhere"
    found = {name: status(stack, name) for name in names}
    assert all(row["pending"] and not row["drivers"] for row in found.values()), found
    return found


@pytest.fixture(autouse=True)
def _others_stay_stopped(stack, left_alone):
    yield
    assert {name: status(stack, name) for name in left_alone} == left_alone


def test_a_sweep_finishes_after_the_head_restarts(stack):
    submit_and_let_begin(stack, "head")
    stack("restart", "head")
    meanwhile = status(stack, "head")
    assert (meanwhile["state"], meanwhile["running"], meanwhile["drivers"]) == ("stopped", 0, 0)
    assert "waits for the cluster 'compose'" in meanwhile["waiting"]
    assert_finishes_as_if_undisturbed(stack, "head", drivers=2)


def test_a_sweep_keeps_its_driver_while_postgres_restarts(stack):
    submit_and_let_begin(stack, "postgres")
    stack("restart", "--timeout=1", "postgres")
    assert done(stack, "postgres") < RUNS
    assert_finishes_as_if_undisturbed(stack, "postgres", drivers=1)


def test_a_sweep_finishes_after_an_outage_that_its_driver_gave_up_on(stack):
    job = submit_and_let_begin(stack, "outage")
    stack("stop", "--timeout=1", "postgres")
    time.sleep(PATIENCE_SECONDS)
    wait_for(lambda: "failed" in ray_job(stack, "status", job), 120)
    stack("start", "postgres")
    assert_finishes_as_if_undisturbed(stack, "outage", drivers=2)


def test_a_sweep_finishes_after_the_whole_stack_restarts(stack):
    submit_and_let_begin(stack, "stack")
    stack("restart")
    assert_finishes_as_if_undisturbed(stack, "stack", drivers=2)


def test_a_sweep_finishes_after_down_and_up(stack):
    submit_and_let_begin(stack, "down")
    stack("down")
    stack("up", "--detach")
    assert_finishes_as_if_undisturbed(stack, "down", drivers=2)


def test_a_head_that_is_called_healthy_takes_a_stored_sweep_at_once(stack):
    submit_and_let_begin(stack, "resumed")
    command("cancel", "resumed", env=stack.env)
    stack("restart", "head")
    wait_for(lambda: stack.health("head") == "healthy", 180)
    said = command("resume", "resumed", "--detach", f"--address={stack.address}", env=stack.env)
    assert "the cluster 'compose' will resume it" in said.stderr
    assert_finishes_as_if_undisturbed(stack, "resumed", drivers=2)
