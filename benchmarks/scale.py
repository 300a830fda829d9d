"""A million tiny runs through the command: rate over time, driver memory, resume and status."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import psutil

import runner
from benchmarks.jobs import job, value
from tests.support.postgres import PostgresServer
from tests.support.processes import RUNNER, command


def seconds(*arguments):
    began = time.perf_counter()
    command(*arguments)
    return time.perf_counter() - began


def measure(name, path, db, runs):
    began, peak, cpu = time.time(), 0, 0.0
    driver = psutil.Popen([RUNNER, "sweep", path, "--db", db], stderr=subprocess.DEVNULL)
    while driver.poll() is None:
        with suppress(psutil.Error):
            peak, cpu = max(peak, driver.memory_info().rss), sum(driver.cpu_times()[:2])
        time.sleep(0.2)
    total = time.time() - began
    assert value(db, "SELECT count(*) FROM outcomes WHERE status = 'done'") == runs
    with runner.open_results(db) as results:
        ends = results.query("SELECT finished_at FROM outcomes ORDER BY 1").finished_at.to_numpy()
    tenth = runs // 10
    first, last = tenth / (ends[tenth] - ends[0]), tenth / (ends[-1] - ends[-1 - tenth])
    rate = runs / (ends[-1] - ends[0])
    print(
        f"{name}: {rate:,.0f} runs/s; first tenth {first:,.0f}, last {last:,.0f} ({last / first:.0%}); "
        f"{total:.0f} s in all; driver {peak / 1e6:.0f} MB and {cpu / runs * 1e6:.0f} us of CPU a run; "
        f"resume {seconds('sweep', path, '--db', db):.1f} s; status {seconds('status', '--db', db):.1f} s"
    )
    return rate


def main(runs=1_000_000):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scale.json")
        path.write_text(json.dumps(job("tiny", int(runs))))
        sqlite = measure("SQLite", path, f"{folder}/scale.db", int(runs))
        with closing(PostgresServer()) as server:
            postgres = measure("Postgres", path, server.new_database(), int(runs))
    print(f"Postgres runs at {postgres / sqlite:.0%} of SQLite's rate")


if __name__ == "__main__":
    main(*sys.argv[1:])
