"""One suite for both databases."""

import math
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory

from runner.plan.plan import Plan
from storage import leases, migrations, queries, removal, sweeps, writer
from storage.errors import StoreError
from storage.records import LiveTrace, Outcome, to_json
from storage.store import Store
from tests.support.postgres import connect
from tests.support.sweeps import rows, spec, write


@pytest.fixture
def store(db):
    with Store(db, create=True) as opened:
        yield opened


def register(store, *arguments, **options):
    plan = Plan(spec(*arguments, **options))
    return sweeps.register(store, plan.record, plan.contents())


def done(task, objective=1.0, **fields):
    point = (1, 0.1, objective, 0.0)
    return Outcome(task.run, "done", None, objective, 0.0, solution="[0]", trace=[point], **fields)


def test_the_listed_versions_are_the_migrations():
    scripts = ScriptDirectory(str(Path(migrations.__file__).parent)).walk_revisions()
    assert [script.revision for script in scripts] == list(reversed(migrations.VERSIONS))


@pytest.mark.slow
def test_processes_that_open_one_new_store_at_once_all_succeed(db):
    """Fault 1."""
    code = (
        "import sys, alembic.command, psycopg; from storage.store import Store\n"
        "print(flush=True); input(); Store(sys.argv[1], create=True).close()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    openers = [subprocess.Popen([sys.executable, "-c", code, db], **pipes) for _ in range(5)]
    for opener in openers:
        opener.stdout.readline()
    for opener in openers:
        opener.stdin.write(b"\n")
        opener.stdin.flush()
    assert [opener.wait() for opener in openers] == [0] * 5
    assert rows(db) == []


def test_drivers_lease_different_runs_and_leaving_frees_them(store):
    sweep = register(store, seeds=5)
    register(store, seeds=[7], name="other")
    with leases.join(store, sweep) as first:
        with leases.join(store, sweep) as second:
            assert [task.seed for task in second.lease(2)] == [0, 1]
            leases.reap(store)
            assert [task.seed for task in first.lease(9)] == [2, 3, 4]
        assert [task.seed for task in first.lease(9)] == [0, 1]


def test_the_first_outcome_of_a_run_is_the_only_one(store, db):
    with leases.join(store, register(store)) as driver:
        (task,) = driver.lease(1)
        writer.write(driver, [done(task, 1.0)])
        writer.write(driver, [done(task, 2.0)])
    assert (
        rows(db, "SELECT objective FROM results UNION ALL SELECT objective FROM traces")
        == [{"objective": 1.0}] * 2
    )


def test_a_write_that_fails_part_way_leaves_nothing(store, db):
    with leases.join(store, register(store)) as driver:
        (task,) = driver.lease(1)
        with pytest.raises(StoreError):
            writer.write(driver, [done(task)._replace(trace=[(1, 0.1, None, 0.0)])])
    assert (rows(db)[0]["status"], rows(db, "SELECT * FROM solutions")) == ("pending", [])


def test_a_live_trace_shows_while_running_and_goes_with_its_driver(store, db):
    sweep = register(store, seeds=2)
    with leases.join(store, sweep) as driver:
        tasks = driver.lease(2)
        writer.write(driver, [], [LiveTrace(task.run, 0, [(1, 0.1, 9.0, 0.0)]) for task in tasks])
        assert [run["objective"] for run in queries.running(store, sweep)] == [9, 9]
        writer.write(driver, [done(tasks[0])])
        assert [row["status"] for row in rows(db)] == ["done", "running"]
    assert [row["status"] for row in rows(db)] == ["done", "pending"]
    assert rows(db, "SELECT objective FROM trace_points") == [{"objective": 1}]


def test_a_live_trace_may_be_sent_twice_begin_again_or_be_withdrawn(store, db):
    def shown_after(*updates):
        live = [
            LiveTrace(task.run, step, values and [(1, 0.1, value, 0.0) for value in values])
            for step, values in updates
        ]
        writer.write(driver, [], live)
        sql = "SELECT objective FROM trace_points ORDER BY step"
        return [row["objective"] for row in rows(db, sql)]

    with leases.join(store, register(store)) as driver:
        (task,) = driver.lease(1)
        assert shown_after((0, [9.0]), (1, [8.0])) == [9, 8]
        assert shown_after((1, [8.0]), (2, [7.0])) == [9, 8, 7]
        assert shown_after((3, [6.0]), (0, None), (0, [5.0])) == [5]
        assert shown_after((0, None)) == []
        assert rows(db)[0]["status"] == "pending"


def test_a_driver_elsewhere_keeps_its_runs_on_a_shared_file_until_it_is_long_silent():
    with Store("shared.db", create=True) as store:
        store.share_between_machines()
        with leases.join(store, register(store)) as driver:
            with store.transaction(write=True) as tx:
                tx.execute(
                    "INSERT INTO drivers VALUES (7, 1, 'node', 1, '', NULL, NOW, NOW - 100, NULL)"
                )
                tx.execute("UPDATE queue SET driver = 7")
            leases.reap(store)
            assert driver.lease(1) == []
            with store.transaction(write=True) as tx:
                tx.execute("UPDATE drivers SET heartbeat = NOW - 130 WHERE id = 7")
            leases.reap(store)
            assert len(driver.lease(1)) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sense", "known", "objective", "gap", "flagged"),
    [
        ("min", 200, 210.0, 0.05, False),
        ("min", -200, -190.0, 0.05, False),
        ("max", 200, 190.0, 0.05, False),
        ("min", 0, 0.25, 0.25, False),
        ("max", 200, 210.0, -0.05, True),
        ("min", 1e-3, 1.7e308, math.inf, False),
    ],
)
def test_gap_and_flag(store, db, sense, known, objective, gap, flagged):
    write("f.py", "def f(x): return 0")
    write("known.csv", f"name,value,status\nf.py:f,{known:e},optimal")
    problem = {"kind": "f.py:f", "bounds": [[0, 1]], "sense": sense, "best_known": "known.csv"}
    with leases.join(store, register(store, problem=problem)) as driver:
        writer.write(driver, [done(driver.lease(1)[0], objective)])
    (row,) = rows(db)
    assert (row["gap"], bool(row["flag"])) == (pytest.approx(gap), flagged)


