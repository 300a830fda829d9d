"""Solvers that hang, crash or flood their output harm no other run."""

import os
import signal
import threading
from pathlib import Path

import psutil
import pytest

import runner
from tests.support.processes import wait_for
from tests.support.sweeps import count, rows, spec, write

pytestmark = pytest.mark.usefixtures("shared_ray")

SOLVER = """
import ctypes, os, signal, subprocess, sys, time

def s(problem, run, *, acts: dict[int, str], log: str):
    with open(log, "a") as file:
        print(run.seed, os.getpid(), file=file)
    run.evaluate([2, 0])
    run.evaluate([1, 0])
    exec(acts.get(run.seed, ""))
"""


def sweep(db, acts, seeds=60, budget=None, resources=None, **options):
    """A run whose seed is in `acts` executes that code. Returns the report."""
    write("acts.py", SOLVER)
    log = str(Path("started").absolute())
    what = spec("acts.py:s", seeds=seeds, budget=budget, acts={"value": acts}, log=log)
    return runner.sweep(what | {"resources": resources or {}}, db, **{"workers": 2} | options)


def starts(seed):
    lines = Path("started").read_text().splitlines() if Path("started").exists() else []
    return [int(line.split()[1]) for line in lines if line.startswith(f"{seed} ")]


def test_a_hung_run_times_out_with_its_best_and_its_batch_is_unharmed(db):
    """Fault 8."""
    hangs = {
        20: "while True: pass",
        30: "time.sleep(600)",
        40: "signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM]); ctypes.PyDLL(None).sleep(600)",
    }
    report = sweep(db, hangs, budget={"timeout": 1})
    assert (report.done, report.timeout) == (57, 3)
    assert {(row["seed"], row["objective"]) for row in rows(db) if row["status"] == "timeout"} == {
        (seed, 1) for seed in hangs
    }
    assert (len(rows(db, "SELECT * FROM traces")), len(rows(db, "SELECT * FROM solutions"))) == (
        120,
        60,
    )
    assert all(len(starts(seed)) == 1 for seed in range(60))


def test_a_run_that_kills_its_process_fails_alone_after_bounded_retries(db):
    """Fault 9."""
    acts = {
        10: "ctypes.string_at(0)",
        20: "os._exit(7)",
        30: "sys.exit(0)",
        40: "hoard = b'x' * 400_000_000; time.sleep(600)",
    }
    assert sweep(db, acts, resources={"memory": "250MB"}).done == 56
    errors = {row["seed"]: row["error"] for row in rows(db) if row["status"] == "failed"}
    for seed, cause in {10: "SIGSEGV", 20: "code 7", 30: "SystemExit", 40: "out of memory"}.items():
        assert cause in errors[seed]
    assert "acts.py" in errors[10]
    assert {seed: n for seed in range(60) if (n := len(starts(seed))) != 1} == {10: 3, 20: 3, 40: 3}


def test_a_run_that_takes_its_actor_down_fails_alone_and_leaves_no_process(monkeypatch):
    monkeypatch.setattr("runner.driver.dispatch.LOSS_ATTEMPTS", 3)
    actor = "next(p for p in __import__('psutil').Process().parents() if 'ray::' in p.name())"
    report = sweep(None, {3: f"{actor}.kill(); time.sleep(600)"}, seeds=8)
    assert (report.done, report.failed) == (7, 1)
    assert "was lost" in rows(None)[3]["error"]
    wait_for(lambda: not any(map(is_alive, starts(3))), 10)


def test_a_run_that_kills_its_base_process_fails_alone_and_leaves_no_process():
    report = sweep(None, {3: "os.kill(os.getppid(), 9); time.sleep(600)"}, seeds=8)
    assert (report.done, report.failed) == (7, 1)
    assert "was lost" in rows(None)[3]["error"]
    wait_for(lambda: not any(map(is_alive, starts(3))), 10)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def test_a_long_run_shows_live_and_survives_its_worker_being_killed(db):
    wait = f"while len(open({str(Path('started').absolute())!r}).readlines()) < 2: time.sleep(0.05)"
    thread = threading.Thread(target=sweep, args=(db, {0: wait}, 1))
    thread.start()
    wait_for(lambda: count(db, "status = 'running'") and len(rows(db, "SELECT * FROM traces")) == 2)
    with runner.open_results(db) as results:
        assert results.status()[0]["live"][0]["objective"] == 1
    os.kill(starts(0)[0], signal.SIGKILL)
    thread.join()
    assert (count(db), len(rows(db, "SELECT * FROM traces")), len(starts(0))) == (1, 2, 2)


def test_the_tail_of_a_flood_of_output_is_kept_with_its_run(db, capfd):
    """Fault 21."""
    flood = r"print('flood\n' * 3_000_000); os.write(2, b'\0\xff'); ctypes.CDLL(None).puts(b'last')"
    assert sweep(db, {1: flood}, seeds=3).done == 3
    (row,) = rows(db, "SELECT seed, output FROM results JOIN outputs USING (run_id)")
    assert (row["seed"], row["output"][-5:]) == (1, "last\n")
    assert len(row["output"]) <= 8192
    assert "flood" not in "".join(capfd.readouterr())


def test_fail_fast_stops_and_retry_failed_repeats_only_failures(db):
    acts = {
        0: f"open({str(Path('fixed').absolute())!r})",
        2: f"open({str(Path('fixed').absolute())!r})",
    }
    acts[1] = f"while not os.path.exists({str(Path('fixed').absolute())!r}): time.sleep(0.05)"
    report = sweep(db, acts, seeds=3, fail_fast=True, workers=1)
    assert (report.stopped, report.failed, report.pending) == ("fail-fast", 1, 2)
    Path("fixed").touch()
    assert sweep(db, acts, seeds=3, retry_failed=True).done == 3
    assert (len(starts(0)), len(starts(2))) == (2, 1)


def test_editing_a_sibling_counts_as_a_change_wherever_the_command_starts(monkeypatch):
    """Fault 13."""
    write("project/my.py", "def s(problem, run):\n    import where\n    run.evaluate([where.X, 0])")
    write("project/s.yaml", "{problems: {kind: sphere}, solvers: {name: 'my.py:s'}}")
    write("elsewhere/where.py", "X = 5")
    monkeypatch.chdir("elsewhere")
    for x in (1, 2):
        write("../project/where.py", f"X = {x}")
        assert runner.sweep("../project/s.yaml").ran == 1
        assert [row["objective"] for row in rows(None)] == [x * x]


def test_idle_actors_are_released_at_the_tail():
    import ray

    all_but_one = ray.cluster_resources()["CPU"] - 1
    done = Path("done").absolute()
    acts = {0: f"while not os.path.exists({str(done)!r}): time.sleep(0.05)"}
    thread = threading.Thread(target=sweep, args=(None, acts, 30), kwargs={"workers": None})
    thread.start()
    try:
        wait_for(lambda: count(None) == 29 and ray.available_resources().get("CPU") == all_but_one)
    finally:
        done.touch()
        thread.join()
    assert count(None) == 30
