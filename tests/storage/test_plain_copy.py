"""A plain copy of a SQLite store's main file is sound, and lacks at most the last few seconds."""

import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

import runner
from runner.driver.finish import register
from runner.plan.plan import Plan
from storage import leases, writer
from storage.backends import sqlite, sqlite_log
from storage.records import Outcome
from storage.store import Store
from tests.support.processes import Background, wait_for
from tests.support.sweeps import count, spec

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows SQLite's readers")

STORES_TEN_RUNS = """
import time
from storage import leases, writer
from storage.records import Outcome
from storage.store import Store

with leases.join(Store("results.db"), 1) as driver:
    writer.write(driver, [Outcome(task.run, "done") for task in driver.lease(10)])
    print("stored", flush=True)
    while True:
        time.sleep(1)
        driver.heartbeat()
"""


def runs_in_a_copy():
    """Another process copies, since closing the file here would drop SQLite's locks."""
    subprocess.run(["cp", "results.db", "copy.db"], check=True)
    with closing(sqlite3.connect("copy.db")) as copy:
        assert copy.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        ended, queued, planned = (
            copy.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
            for table in ("outcomes", "queue", "runs")
        )
    assert ended + queued == planned > 0
    return ended


def finish(driver, runs, points=20):
    trace = [(step, 0.1, 1.0, 0.0) for step in range(points)]
    writer.write(driver, [Outcome(task.run, "done", trace=trace) for task in driver.lease(runs)])


def let_seconds_pass():
    os.utime("results.db", (0, time.time() - sqlite_log.INTERVAL_SECONDS))


def begin_reading():
    reader = sqlite3.connect("results.db")
    reader.execute("BEGIN")
    reader.execute("SELECT count(*) FROM outcomes").fetchall()
    return closing(reader)


@pytest.fixture
def store(monkeypatch):
    monkeypatch.setattr(sqlite, "PATIENCE_SECONDS", 0.02)
    with Store("results.db", create=True) as opened:
        register(opened, Plan(spec(seeds=500)))
        yield opened


def test_a_copy_keeps_up_with_the_driver_from_its_start_to_its_end(store):
    with leases.join(store, 1) as driver:
        assert runs_in_a_copy() == 0
        finish(driver, 10)
        let_seconds_pass()
        driver.heartbeat()
        assert runs_in_a_copy() == 10
        finish(driver, 10)
    assert runs_in_a_copy() == 20


@pytest.mark.slow
def test_readers_never_leave_the_file_half_written(store):
    with leases.join(store, 1) as driver:
        finish(driver, 100)
        for _ in range(2):
            with begin_reading():  # SQLite would fold the pages that no later commit has changed
                let_seconds_pass()
                finish(driver, 100, points=1500)  # over the 4 MB at which it would do so by itself
                driver.heartbeat()
                assert runs_in_a_copy() in (0, 100, 200)
        let_seconds_pass()
        driver.heartbeat()
        assert runs_in_a_copy() == 300


def test_a_driver_waits_for_a_short_read_but_not_again_and_again_for_a_long_one(store, monkeypatch):
    naps = []
    with leases.join(store, 1) as driver:
        with begin_reading() as reader:
            finish(driver, 10)
            let_seconds_pass()
            monkeypatch.setattr(sqlite, "PATIENCE_SECONDS", 10)
            monkeypatch.setattr(sqlite_log.time, "sleep", lambda _: reader.rollback())
            driver.heartbeat()
            monkeypatch.undo()
            monkeypatch.chdir(store.backend.path.parent)
            assert runs_in_a_copy() == 10
        monkeypatch.setattr(sqlite, "PATIENCE_SECONDS", 0.05)
        with begin_reading():
            finish(driver, 10)
            let_seconds_pass()
            driver.heartbeat()
            monkeypatch.setattr(sqlite_log.time, "sleep", naps.append)
            driver.heartbeat()
    assert naps == []


def test_a_reader_that_was_in_the_way_at_the_end_brings_the_file_up_to_date(store):
    with Store("results.db") as dashboard:
        with dashboard.transaction() as tx:
            tx.value("SELECT count(*) FROM outcomes")
            with leases.join(store, 1) as driver:
                finish(driver, 10)
            store.close()
            let_seconds_pass()
        assert runs_in_a_copy() == 10


def test_other_commands_leave_their_changes_in_the_file_while_a_dashboard_is_open(store):
    register(store, Plan(spec(name="other")))
    runner.cancel("other")
    runs_in_a_copy()
    with closing(sqlite3.connect("copy.db")) as copy:
        assert copy.execute("SELECT name FROM sweeps WHERE cancelled").fetchall() == [("other",)]


@pytest.mark.slow
def test_a_copy_made_after_the_driver_was_killed_has_its_results(store):
    with Background("-c", STORES_TEN_RUNS, program=sys.executable) as driver:
        wait_for(lambda: "stored" in driver.output())
        stored_at = os.stat("results.db-wal").st_mtime
        wait_for(lambda: os.stat("results.db").st_mtime > stored_at, seconds=10)
        time.sleep(0.3)  # not in the middle of a fold
    assert runs_in_a_copy() == count("results.db") == 10
