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
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, NullPool, QueuePool, create_engine, inspect

from storage.backends import sqlite_errors, sqlite_files
from storage.backends.base import Table
from storage.backends.filesystem import is_on_network
from storage.backends.presence import LAPSE_SECONDS, LockFiles, is_gone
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
        self._folder_of_copy: tempfile.TemporaryDirectory[str] | None = None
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

    def close(self) -> None:
        """Close all connections, and remove a guest's upgraded copy."""
        self.engine.dispose()
        if self._folder_of_copy:
            self._folder_of_copy.cleanup()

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

    def prepare_upgrade(self) -> None:
        """Move a guest to a temporary copy of the store, so that the original is not upgraded."""
        if not self.guest:
            return
        self._folder_of_copy = tempfile.TemporaryDirectory(prefix="runner-")
        copy = Path(self._folder_of_copy.name, "copy.db")
        with self._reader() as original, closing(sqlite3.connect(copy)) as target:
            original.backup(target)
        self.path = copy
        self._stat_at_opening = copy.stat()
        self.guest = False
        self._writable = True
        self._on_several_machines = False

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
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def users_query(self, sql: str) -> Table:
        """Run a user's statement on a connection of its own that cannot write."""
        with self._reader() as connection:
            connection.execute("PRAGMA query_only = ON")
            connection.set_authorizer(_authorize)
            connection.set_progress_handler(lambda: 0, 100_000)  # lets Ctrl-C through
            try:
                cursor = connection.execute(sql)
                return [column[0] for column in cursor.description or ()], cursor.fetchall()
            except sqlite3.DatabaseError as error:
                code = sqlite_errors.code_of(error)
                if code == "SQLITE_INTERRUPT":
                    raise KeyboardInterrupt from None
                if code in ("SQLITE_READONLY", "SQLITE_AUTH"):
                    raise StoreError("queries are read-only") from None
                raise

    def explain(self, error: BaseException) -> tuple[str, type[StoreError]]:
        """Return SQLite's message with a hint at the cause, and which of our errors it is."""
        return sqlite_errors.explain(error, self.path)

    def presence(self, driver: int) -> AbstractContextManager[LockFiles]:
        """Hold a lock on the driver's own file, beside the store."""
        return self._locks.held(driver)

    def dead_drivers(self, connection: Connection) -> list[int]:
        """Return the drivers that are dead or long silent, and remove the dead ones' lock files."""
        has_log = connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        # Locks may not reach other machines, so only on a local disk does a free lock prove death.
        is_local = has_log and not self._on_several_machines
        drivers = connection.exec_driver_sql(
            f"SELECT id, host, pid, {self.now} - heartbeat FROM drivers WHERE stopped_at IS NULL"
        )
        dead = []
        for driver, host, pid, silence in drivers.all():
            has_lapsed = silence > LAPSE_SECONDS
            if not self._locks.is_held(driver) and (is_local or has_lapsed or is_gone(host, pid)):
                self._locks.remove(driver)
                dead.append(driver)
            elif has_lapsed:
                dead.append(driver)
        return dead

    def cut_off(self, connection: Connection, host: str, pid: int) -> None:
        """Do nothing, since only its own process can give up a lock on a file."""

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


def _authorize(action: int, name: str | None, *_: str | None) -> int:
    """Refuse the two kinds of statement that get past `PRAGMA query_only`."""
    if action == sqlite3.SQLITE_ATTACH:
        return sqlite3.SQLITE_DENY
    if action == sqlite3.SQLITE_PRAGMA and str(name).lower() not in _HARMLESS_PRAGMAS:
        return sqlite3.SQLITE_DENY
    return sqlite3.SQLITE_OK
