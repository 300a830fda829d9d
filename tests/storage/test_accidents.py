"""A store survives suspended drivers, other users, odd values, removal and network disks."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

import runner
from runner.analysis.dashboard.access import Access
from runner.analysis.dashboard.app import Dashboard
from runner.driver.finish import register
from runner.plan.plan import Plan
from storage import leases, writer
from storage.errors import SweepGone
from storage.records import Outcome
from storage.store import Store
from tests.support import unprivileged
from tests.support.made_up import made_up
from tests.support.postgres import connect
from tests.support.processes import Background, command, wait_for
from tests.support.sweeps import ROOT, count, rows, spec

needs_root = pytest.mark.skipif(
    not unprivileged.is_possible(), reason="acting as others needs root"
)
HOLDS_A_RUN = """
import sys, time
from storage import leases
from storage.store import Store

with leases.join(store := Store(sys.argv[1]), 1) as driver:
    driver.lease(1)
    if "://" in sys.argv[1]:  # in the middle of a transaction, too
        held = store.transaction(write=True)
        held.__enter__().execute("UPDATE queue SET running = true")
    print("holding", flush=True)
    time.sleep(600)
"""


def one(*_):
    return [(1, 1)]


def test_a_late_driver_cannot_file_its_results_under_a_new_sweep(db):
    with Store(db, create=True) as store:
        with leases.join(store, register(store, Plan(spec(name="old")))["id"]) as late:
            (task,) = late.lease(1)
            leases.reap(store, (os.uname().nodename, os.getpid()))
            runner.delete("old", db)
            new = register(store, Plan(spec(name="new", problem={"kind": "rastrigin"})))
            with pytest.raises(SweepGone):
                writer.write(late, [Outcome(task.run, "done", objective=1.0, violation=0.0)])
        # Nor would a driver that is still known, as ids are not used again.
        with leases.join(store, new["id"]) as known:
            writer.write(known, [Outcome(task.run, "done", objective=1.0, violation=0.0)])
    assert count(db) == 0


def test_a_suspended_driver_holds_up_neither_a_sweep_nor_cancel_nor_delete(db, shared_ray):
    with Store(db, create=True) as store:
        register(store, Plan(spec()))
    with Background("-c", HOLDS_A_RUN, db, program=sys.executable) as other:
        wait_for(lambda: "holding" in other.output())
        assert not runner.cancel("test", db, wait=0)
        with pytest.raises(runner.StoreError, match=f"running, in process {other.process.pid} on"):
            runner.delete("test", db)
        other.process.send_signal(signal.SIGSTOP)
        assert runner.sweep(spec(), db).done == 1
        assert runner.cancel("test", db, wait=0)
        assert runner.delete("test", db)["runs"] == 1


def test_a_result_that_cannot_be_stored_fails_by_itself(db, shared_ray):
    def spends(problem, run):
        run.spend(2**64 * (run.seed == 3))
        run.evaluate(problem.lower)

    report = runner.sweep(spec(spends, seeds=8, budget={}), db, workers=1)
    assert (report.done, report.failed) == (7, 1)
    assert "cannot be stored" in rows(db)[3]["error"]


@pytest.mark.slow
@needs_root
@pytest.mark.parametrize("mode", [0o555, 0o777])
@pytest.mark.parametrize("state", ["closed", "open", "released"])
def test_a_colleague_reads_the_store_and_leaves_nothing_behind(mode, state):
    Path("theirs").mkdir()
    if state == "released":
        shutil.copy(ROOT / "tests/releases/v0_1/store.sqlite", "theirs/results.db")
    else:
        made_up("theirs/results.db", one)
    os.chmod("theirs/results.db", mode & 0o666)
    os.chmod("theirs", mode)
    os.chmod(".", 0o755)
    with closing(sqlite3.connect("theirs/results.db")) as owner:
        if state == "open":
            owner.execute("SELECT * FROM sweeps").fetchall()
        before = {path: path.stat().st_uid for path in Path("theirs").iterdir()}
        sql = "SELECT count(solved) > 0 AS some FROM results"
        for arguments, said in ((["status"], "pending"), (["query", sql], "1")):
            assert (
                said
                in command(
                    *arguments, "--db=theirs/results.db", prefix=unprivileged.as_user()
                ).stdout
            )
        assert {path: path.stat().st_uid for path in Path("theirs").iterdir()} == before


def test_the_dashboard_follows_a_store_that_is_removed_and_made_again():
    made_up("results.db", one, name="first")
    client = Dashboard("results.db", Access("127.0.0.1", None, ())).app.test_client()
    assert "first" in client.get("/").text
    os.remove("results.db")
    made_up("results.db", one, name="second")
    assert "second" in client.get("/").text and "first" not in client.get("/").text
    os.remove("results.db")
    assert "second" not in client.get("/").text


def test_on_a_network_file_system_there_is_no_write_ahead_log(shared_ray):
    with tempfile.TemporaryDirectory() as disk:
        Path("mount").mkdir()
        if not shutil.which("bindfs") or subprocess.run(["bindfs", disk, "mount"]).returncode:
            pytest.skip("bindfs cannot mount a FUSE file system here")
        try:
            made_up(f"{disk}/results.db", one)
            sweep = threading.Thread(
                target=runner.sweep, args=(spec(seeds=3000), "mount/results.db")
            )
            sweep.start()
            wait_for(lambda: count("mount/results.db") > 2)
            while sweep.is_alive():
                assert not list(Path(disk).glob("*-[ws]??"))
                assert "test" in command("status", "--db=mount/results.db").stdout
            assert count("mount/results.db") == 3002
        finally:
            subprocess.run(["fusermount", "-uz", "mount"], check=True)
        assert rows(f"{disk}/results.db", "PRAGMA integrity_check") == [{"integrity_check": "ok"}]
        assert (
            Path(disk, "results.db").read_bytes()[18] == 1
        )  # the file format of a rollback journal


@pytest.mark.slow
def test_a_postgres_query_is_only_ever_a_query(postgres):
    db = made_up(postgres.new_database(), one)
    for sql in (
        "COPY (SELECT 1) TO PROGRAM 'true'",
        "/* /* */ SELECT */ COPY (SELECT 1) TO PROGRAM 'true'",
        "DO $$ BEGIN END $$",
        "SELECT pg_read_file('PG_VERSION')",
    ):
        with pytest.raises(runner.StoreError, match=r"read-only|syntax|permission denied"):
            rows(db, sql)
    assert rows(db, "-- fine\nSELECT count(*) AS n FROM results;") == [{"n": 2}]
    assert rows(db, "EXPLAIN SELECT 1")


@pytest.mark.slow
def test_a_role_with_just_the_views_and_a_store_in_its_own_schema(postgres):
    plain = postgres.new_database()
    with connect(plain) as admin:
        admin.execute("CREATE TABLE someone_elses (x int)")
    db = made_up(f"{plain}?schema=Our%20lab", one)
    with connect(plain) as admin:
        admin.execute(
            f"""CREATE ROLE viewer LOGIN PASSWORD '{postgres.password}';
            GRANT USAGE ON SCHEMA "Our lab" TO viewer; GRANT SELECT ON "Our lab".results TO viewer"""
        )
    viewer = db.replace("//runner:", "//viewer:")
    assert count(viewer) == count(db) == 2
    assert "just the views" in command("summary", "--db", viewer, expect=2).stderr


@pytest.mark.slow
def test_composes_role_is_no_superuser(postgres):
    with psycopg.connect(postgres.new_database(), autocommit=True) as admin:
        admin.execute(f"CREATE ROLE founder SUPERUSER LOGIN PASSWORD '{postgres.password}'")
    script = (ROOT / "docs/deploy/postgres-init.sql").read_text().replace("runner", "lab")
    postgres.psql(script, user="founder")
    db = made_up(postgres.url("lab").replace("//runner:", "//lab:"), one)
    assert rows(db, "SHOW is_superuser") == [{"is_superuser": "off"}]


def test_a_read_only_spell_is_waited_out(postgres, shared_ray, caplog):
    db = postgres.new_database()
    go = Path("go").absolute()

    def gated(problem, run):
        while not go.exists():
            time.sleep(0.05)
        run.evaluate(problem.lower)

    sweep = threading.Thread(target=runner.sweep, args=(spec(gated, seeds=3), db))
    sweep.start()
    wait_for(lambda: count(db, "status = 'running'"))
    with psycopg.connect(postgres.url("postgres"), autocommit=True) as admin:
        name = db.rpartition("/")[2]
        admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        admin.execute(
            f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'"
        )
        Path("go").touch()
        wait_for(lambda: "Holding results" in caplog.text)
        sweep.join(2)
        admin.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")
    sweep.join()
    assert count(db) == 3
