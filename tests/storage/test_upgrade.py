"""A store is upgraded only when no older driver lives, and on Postgres it stays whole and shared."""

import fcntl
import os
import secrets
import shutil
import socket
import sqlite3
import tempfile
import threading
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import psycopg
import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import NullPool, create_engine, inspect

import runner
from storage import leases, migrations, upgrade
from storage.backends.sqlite import SQLite
from storage.errors import StoreError
from storage.store import Store
from tests.support.made_up import made_up
from tests.support.postgres import connect
from tests.support.processes import wait_for
from tests.support.sweeps import ROOT, count, rows, spec

NEWEST = migrations.NEWEST_VERSION
REFUSED_BY_THE_DATABASE = (sqlite3.IntegrityError, psycopg.errors.RaiseException)


def sql(db, statement):
    """Runs it as a plain client would, which upgrades nothing."""
    with closing(connect(db)) as client:
        cursor = client.execute(statement)
        found = cursor.fetchall() if cursor.description else None
        client.commit()
    return found


def version(db):
    return sql(db, "SELECT version_num FROM alembic_version")[0][0]


def install(db, release="v0_1"):
    folder = ROOT / "tests/releases" / release
    if "://" in db:
        sql(db, (folder / "store.sql").read_text())
    else:
        shutil.copy(folder / "store.sqlite", db)
    return db


def one(*_):
    return [(1, 1)]


class OldDriver:
    """Does in the store what a driver of either release does, for the sweep 'unfinished'."""

    def __init__(self, db, host=None, pid=None):
        self.db, self.id = db, secrets.randbits(62)
        self.host, self.pid = host or socket.gethostname(), pid or os.getpid()

    def __enter__(self):
        self.take_lock()
        self.join()
        return self

    def __exit__(self, *_):
        self.lose_lock()

    def take_lock(self):
        if "://" in self.db:
            self._lock = psycopg.connect(self.db, autocommit=True)
            self._lock.execute(f"SELECT pg_advisory_lock_shared({self.id})")
        else:
            self._lock = Path(f"{self.db}-driver-{self.id:x}").open("w")  # noqa: SIM115
            fcntl.flock(self._lock, fcntl.LOCK_EX)

    def lose_lock(self):
        """As when it is killed: its row stays."""
        if "://" in self.db and not self._lock.closed:
            self._lock.execute("SELECT pg_advisory_unlock_all()")
        self._lock.close()

    def join(self):
        sql(
            self.db,
            f"""INSERT INTO drivers SELECT {self.id}, id, '{self.host}', {self.pid}, spec, git_commit,
            {time.time()}, {time.time()}, NULL FROM sweeps WHERE name = 'unfinished'""",
        )

    def set(self, columns):
        sql(self.db, f"UPDATE drivers SET {columns} WHERE id = {self.id}")

    def stop_when_cancelled(self):
        wait_for(lambda: sql(self.db, "SELECT 1 FROM sweeps WHERE cancelled"), seconds=10)
        self.set(f"stopped_at = {time.time()}")
        self.lose_lock()


@pytest.fixture
def old(db):
    return install(db)


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(upgrade, "_RECONNECT_SECONDS", 0)


def test_the_listed_tables_and_views_are_those_of_a_new_store():
    with Store("new.db", create=True) as store:
        found = inspect(store.backend.engine)
        assert sorted(found.get_table_names()) == sorted(migrations.TABLES)
        assert sorted(found.get_view_names()) == sorted(migrations.VIEWS)


