"""Drivers that die, are interrupted or share a sweep, and stores that go away."""

import json
import os
import signal
import time
from collections import Counter
from pathlib import Path

import psutil
import pytest

import runner
from tests.support.processes import Background, command, wait_for
from tests.support.sweeps import count, rows, spec, write

RUNS = 12
# Runs from seed 4 on wait at a gate, so a test decides where in the sweep things happen.
SOLVER = """
import os, subprocess, time

def s(problem, run, *, folder: str):
    run.evaluate([2, 0])
    if run.seed >= 4:
        subprocess.run(["sh", "-c", "until [ -e gate ]; do sleep 0.1; done"], cwd=folder)
    run.evaluate([1, 0])
    with open(f"{folder}/completed", "a") as file:
        print(run.seed, file=file)
"""


@pytest.fixture(autouse=True)
def _gated_sweep(_own_folder):
    write("gated.py", SOLVER)
    write("s.yaml", json.dumps(spec("gated.py:s", seeds=RUNS, folder=os.getcwd())))


def driver(db, **options):
    return Background("sweep", "s.yaml", "--workers=1", "--db", db, **options)


def wait_at_gate(db, drivers=1):
    wait_for(lambda: count(db) == 4 and count(db, "status = 'running'") == drivers)


def assert_each_run_was_done_once(db):
    assert Counter(Path("completed").read_text().split()) == {str(seed): 1 for seed in range(RUNS)}
    assert (count(db), len(rows(db, "SELECT * FROM traces"))) == (RUNS, 2 * RUNS)


def resume(db):
    Path("gate").touch()
    assert runner.sweep("s.yaml", db).ran == RUNS - 4
    assert_each_run_was_done_once(db)


@pytest.mark.parametrize(
    ("db", "signals"),
    [
        ("sqlite", "KILL"),
        ("postgres", "KILL"),
        ("postgres", "TERM"),
        ("sqlite", "HUP"),
        ("postgres", "INT INT"),
    ],
    indirect=["db"],
)
def test_a_signalled_driver_leaves_nothing_running_and_resumes(db, signals, shared_ray):
    """Faults 3 and 10. A terminal's signals go to the whole process group."""
    with driver(db) as first:
        wait_at_gate(db)
        for name in signals.split():
            send = os.killpg if name in ("INT", "HUP") else os.kill
            send(first.process.pid, signal.Signals[f"SIG{name}"])
            time.sleep(0.1)
        assert first.wait() == (-9 if signals == "KILL" else 130), first.output()
        assert (count(db), count(db, "status = 'pending'")) == (4, RUNS - 4)
        if signals != "KILL":
            assert "run the same command again" in first.output()
            assert "Traceback" not in first.output()
        wait_for(lambda: not first.family(), 10)
    resume(db)


@pytest.mark.ray
def test_two_drivers_share_a_sweep(db):
    """Faults 2 and 4: the store is polled throughout."""
    with driver(db) as first, driver(db) as second:
        wait_at_gate(db, drivers=2)
        Path("gate").touch()
        assert (first.wait(), second.wait()) == (0, 0)
    assert_each_run_was_done_once(db)
    assert len(rows(db, "SELECT DISTINCT driver FROM outcomes")) == 2


@pytest.mark.ray
def test_results_are_held_while_postgres_is_down_and_no_message_has_the_password(postgres):
    """Faults 20 and 23."""
    db = postgres.new_database()
    with driver(db) as first:
        wait_at_gate(db)
        postgres.stop()
        try:
            Path("gate").touch()
            wait_for(
                lambda: "trying again" in first.output() and "4" in Path("completed").read_text()
            )
            base = db.replace(f":{postgres.password}@", "@")
            spellings = db, f"{base}?password={postgres.password}", db.replace(":pw", ":a@pw")
            refusals = [command("status", "--db", url, expect=2).stderr for url in spellings]
        finally:
            postgres.start()
        assert first.wait() == 0
        said = first.output()
    assert_each_run_was_done_once(db)
    assert all("refused" in refusal for refusal in refusals)
    stored = [rows(db, f"SELECT * FROM {table}") for table in ("provenance", "sweeps", "drivers")]
    assert postgres.password not in f"{said}{refusals}{stored}"


def test_a_full_disk_stops_the_sweep_with_the_cause_and_loses_nothing_stored(shared_ray):
    """Fault 20."""
    with driver("x.db", env={"RUNNER_OUTAGE_SECONDS": "1"}) as first:
        wait_at_gate("x.db")
        psutil.Process(first.process.pid).rlimit(psutil.RLIMIT_FSIZE, (8192, 8192))
        assert first.wait() == 1
        assert "is the disk full?" in first.output()
    resume("x.db")


@pytest.mark.ray
def test_a_sweep_whose_ray_dies_says_so():
    with driver("x.db") as first:
        wait_at_gate("x.db")
        next(process for process in first.family() if process.name() == "raylet").kill()
        assert first.wait() == 1
        assert "raylet has died" in first.output()


@pytest.mark.ray
def test_a_run_uses_the_cpus_it_was_given():
    """Fault 15."""
    write(
        "threads.py",
        """
        def s(problem, run):
            import numba, threadpoolctl
            pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
            run.evaluate([max(pools), numba.config.NUMBA_NUM_THREADS])
        """,
    )
    env = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "16")
    command("sweep", "--problem=sphere", "--solver=threads.py:s", env=env)
    assert rows(None, "SELECT solution FROM solutions") == [{"solution": [1, 1]}]
