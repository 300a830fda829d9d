"""A store in one SQLite file. `base.Backend` says what each method is for.

On a local disk the store has a write-ahead log, so that readers never hold up the writer. That log
needs memory that all its users share, so a store that several machines use has a rollback journal.

A guest is a user who does not own the file, or may not write to it. A guest's reading must not make
the log's files, because the owner could then not write to them.
"""

import json
import os
import sqlite3
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, NullPool, QueuePool, create_engine, inspect
from sqlalchemy.exc import OperationalError

from storage import migrations
from storage.backends import sqlite_errors, sqlite_files, sqlite_upgrade
from storage.backends.base import Table
from storage.backends.filesystem import is_on_network
from storage.backends.presence import LAPSE_SECONDS, LockFiles, is_gone
from storage.backends.sqlite_log import PATIENCE_SECONDS, Log
from storage.errors import NoStore, StoreError, StoreUnavailable

_BUSY_SECONDS = 30
"""How long to wait for another process's lock."""
_LEAVE_WAL_SECONDS = 5
_CACHE_KIB = 32_000
_MAX_IDLE_LOG_BYTES = 2**26
_ROWS_PER_STATEMENT = 50
_HARMLESS_PRAGMAS = {"table_info", "table_xinfo", "table_list", "index_list", "integrity_check"}


