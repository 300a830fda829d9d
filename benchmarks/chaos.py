"""Random faults during sweeps on both stores, then a comparison with an undisturbed sweep."""

import json
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import psutil

import runner
from benchmarks.jobs import job, value
from benchmarks.solvers import TRACE_POINTS
from tests.support.postgres import PostgresServer
from tests.support.processes import Background, wait_for
from tests.support.sweeps import count, values

RUNS_A_FAULT = 80
# Brief suspensions land inside transactions. Long ones lose their runs to another driver.
FAULTS = {
    "worker process": 12,
    "actor": 4,
    "driver": 1,
    "pause": 10,
    "long pause": 1,
    "postgres": 3,
}


def kill_one(driver, marker, rng):
    found = []
    for process in driver.family():
        with suppress(psutil.Error):
            if process.name() != "sh" and marker in " ".join(process.cmdline()):
                found.append(process)
    with suppress(psutil.Error, IndexError):
        rng.choice(found).kill()
        return True
    return False


def suspend(driver, db, seconds):
    """As Ctrl-Z does. After a few seconds, any other command frees its runs."""
    os.killpg(driver.process.pid, signal.SIGSTOP)
    time.sleep(seconds)
    if seconds > 1:
        with Background("status", "--db", db) as reaper, suppress(AssertionError):
            wait_for(lambda: reaper.process.poll() is not None, 5)  # SQLite may be locked
    os.killpg(driver.process.pid, signal.SIGCONT)


def disturbed(path, db, server, total):
    rng, faults = random.Random(0), Counter()
    weights = {fault: weight for fault, weight in FAULTS.items() if server or fault != "postgres"}
    with ExitStack() as stack:
        driver = None
        while faults.total() < total:
            driver = driver or stack.enter_context(Background("sweep", path, "--db", db))
            # Every fault lands on a sweep that is making progress.
            before = count(db)
            wait_for(lambda: count(db) > before or driver.process.poll() is not None)  # noqa: B023
            time.sleep(rng.uniform(0, 0.2))
            assert driver.process.poll() is None, driver.output()
            (fault,) = rng.choices(list(weights), list(weights.values()))
            if fault == "driver":
                driver.process.kill()
                driver = None
            elif fault == "postgres":
                server.stop()
                server.start()
            elif "pause" in fault:
                suspend(driver, db, rng.uniform(0.05, 0.4) if fault == "pause" else 3)
            elif not kill_one(
                driver, "ray::Actor" if fault == "actor" else "-m runner.worker", rng
            ):
                continue
            faults[fault] += 1
        print(f"{dict(faults)}; {count(db):,} runs were done by the last fault", flush=True)
        finishing = stack.enter_context(Background("sweep", path, "--workers=8", "--db", db))
        for one in filter(None, (driver, finishing)):
            assert one.wait() in (0, 1), one.output()
        # A run that is killed three times is taken for the cause, and fails.
        given_up = value(db, "SELECT count(*) FROM results WHERE error LIKE '%3 attempts%'")
        assert count(db) + given_up == value(db, "SELECT count(*) FROM results")
        print(f"{given_up} run(s) were killed three times, and are now retried", flush=True)
        last = stack.enter_context(Background("sweep", path, "--retry-failed", "--db", db))
        assert last.wait() == 0, last.output()


def damage(db, calm, runs):
    whole = f"""SELECT count(*) FROM results JOIN solutions USING (run_id) WHERE run_id IN
        (SELECT run_id FROM traces GROUP BY run_id HAVING count(*) = {TRACE_POINTS})"""
    return {
        "lost": runs - count(db),
        "doubled": value(db, "SELECT count(*) - count(DISTINCT seed) FROM results"),
        "partial": count(db) - value(db, whole),
        "views that differ": sum(a != b for a, b in zip(values(db), values(calm), strict=True)),
    }


def main(faults=300):
    each = int(faults) // 2
    with tempfile.TemporaryDirectory() as folder, closing(PostgresServer()) as server:
        what, path = job("sleepy", RUNS_A_FAULT * each), Path(folder, "chaos.json")
        path.write_text(json.dumps(what))
        stores = {server.new_database(): server, f"{folder}/x.db": None}
        with ThreadPoolExecutor() as both:
            list(both.map(lambda db: disturbed(path, db, stores[db], each), stores))
        runner.sweep(what, calm := f"{folder}/calm.db", workers=8, progress=False)
        found = [damage(db, calm, what["seeds"]) for db in stores]
    print("Postgres:", found[0], "SQLite:", found[1])
    sys.exit(any(number for one in found for number in one.values()))


if __name__ == "__main__":
    main(*sys.argv[1:])