def test_a_page_of_results_has_the_best_feasible_runs_first_and_heeds_filters(store):
    with leases.join(store, register(store, seeds=4)) as driver:
        infeasible, worse, best, _ = driver.lease(4)
        outcomes = [done(infeasible, 0.0)._replace(violation=1.0), done(worse, 2.0), done(best)]
        writer.write(driver, outcomes)

    def seeds(offset, limit, **filters):
        page = queries.page_of_results(store, "test", filters, offset, limit)
        return [row["seed"] for row in page]

    assert seeds(0, 9) == [2, 1, 0, 3]
    assert seeds(1, 2) == [1, 0]
    assert seeds(0, 9, status="pending", label="", page="2") == [3]


def test_retrying_discards_all_that_a_failed_run_left_and_nothing_of_the_others(store, db):
    sweep = register(store, seeds=2)
    with leases.join(store, sweep) as driver:
        good, bad = (done(task, files={"log": b"\0\xff"}) for task in driver.lease(2))
        writer.write(driver, [good, bad._replace(status="timeout")])
    sweeps.requeue_failed(store, sweep)
    kept = [queries.kept_files(store, row["run_id"]) for row in rows(db)]
    assert kept == [{"log": b"\0\xff"}, {}]
    assert (leases.unfinished(store, sweep), len(rows(db, "SELECT * FROM solutions"))) == (1, 1)


def test_a_large_float_in_json_comes_back_as_the_same_float(store, db):
    info = {"large": 1e23, "text": "1e+23"}
    with leases.join(store, register(store)) as driver:
        writer.write(driver, [done(driver.lease(1)[0], info=to_json(info))])
    assert rows(db)[0]["info"] == info


def test_a_store_is_not_compacted_under_a_driver(store):
    with leases.join(store, register(store)):
        assert not removal.compact(store)
    assert removal.compact(store)


def test_dropped_runs_leave_the_sweep_and_come_back_done(store, db):
    with leases.join(store, register(store, seeds=2)) as driver:
        writer.write(driver, [done(task) for task in driver.lease(2)])
    register(store, seeds=1)
    assert (len(rows(db)), len(rows(db, "SELECT * FROM solutions"))) == (1, 2)
    assert leases.unfinished(store, register(store, seeds=3, name="wider")) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM runs",
        "DROP VIEW results",
        "COMMIT; DELETE FROM runs",
        "WITH gone AS (SELECT 1) DELETE FROM runs",
        "PRAGMA query_only = OFF",
        "VACUUM INTO 'copy.db'",
    ],
)
def test_a_query_cannot_write(store, db, sql):
    register(store)
    with pytest.raises(StoreError):
        queries.users_query(store, sql)
    assert (len(rows(db)), Path("copy.db").exists()) == (1, False)


def test_a_query_reads_the_same_on_both(store, db):
    register(store, "snr", noise_samples=7)
    sql = """SELECT params->>'mu_max' AS a, '100% :x' AS a, avg(seed) AS mean FROM results
        WHERE CAST(params->>'noise_samples' AS integer) = 7 GROUP BY params"""
    assert rows(db, sql) == [{"a": None, "a_2": "100% :x", "mean": 0}]


def test_someone_elses_database_is_left_alone(db):
    """Fault 24."""
    with closing(connect(db)) as theirs:
        theirs.execute("CREATE TABLE alembic_version (version_num text)")
        theirs.commit()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(StoreError, match="not a solver-runner store"):
        Store(db, create=True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_newer_schema_is_refused(store, db):
    """Fault 24."""
    with store.transaction(write=True) as tx:
        tx.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StoreError, match="newer solver-runner"):
        Store(db, create=True)


def test_reading_creates_nothing(db):
    """Fault 24."""
    for _ in range(2):
        with pytest.raises(StoreError, match="Run a sweep first"):
            Store(db)
    assert not list(Path().iterdir())


def test_a_file_that_is_no_database_is_left_alone():
    path = write("notes.db", "these are my notes, " * 20)
    with pytest.raises(StoreError, match="not a database"):
        Store(path, create=True)
    assert path.read_text() == "these are my notes, " * 20


def test_sqlite_is_in_wal_mode():
    Store("odd ?#% name.db", create=True).close()
    with closing(sqlite3.connect("odd ?#% name.db")) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)