class SQLite:
    """The backend for the file at `path`. With `create`, a missing file is made."""

    now = "((julianday('now') - 2440587.5) * 86400.0)"  # Unix time began on that Julian day
    skip_locked = ""  # there is only ever one writer
    can_lose_presence = False

    def __init__(self, path: Path, create: bool) -> None:
        self.name = str(path)
        self.path = path.expanduser().resolve()
        if self.path.is_dir():
            raise StoreError(f"{path} is a folder, not a database file")
        if not create and not self.path.exists():
            raise NoStore(f"there is no store at {path}. Run a sweep first, or give --db.")
        try:
            if create:
                sqlite_files.create_if_missing(self.path)
            self._stat_at_opening = self.path.stat()
        except OSError as error:
            raise StoreError(f"cannot create {path}: {error.strerror}") from None
        self._owner = self._stat_at_opening.st_uid
        self._writable = os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK)
        is_root_or_owner = os.geteuid() in (0, self._owner)
        self.guest = not (self._writable and is_root_or_owner)
        self._on_several_machines = is_on_network(self.path)
        self._locks = LockFiles(self.path)
        self._log = Log(self.path, self._connect)
        self._has_written = False
        self.engine = create_engine("sqlite://", creator=self._connect, poolclass=QueuePool)

    @contextmanager
    def transaction(self, write: bool) -> Iterator[Connection]:
        """Begin a transaction. With `write`, it has the file to itself from the start."""
        self._check_current()
        if write and not self._writable:
            raise StoreError(f"you may read {self.name} but not write to it, or to its folder")
        with ExitStack() as stack:
            engine = self.engine
            if self.guest and not write:
                reader = stack.enter_context(self._reader())
                engine = create_engine("sqlite://", creator=lambda: reader, poolclass=NullPool)
            connection = stack.enter_context(engine.begin())
            # A reader that turns writer fails at once when another has written; IMMEDIATE waits.
            connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
            yield connection
        if write:
            self._has_written = True
            self._log.fold_if_due(PATIENCE_SECONDS)  # a driver writes at least once a second
        else:
            self._fold_after_reading()

    def close(self) -> None:
        """Bring the main file up to date with what we wrote, and close all connections."""
        if self._has_written:
            self._fold()
        self.engine.dispose()

    def is_current(self) -> bool:
        """Return whether the path still leads to the file that was opened."""
        try:
            return os.path.samestat(self.path.stat(), self._stat_at_opening)
        except FileNotFoundError:
            return False
        except OSError as error:
            raise StoreUnavailable(f"{self.name}: {error.strerror}") from None

    def tables(self, connection: Connection) -> list[str]:
        """Return the names of all the file's tables."""
        return inspect(connection).get_table_names()

    def may_read(self, connection: Connection, table: str) -> bool:
        """Return True, since whoever can open the file can read all of it."""
        return True

    def who_must_upgrade(self, connection: Connection, version: str, create: bool) -> str | None:
        """Name the file's owner to a guest, unless the guest has come to write and may do so."""
        if self.guest and not (create and self._writable):
            return "its owner, who must be able to write to it and to its folder"
        return None

    @contextmanager
    def upgrading(self, connection: Connection, version: str) -> Iterator[None]:
        """Shut out older drivers afterwards. Until then, the transaction has the file to itself."""
        yield
        sqlite_upgrade.shut_out_older_drivers(connection)

    def upgraded_copy(self) -> "SQLite | None":
        """Return a copy in the temporary folder, or None if there is no room for it there."""
        try:
            return _UpgradedCopy(self)
        except (OSError, sqlite3.OperationalError, OperationalError):
            return None

    def share_between_machines(self) -> None:
        """Change to a rollback journal."""
        self._on_several_machines = True
        self.finish_setup()

    def finish_setup(self) -> None:
        """Choose the kind of journal.

        Only a new store is given a write-ahead log. So one that was ever used from several machines
        keeps its rollback journal, even on the machine whose own disk it is on.
        """
        if not self._writable:
            return
        if self._on_several_machines:
            self._set_journal_mode("DELETE", _LEAVE_WAL_SECONDS)
        elif self.path.stat().st_size == 0:
            self._set_journal_mode("WAL", _BUSY_SECONDS)

    def lock_planning(self, connection: Connection) -> None:
        """Do nothing, since any write transaction already has the file to itself."""

    def membership(self, parameter: str, values: Sequence[Any]) -> tuple[str, Any]:
        """Bind the list as one JSON text, since a statement may have only so many parameters."""
        return f"IN (SELECT value FROM json_each(:{parameter}))", json.dumps(values)

    def insert(
        self, connection: Connection, table: str, columns: str, rows: Iterable[Sequence[Any]]
    ) -> None:
        """Insert many rows to a statement: `executemany` gives up and retakes the GIL for each."""
        width = columns.count(",") + 1
        marks_of_row = f"({','.join('?' * width)})"
        values = chain.from_iterable(rows)
        with closing(connection.connection.cursor()) as cursor:
            while batch := tuple(islice(values, width * _ROWS_PER_STATEMENT)):
                marks = ",".join([marks_of_row] * (len(batch) // width))
                cursor.execute(f"INSERT INTO {table} ({columns}) VALUES {marks}", batch)

    def refresh_statistics(self, connection: Connection) -> None:
        """Do nothing, since SQLite picks the right indexes for this schema without any."""

    def compact(self) -> None:
        """Write the file anew without its free pages, and empty the log."""
        with closing(self._connect()) as connection:
            connection.execute("VACUUM")
            if self._log.fold(_BUSY_SECONDS):
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def users_query(self, sql: str) -> Table:
        """Run a user's statement on a connection of its own that cannot write."""
        with self._reader() as connection:
            connection.execute("PRAGMA query_only = ON")
            connection.set_authorizer(_authorize)
            connection.set_progress_handler(lambda: 0, 100_000)  # lets Ctrl-C through
            try:
                cursor = connection.execute(sql)
                table = [column[0] for column in cursor.description or ()], cursor.fetchall()
            except sqlite3.DatabaseError as error:
                code = sqlite_errors.code_of(error)
                if code == "SQLITE_INTERRUPT":
                    raise KeyboardInterrupt from None
                if code in ("SQLITE_READONLY", "SQLITE_AUTH"):
                    raise StoreError("queries are read-only") from None
                raise
        self._fold_after_reading()
        return table

    def explain(self, error: BaseException) -> tuple[str, type[StoreError]]:
        """Return SQLite's message with a hint at the cause, and which of our errors it is."""
        return sqlite_errors.explain(error, self.path)

    @contextmanager
    def presence(self, driver: int) -> Iterator[LockFiles]:
        """Hold a lock on the driver's own file, beside the store."""
        self._fold()  # the sweep itself, since its workers may be long in coming
        try:
            with self._locks.held(driver) as lock:
                yield lock
        finally:
            self._fold()

    def present_drivers(self, connection: Connection) -> set[int]:
        """Return the drivers that hold their lock, or that seem alive where a lock cannot tell."""
        locks_reach_all = self._locks_reach_all(connection)
        drivers = connection.exec_driver_sql(
            f"""SELECT id, host, pid,
            stopped_at IS NULL AND {self.now} - heartbeat <= {LAPSE_SECONDS} FROM drivers"""
        )
        present = set()
        for driver, host, pid, is_recent in drivers.all():
            is_held = self._locks.is_held(driver)
            is_in_doubt = is_held is None or not locks_reach_all
            if is_held or (is_in_doubt and is_recent and not is_gone(host, pid)):
                present.add(driver)
        return present

    def dead_drivers(self, connection: Connection) -> list[int]:
        """Return the drivers that are dead or long silent, and remove the dead ones' lock files."""
        locks_reach_all = self._locks_reach_all(connection)
        drivers = connection.exec_driver_sql(
            f"SELECT id, host, pid, {self.now} - heartbeat FROM drivers WHERE stopped_at IS NULL"
        )
        dead = []
        for driver, host, pid, silence in drivers.all():
            has_lapsed = silence > LAPSE_SECONDS
            is_free = self._locks.is_held(driver) is False
            if is_free and (locks_reach_all or has_lapsed or is_gone(host, pid)):
                self._locks.remove(driver)
                dead.append(driver)
            elif has_lapsed:
                dead.append(driver)
        return dead

    def cut_off(self, connection: Connection, host: str, pid: int) -> None:
        """Do nothing, since only its own process can give up a lock on a file."""

    def _locks_reach_all(self, connection: Connection) -> bool:
        """Locks may not reach other machines, so only on a local disk does a free one prove death."""
        has_log = connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        return has_log and not self._on_several_machines

    def _fold(self) -> None:
        with suppress(StoreError):
            if self._writable and self.is_current():
                self._log.fold(PATIENCE_SECONDS)

    def _fold_after_reading(self) -> None:
        """Our reading may have been in the way of a driver that has since ended or been killed."""
        if not self.guest:
            self._log.fold_if_due(patience=0)

    def _connect(self, options: str = "mode=rw") -> sqlite3.Connection:
        connection = sqlite3.connect(
            f"{self.path.as_uri()}?{options}",
            timeout=_BUSY_SECONDS,
            uri=True,
            isolation_level=None,  # we say BEGIN ourselves
            check_same_thread=False,
        )
        connection.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        connection.execute(f"PRAGMA journal_size_limit = {_MAX_IDLE_LOG_BYTES}")
        connection.execute("PRAGMA wal_autocheckpoint = 0")  # `Log` does it, and says why
        sqlite_upgrade.show_version(connection)
        return connection

    def _reader(self) -> AbstractContextManager[sqlite3.Connection]:
        """Open a connection for reading, outside the pool."""
        self._check_current()
        return self._guest_reader() if self.guest else closing(self._connect())

    @contextmanager
    def _guest_reader(self) -> Iterator[sqlite3.Connection]:
        """Open a connection that leaves no file behind."""
        # If a store that uses a log has none, all is in the file and no one has it open. It is then
        # read without locks, and we check afterwards that no one has written meanwhile.
        log = sqlite_files.beside(self.path, "-wal")
        is_idle = not log.exists() and sqlite_files.is_in_wal_mode(self.path)
        last_written = self.path.stat().st_mtime_ns
        options = "immutable=1" if is_idle else "mode=ro&readonly_shm=1"
        try:
            with closing(self._connect(options)) as connection:
                yield connection
        finally:
            sqlite_files.remove_stray_log(self.path, self._owner)
            if is_idle and self.path.stat().st_mtime_ns != last_written:
                raise StoreUnavailable(f"{self.name} changed while it was being read; try again")

    def _check_current(self) -> None:
        if not self.is_current():
            raise NoStore(f"{self.name} has been removed or replaced since it was opened")

    def _set_journal_mode(self, mode: str, seconds: float) -> None:
        """Keep trying for so many `seconds`, because this pragma ignores the busy timeout."""
        deadline = time.monotonic() + seconds
        self.engine.dispose()  # our own idle connections would be in the way too
        with closing(self._connect()) as connection:
            while True:
                try:
                    connection.execute(f"PRAGMA journal_mode = {mode}")
                    return
                except sqlite3.OperationalError as error:
                    if "BUSY" not in error.sqlite_errorname:
                        raise
                    if time.monotonic() > deadline:
                        raise StoreUnavailable(
                            f"{self.name} must change its kind of journal to be safe here. "
                            "Stop whatever else has it open, and try again."
                        ) from None
                    time.sleep(0.02)


class _UpgradedCopy(SQLite):
    """A temporary copy of the `original` store. Closing it removes it."""

    def __init__(self, original: SQLite) -> None:
        with ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="runner-"))
            path = Path(folder, "copy.db")
            with original._reader() as source, closing(sqlite3.connect(path)) as target:
                source.backup(target)
                target.execute("PRAGMA journal_mode = DELETE")
            super().__init__(path, create=False)
            stack.callback(self.engine.dispose)
            self.name = original.name
            self._locks = original._locks  # its drivers are the original's
            with self.transaction(write=True) as connection:
                migrations.upgrade(connection)
            self._cleanup = stack.pop_all()

    def close(self) -> None:
        """Close all connections, and remove the copy."""
        self._cleanup.close()


def _authorize(action: int, name: str | None, *_: str | None) -> int:
    """Refuse the two kinds of statement that get past `PRAGMA query_only`."""
    if action == sqlite3.SQLITE_ATTACH:
        return sqlite3.SQLITE_DENY
    if action == sqlite3.SQLITE_PRAGMA and str(name).lower() not in _HARMLESS_PRAGMAS:
        return sqlite3.SQLITE_DENY
    return sqlite3.SQLITE_OK