@pytest.mark.slow
@pytest.mark.parametrize(("release", "schema"), [("v0_1", "0001"), ("v0_2", "0002")])
def test_a_live_older_driver_puts_off_the_upgrade_until_it_is_killed(db, release, schema):
    install(db, release)
    said = f"process {os.getpid()} on .* has the sweep 'unfinished'.* 'runner cancel unfinished'"
    with OldDriver(db) as driver:
        with pytest.raises(StoreError, match=said):
            runner.sweep(spec(), db)
        with pytest.raises(StoreError, match=said):
            runner.delete("built-in", db)
        with Store(db) as store, pytest.raises(StoreError, match=said), leases.join(store, 1):
            pass
        driver.set("heartbeat = 0, stopped_at = 1")  # suspended, and reaped, but it can come back
        with pytest.raises(StoreError, match=said):
            Store(db, create=True)
        driver.set(f"heartbeat = {time.time()}, stopped_at = NULL")
        assert version(db) == schema
    Store(db).close()
    assert version(db) == NEWEST


@pytest.mark.slow
def test_a_reader_follows_an_older_driver_and_is_never_given_older_verdicts(
    old, caplog, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", tempfile.mkdtemp(dir="."))
    with OldDriver(old) as driver, runner.open_results(old) as results:
        assert f"process {os.getpid()}" in caplog.text
        assert results.status("unfinished")[0]["state"] == "running"
        if "://" in old:
            assert results.rows("SELECT count(*) AS n FROM results")[1][0]["n"] > 0
            for read in (results.runs, results.summary, partial(runner.copy, db=old, to="c.db")):
                with pytest.raises(StoreError, match="runner cancel unfinished"):
                    read("built-in")
        else:
            assert set(results.runs("built-in")["resumed"]) == {0}
        sql(old, "UPDATE sweeps SET name = 'renamed' WHERE name = 'built-in'")
        results._store._next_look = 0  # as in a few seconds
        assert results.status("renamed")[0]["state"] == "finished"
        assert version(old) == "0001"
        driver.lose_lock()
        results._store._next_look = 0
        assert set(results.runs("renamed")["resumed"]) == {0}
        assert version(old) == NEWEST
    assert os.listdir(tempfile.tempdir) == []


@pytest.mark.slow
def test_cancel_stops_an_older_driver(old):
    with OldDriver(old) as driver:
        assert not runner.cancel("unfinished", old, wait=0)
        assert (version(old), sql(old, "SELECT name FROM sweeps WHERE cancelled")) == (
            "0001",
            [("unfinished",)],
        )
        stopping = threading.Thread(target=driver.stop_when_cancelled)
        stopping.start()
        assert runner.cancel("unfinished", old)
        stopping.join()


def test_cancel_needs_no_room_for_a_copy(monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "missing")
    with OldDriver(install("old.db")):
        assert not runner.cancel("unfinished", "old.db", wait=0)
    assert sql("old.db", "SELECT name FROM sweeps WHERE cancelled") == [("unfinished",)]


def test_a_guests_changes_never_go_to_the_copy_that_they_read(monkeypatch):
    install("theirs.db")
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    with pytest.raises(StoreError, match="must be upgraded by its owner"):
        runner.delete("built-in", "theirs.db")
    runner.cancel("built-in", "theirs.db", wait=0)
    assert sql("theirs.db", "SELECT name FROM sweeps WHERE cancelled") == [("built-in",)]
    assert version("theirs.db") == "0001"


def test_a_driver_that_joins_just_before_the_upgrade_still_puts_it_off(old, monkeypatch):
    driver = OldDriver(old)
    monkeypatch.setattr(upgrade, "_look_for_obstacle", lambda *_: driver.__enter__() and None)
    with pytest.raises(StoreError, match="runner cancel unfinished"):
        Store(old, create=True)
    driver.lose_lock()
    assert version(old) == "0001"


@pytest.mark.slow
def test_an_older_driver_that_joins_during_the_upgrade_or_comes_back_is_turned_away(
    old, monkeypatch
):
    with OldDriver(old) as cut_off:
        pass
    errors = []

    def join():
        try:
            OldDriver(old).join()
        except REFUSED_BY_THE_DATABASE as error:
            errors.append(str(error))

    def migrate_slowly(connection, migrate=migrations.upgrade):
        joining.start()
        joining.join(0.2)
        migrate(connection)

    joining = threading.Thread(target=join)
    monkeypatch.setattr(migrations, "upgrade", migrate_slowly)
    Store(old).close()
    joining.join()
    assert "Upgrade solver-runner to go on" in errors[0]
    with pytest.raises(REFUSED_BY_THE_DATABASE, match="Upgrade solver-runner to go on"):
        cut_off.set(f"heartbeat = {time.time()}, stopped_at = NULL")
    made_up(old, one)  # our own drivers are let in
    assert count(old, "sweep = 'made-up' AND status = 'done'") == 2


def test_a_driver_that_is_reconnecting_is_given_time_to(postgres, monkeypatch):
    db = install(postgres.new_database())
    with OldDriver(db, host="elsewhere") as driver:
        driver.lose_lock()
        monkeypatch.setattr(upgrade.time, "sleep", lambda _: driver.take_lock())
        with pytest.raises(StoreError, match="on elsewhere"):
            Store(db, create=True)


def test_on_a_shared_file_a_driver_elsewhere_counts_until_it_is_long_silent():
    install("shared.db")
    with closing(SQLite(Path("shared.db"), create=False)) as backend:
        backend.share_between_machines()
    with OldDriver("shared.db", host="elsewhere") as driver:
        pass  # its lock does not reach this machine
    with pytest.raises(StoreError, match=r"on elsewhere.* two minutes"):
        Store("shared.db", create=True)
    driver.set("heartbeat = heartbeat - 130")
    Store("shared.db").close()
    assert version("shared.db") == NEWEST


class Lab:
    """A database with a store of release 0.1, which its owner shares with a member and a viewer."""

    def __init__(self, postgres):
        self.admin = postgres.new_database()
        name = self.admin.rpartition("/")[2]
        self.roles = {kind: f"{kind} {name}" for kind in ("Owner", "member", "viewer")}
        for role in self.roles.values():
            sql(self.admin, f"""CREATE ROLE "{role}" LOGIN PASSWORD '{postgres.password}'""")
        self.owner, self.member, self.viewer = (
            self.admin.replace("//runner:", f"//{role.replace(' ', '%20')}:")
            for role in self.roles.values()
        )
        self.run(self.admin, f'ALTER DATABASE {name} OWNER TO "{{Owner}}"')
        install(self.owner)
        self.run(
            self.owner,
            """GRANT ALL ON ALL TABLES IN SCHEMA public TO "{member}";
            GRANT SELECT ON results TO "{viewer}" WITH GRANT OPTION""",
        )

    def run(self, db, statement):
        return sql(db, statement.format(**self.roles))

    def upgrade_as_0_2_did(self, db):
        url = db.replace("postgresql:", "postgresql+psycopg:")
        with create_engine(url, poolclass=NullPool).begin() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(Path(migrations.__file__).parent))
            command.upgrade(config, "0002")

    def outside_the_store(self):
        statement = """SELECT table_name FROM information_schema.tables
            WHERE table_schema NOT IN ('public', 'pg_catalog', 'information_schema') ORDER BY 1"""
        return [name for (name,) in sql(self.admin, statement)]

    def assert_whole_and_shared(self):
        assert sql(self.admin, "SELECT * FROM public.alembic_version") == [(NEWEST,)]
        owners = """SELECT pg_get_userbyid(relowner) FROM pg_class
            WHERE relnamespace = 'public'::regnamespace
            UNION SELECT pg_get_userbyid(proowner) FROM pg_proc
            WHERE pronamespace = 'public'::regnamespace"""
        assert sql(self.admin, owners) == [(self.roles["Owner"],)]
        made_up(self.member, one)
        for db in (self.owner, self.member, self.viewer):
            assert count(db, "sweep = 'made-up' AND resumed = 0") == 2
        assert rows(self.member, "SELECT seconds FROM metrics")
        assert runner.delete("made-up", self.member)["runs"] == 2
        may = """SELECT has_table_privilege('kept', 'SELECT WITH GRANT OPTION'),
            has_table_privilege('kept_files', 'SELECT'), has_table_privilege('checkpoints', 'SELECT')"""
        assert sql(self.viewer, may) == [(True, False, False)]


