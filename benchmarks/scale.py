"""Runs a million tiny runs through the `runner` command, on SQLite and then on Postgres.

It prints whether the rate holds up, the driver's memory and CPU time, and how long it takes to
resume the finished sweep and to show its status.

Usage: python -m benchmarks.scale [RUNS]
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import psutil

import runner
from benchmarks.jobs import query_value, trivial_sweep
from tests.support.postgres import PostgresServer
from tests.support.processes import RUNNER, command


def command_seconds(*arguments):
    """Return how long the `runner` command takes with these arguments."""
    began = time.perf_counter()
    command(*arguments)
    return time.perf_counter() - began


def watch_sweep(path, db):
    """Run the sweep file, and return the driver's peak memory in bytes and its CPU seconds."""
    peak_memory = 0
    cpu_seconds = 0.0
    driver = psutil.Popen([RUNNER, "sweep", path, "--db", db], stderr=subprocess.DEVNULL)
    while driver.poll() is None:
        with suppress(psutil.Error):  # it may have just ended
            peak_memory = max(peak_memory, driver.memory_info().rss)
            times = driver.cpu_times()
            cpu_seconds = times.user + times.system
        time.sleep(0.2)
    return peak_memory, cpu_seconds


def measure(store_name, path, db, runs):
    """Run the sweep file of so many runs into `db`, print the figures, and return runs a second."""
    began = time.time()
    peak_memory, cpu_seconds = watch_sweep(path, db)
    total_seconds = time.time() - began
    assert query_value(db, "SELECT count(*) FROM outcomes WHERE status = 'done'") == runs

    with runner.open_results(db) as results:
        ends = results.query("SELECT finished_at FROM outcomes ORDER BY 1").finished_at.to_numpy()
    tenth = runs // 10
    rate = runs / (ends[-1] - ends[0])
    first_rate = tenth / (ends[tenth] - ends[0])
    last_rate = tenth / (ends[-1] - ends[-1 - tenth])
    resume_seconds = command_seconds("sweep", path, "--db", db)
    status_seconds = command_seconds("status", "--db", db)
    print(
        f"{store_name}: {rate:,.0f} runs/s; first tenth {first_rate:,.0f}, "
        f"last {last_rate:,.0f} ({last_rate / first_rate:.0%}); {total_seconds:.0f} s in all; "
        f"driver {peak_memory / 1e6:.0f} MB and {cpu_seconds / runs * 1e6:.0f} us of CPU a run; "
        f"resume {resume_seconds:.1f} s; status {status_seconds:.1f} s"
    )
    return rate


def main(runs=1_000_000):
    """Measure a sweep of so many runs on both stores."""
    runs = int(runs)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scale.json")
        path.write_text(json.dumps(trivial_sweep("tiny", runs)))
        sqlite = measure("SQLite", path, f"{folder}/scale.db", runs)
        with closing(PostgresServer()) as server:
            postgres = measure("Postgres", path, server.new_database(), runs)
    print(f"Postgres runs at {postgres / sqlite:.0%} of SQLite's rate")


if __name__ == "__main__":
    main(*sys.argv[1:])
