"""Inflicts random faults on a sweep in each store, and compares the results with an undisturbed one.

It exits with status 1 if any run was lost, stored twice or stored in part.

Usage: python -m benchmarks.chaos [FAULTS]
"""

import json
import os
import random
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import psutil

import runner
from benchmarks.jobs import query_value, trivial_sweep
from benchmarks.solvers import TRACE_POINTS
from tests.support.postgres import PostgresServer
from tests.support.processes import Background, wait_for
from tests.support.sweeps import count, values

RUNS_AT_A_TIME = 1000
"""The sweep grows by so many runs whenever it is near its end, so that it outlasts the faults."""
# Brief suspensions land inside transactions. Long ones lose their runs to another driver.
FAULT_WEIGHTS = {
    "worker process": 12,
    "actor": 4,
    "driver": 1,
    "pause": 10,
    "long pause": 1,
    "postgres": 3,
}
LONG_PAUSE_SECONDS = 3
PATIENCE_SECONDS = 240


def kill_one(driver, marker, rng):
    """Kill a random process of the driver's with `marker` in its command. Return whether one died."""
    found = []
    for process in driver.family():
        with suppress(psutil.Error):
            if process.name() != "sh" and marker in " ".join(process.cmdline()):
                found.append(process)
    if not found:
        return False
    try:
        rng.choice(found).kill()
    except psutil.Error:
        return False
    return True


def suspend(driver, db, seconds):
    """Suspend the driver as Ctrl-Z does. After a long pause, let another command free its runs."""
    os.killpg(driver.process.pid, signal.SIGSTOP)
    time.sleep(seconds)
    if seconds >= LONG_PAUSE_SECONDS:
        with Background("status", "--db", db) as status, suppress(AssertionError):
            wait_for(lambda: status.process.poll() is not None, 5)  # SQLite may be locked
    os.killpg(driver.process.pid, signal.SIGCONT)


def inflict(fault, driver, db, server, rng):
    """Cause the named fault. Return False if there was no process for it to strike."""
    if fault == "worker process":
        return kill_one(driver, "-m runner.worker", rng)
    if fault == "actor":
        return kill_one(driver, "ray::Actor", rng)
    if fault == "driver":
        driver.process.kill()
    elif fault == "postgres":
        server.stop()
        server.start()
    elif fault == "pause":
        suspend(driver, db, rng.uniform(0.05, 0.4))
    else:
        suspend(driver, db, LONG_PAUSE_SECONDS)
    return True


def ended(db):
    """Return how many runs have ended. It is asked often, and the `results` view would be slow."""
    try:
        return query_value(db, "SELECT count(*) FROM outcomes")
    except runner.StoreError:  # there is no store yet
        return 0


def wait_for_progress(driver, db):
    """Wait until one more run has ended. If none does, fail with what the driver has printed."""
    before = ended(db)
    deadline = time.monotonic() + PATIENCE_SECONDS
    while ended(db) <= before:
        assert driver.process.poll() is None and time.monotonic() < deadline, driver.output()
        time.sleep(0.1)


def sweep_of(runs):
    """Return the sweep with so many runs. Its long ones take a checkpoint ten times a second."""
    return trivial_sweep("sleepy", runs) | {"resources": {"checkpoint": 0.1}}


def run_with_faults(path, db, server, total):
    """Run a sweep through `total` faults and then to its end, and return its number of runs.

    It is written to the file `path`. `server` is None for SQLite.
    """
    runs = 0
    rng = random.Random(0)
    faults = Counter()
    weights = dict(FAULT_WEIGHTS)
    if not server:
        del weights["postgres"]
    with ExitStack() as stack:
        driver = None
        while faults.total() < total:
            if ended(db) > runs - RUNS_AT_A_TIME // 4:
                runs += RUNS_AT_A_TIME
                path.write_text(json.dumps(sweep_of(runs)))
                if driver is not None:  # a new one must read the file
                    inflict("driver", driver, db, server, rng)
                    faults["driver"] += 1
                    driver = None
            if driver is None:
                driver = stack.enter_context(Background("sweep", path, "--db", db))
            wait_for_progress(driver, db)  # so that every fault lands on a sweep at work
            time.sleep(rng.uniform(0, 0.2))
            assert driver.process.poll() is None, driver.output()
            (fault,) = rng.choices(list(weights), list(weights.values()))
            if inflict(fault, driver, db, server, rng):
                faults[fault] += 1
                if faults.total() % 100 == 0:
                    print(f"{path.stem}: {faults.total()} faults so far", flush=True)
            if fault == "driver":
                driver = None
        print(f"{dict(faults)}; {count(db):,} runs were done by the last fault", flush=True)

        second_driver = stack.enter_context(Background("sweep", path, "--workers=8", "--db", db))
        if driver is not None:
            assert driver.wait() in (0, 1), driver.output()
        assert second_driver.wait() in (0, 1), second_driver.output()

        # A run that is killed three times is taken for the cause, and fails.
        given_up = query_value(db, "SELECT count(*) FROM results WHERE error LIKE '%3 attempts%'")
        assert count(db) + given_up == query_value(db, "SELECT count(*) FROM results")
        print(f"{given_up} run(s) were killed three times, and are now retried", flush=True)
        retry = stack.enter_context(Background("sweep", path, "--retry-failed", "--db", db))
        assert retry.wait() == 0, retry.output()
    return runs


def damage(db, calm_db, runs):
    """Count each kind of harm in the store `db`, which should equal the undisturbed `calm_db`."""
    complete = f"""SELECT count(*) FROM results JOIN solutions USING (run_id) WHERE run_id IN
        (SELECT run_id FROM traces GROUP BY run_id HAVING count(*) = {TRACE_POINTS})"""
    views = zip(values(db), values(calm_db), strict=True)
    return {
        "lost": runs - count(db),
        "doubled": query_value(db, "SELECT count(*) - count(DISTINCT seed) FROM results"),
        "partial": count(db) - query_value(db, complete),
        "checkpoints left": query_value(db, "SELECT count(*) FROM checkpoints"),
        "views that differ": sum(disturbed != calm for disturbed, calm in views),
    }


def main(faults=1000):
    """Share so many faults between Postgres and SQLite, whose sweeps run at the same time."""
    each = int(faults) // 2
    with tempfile.TemporaryDirectory() as folder, closing(PostgresServer()) as server:
        stores = {"Postgres": (server.new_database(), server), "SQLite": (f"{folder}/x.db", None)}
        with ThreadPoolExecutor() as pool:
            sizes = {
                name: pool.submit(run_with_faults, Path(folder, f"{name}.json"), *store, each)
                for name, store in stores.items()
            }
            for future in as_completed(sizes.values()):
                if error := future.exception():  # show it now, as the other may take long
                    traceback.print_exception(error)
        calm_db = f"{folder}/calm.db"
        harms = []
        for name in sorted(stores, key=lambda name: sizes[name].result()):
            db, runs = stores[name][0], sizes[name].result()
            runner.sweep(sweep_of(runs), calm_db, workers=8, progress=False)
            harms.append(damage(db, calm_db, runs))
            resumed = query_value(db, "SELECT count(*) FROM results WHERE resumed > 0")
            print(f"{name}: {runs:,} runs, {resumed} resumed from a checkpoint; {harms[-1]}")
    if any(any(harm.values()) for harm in harms):
        sys.exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