@pytest.fixture
def lab(postgres):
    return Lab(postgres)


@pytest.mark.slow
def test_a_member_is_told_who_must_upgrade_and_keeps_their_rights_afterwards(lab, caplog):
    said = f"must be upgraded by its owner, the role {lab.roles['Owner']}."
    with runner.open_results(lab.member) as results:
        assert results.status() and said in caplog.text
    with pytest.raises(StoreError, match=said):
        runner.sweep(spec(), lab.member)
    assert count(lab.viewer) > 0
    Store(lab.admin).close()  # not even the owner
    lab.assert_whole_and_shared()


def test_an_owner_is_told_of_a_missing_right_or_a_read_only_connection(lab):
    with pytest.raises(StoreError, match="a connection that is not read-only"):
        Store(f"{lab.owner}?options=-cdefault_transaction_read_only%3Don", create=True)
    sql(lab.admin, "ALTER SCHEMA public OWNER TO runner")
    with pytest.raises(StoreError, match="granted CREATE on the schema public"):
        Store(lab.owner, create=True)


@pytest.mark.slow
def test_the_upgrade_works_in_the_stores_schema_whatever_comes_first_in_the_path(lab):
    lab.run(
        lab.owner,
        """CREATE SCHEMA "{Owner}"; CREATE TABLE outcomes (x int); CREATE TABLE results (x int);
        CREATE TABLE alembic_version AS SELECT 'hers' AS version_num""",
    )
    Store(lab.owner).close()
    assert lab.outside_the_store() == ["alembic_version", "outcomes", "results"]
    lab.assert_whole_and_shared()


