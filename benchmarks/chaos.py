"""Fifty random kills during one sweep on Postgres, then a comparison with an undisturbed sweep."""

import json
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import psutil

import runner
from benchmarks.jobs import job, value
from benchmarks.solvers import TRACE_POINTS
from tests.support.postgres import PostgresServer
from tests.support.processes import Background, wait_for
from tests.support.sweeps import count, values

KILLS = 50
RUNS = 4_000
VICTIMS = {"worker process": 3, "actor": 2, "driver": 2, "postgres": 2}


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


def disturbed(path, server, db):
    rng, kills = random.Random(0), Counter()
    with ExitStack() as stack:
        driver = None
        while kills.total() < KILLS:
            if driver is None:
                driver = stack.enter_context(Background("sweep", path, "--db", db))
            # Every kill lands on a sweep that is making progress.
            before = count(db)
            wait_for(lambda: count(db) > before or driver.process.poll() is not None)  # noqa: B023
            time.sleep(rng.uniform(0, 0.3))
            assert driver.process.poll() is None, driver.output()
            (victim,) = rng.choices(list(VICTIMS), list(VICTIMS.values()))
            if victim == "driver":
                driver.process.kill()
                driver = None
            elif victim == "postgres":
                server.stop()
                server.start()
            elif not kill_one(
                driver, "ray::Actor" if victim == "actor" else "-m runner.worker", rng
            ):
                continue
            kills[victim] += 1
            print(f"killed the {victim} at {before:,} runs", file=sys.stderr)
        print(f"kills: {dict(kills)}; {count(db):,} of {RUNS:,} runs were done by the last one")
        driver = driver or stack.enter_context(Background("sweep", path, "--db", db))
        assert driver.wait() == 0, driver.output()


def main():
    with tempfile.TemporaryDirectory() as folder, closing(PostgresServer()) as server:
        what = job("sleepy", RUNS)
        path, db, calm = Path(folder, "chaos.json"), server.new_database(), f"{folder}/calm.db"
        path.write_text(json.dumps(what))
        disturbed(path, server, db)
        runner.sweep(what, calm, workers=8, progress=False)
        whole = f"""SELECT count(*) FROM results JOIN solutions USING (run_id) WHERE run_id IN
            (SELECT run_id FROM traces GROUP BY run_id HAVING count(*) = {TRACE_POINTS})"""
        faults = {
            "lost": RUNS - count(db),
            "duplicated": value(db, "SELECT count(*) - count(DISTINCT seed) FROM results"),
            "partial": count(db) - value(db, whole),
            "views that differ from the undisturbed sweep's": sum(
                ours != theirs for ours, theirs in zip(values(db), values(calm), strict=True)
            ),
        }
    print(faults)
    sys.exit(any(faults.values()))


if __name__ == "__main__":
    main()