@pytest.mark.slow
@pytest.mark.parametrize("opener", ["owner", "admin"])
def test_a_store_that_0_2_split_over_two_schemas_is_gathered(lab, opener):
    lab.run(lab.owner, 'CREATE SCHEMA "{Owner}"')
    lab.upgrade_as_0_2_did(lab.owner)
    assert lab.outside_the_store() == ["kept", "kept_files", "metrics", "results", "retired"]
    sql(
        lab.owner,
        """INSERT INTO kept_files VALUES (1, 'plot.png', 'abc');
        CREATE VIEW hers AS SELECT run_id, solved FROM results""",
    )
    Store(getattr(lab, opener)).close()
    assert lab.outside_the_store() == ["hers", "results"]
    assert rows(lab.member, "SELECT name, bytes FROM kept") == [{"name": "plot.png", "bytes": 3}]
    assert len(sql(lab.owner, "SELECT * FROM hers")) == count(lab.member, "true")
    lab.assert_whole_and_shared()


@pytest.mark.slow
def test_a_store_that_0_2_left_with_two_owners_and_without_grants_is_mended(lab):
    lab.upgrade_as_0_2_did(lab.admin)
    with pytest.raises(StoreError, match="a superuser, or a member of all its owners"):
        Store(lab.owner, create=True)
    Store(lab.admin).close()
    lab.assert_whole_and_shared()


def test_delete_compacts_only_our_tables(postgres):
    db = made_up(postgres.new_database(), one)
    sql(db, "CREATE TABLE measurements AS SELECT generate_series(1, 1000) x")
    files = "SELECT pg_relation_filenode('measurements'), pg_relation_filenode('outcomes')"
    [(theirs, ours)] = sql(db, files)
    assert runner.delete("made-up", db)["compacted"]
    [(theirs_now, ours_now)] = sql(db, files)
    assert theirs_now == theirs and ours_now != ours
