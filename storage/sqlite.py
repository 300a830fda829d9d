"""A store in one file, in WAL mode, shared by processes on one machine."""

import fcntl
import json
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, QueuePool, create_engine

from storage.backend import Table
from storage.errors import NoStore, StoreError

_BUSY_SECONDS = 30
_ROWS_PER_STATEMENT = 50
_TRANSIENT = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_PROTOCOL")
_HARMLESS_PRAGMAS = {"table_info", "table_xinfo", "table_list", "index_list", "integrity_check"}


class SQLite:
    now = "((julianday('now') - 2440587.5) * 86400.0)"
    skip_locked = ""  # there is only ever one writer

    def __init__(self, path: Path, create: bool) -> None:
        self.name = str(path)
        self.path = path.expanduser().resolve()
        if self.path.is_dir():
            raise StoreError(f"{path} is a folder, not a database file")
        if not create and not self.path.exists():
            raise NoStore(f"there is no store at {path}. Run a sweep first, or give --db.")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"cannot create {path}: {error.strerror}") from None
        self._uri = f"{self.path.as_uri()}?mode={'rwc' if create else 'rw'}"
        self.engine = create_engine("sqlite://", creator=self._connect, poolclass=QueuePool)

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self._uri, _BUSY_SECONDS, uri=True, isolation_level=None, check_same_thread=False
        )
        connection.execute("PRAGMA cache_size = -32000")
        connection.execute("PRAGMA journal_size_limit = 67108864")
        return connection

    def begin(self, connection: Connection, write: bool) -> None:
        # A reader that turns writer fails at once when another has written; IMMEDIATE waits.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")

    def ready(self) -> None:
        deadline = time.monotonic() + _BUSY_SECONDS
        with closing(self._connect()) as connection:
            while True:
                try:
                    connection.execute("PRAGMA journal_mode = WAL")
                    return
                except sqlite3.OperationalError as error:  # this pragma ignores the busy timeout
                    if "BUSY" not in error.sqlite_errorname or time.monotonic() > deadline:
                        raise
                    time.sleep(0.02)

    def lock_planning(self, connection: Connection) -> None:
        """Any write transaction already has the file to itself."""

    def membership(self, parameter: str, values: Sequence[Any]) -> tuple[str, Any]:
        return f"IN (SELECT value FROM json_each(:{parameter}))", json.dumps(values)

    def insert(
        self, connection: Connection, table: str, columns: str, rows: Iterable[Sequence[Any]]
    ) -> None:
        width = columns.count(",") + 1
        marks = f"({','.join('?' * width)})"
        values = chain.from_iterable(rows)
        with closing(connection.connection.cursor()) as cursor:
            # Many rows to a statement: executemany would give up and retake the GIL for each.
            while some := tuple(islice(values, width * _ROWS_PER_STATEMENT)):
                tuples = ",".join([marks] * (len(some) // width))
                cursor.execute(f"INSERT INTO {table} ({columns}) VALUES {tuples}", some)

    def refresh_statistics(self, connection: Connection) -> None:
        """SQLite picks the right indexes for this schema without any."""

    def compact(self) -> None:
        with closing(self._connect()) as connection:
            connection.execute("VACUUM")
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def users_query(self, sql: str) -> Table:
        def authorize(action: int, name: str | None, *_: str | None) -> int:
            pragma = action == sqlite3.SQLITE_PRAGMA and str(name).lower() not in _HARMLESS_PRAGMAS
            denied = pragma or action == sqlite3.SQLITE_ATTACH  # both get past query_only
            return sqlite3.SQLITE_DENY if denied else sqlite3.SQLITE_OK

        with closing(self._connect()) as connection:
            connection.execute("PRAGMA query_only = ON")
            connection.set_authorizer(authorize)
            connection.set_progress_handler(lambda: 0, 100_000)  # lets Ctrl-C through
            try:
                cursor = connection.execute(sql)
                return [column[0] for column in cursor.description or ()], cursor.fetchall()
            except sqlite3.DatabaseError as error:
                code = getattr(error, "sqlite_errorname", "")
                if code == "SQLITE_INTERRUPT":
                    raise KeyboardInterrupt from None
                if code in ("SQLITE_READONLY", "SQLITE_AUTH"):
                    raise StoreError("queries are read-only") from None
                raise

    def explain(self, error: BaseException) -> tuple[str, bool]:
        code = getattr(error, "sqlite_errorname", "")
        hint = " (is the disk full?)" if code.startswith("SQLITE_IOERR") else ""
        return f"{error}{hint}", code.startswith(_TRANSIENT)

    @contextmanager
    def presence(self, driver: int) -> Iterator["SQLite"]:
        path = self._lock_file(driver)
        try:
            file = path.open("w")
        except OSError as error:
            raise StoreError(f"cannot write beside {self.name}: {error.strerror}") from None
        with file:
            fcntl.flock(file, fcntl.LOCK_EX)
            try:
                yield self
            finally:
                path.unlink(missing_ok=True)

    def renew(self) -> None:
        """A file lock lasts as long as its process."""

    def dead_drivers(self, connection: Connection) -> list[int]:
        found = connection.exec_driver_sql("SELECT id FROM drivers WHERE stopped_at IS NULL")
        return [driver for driver in found.scalars() if not self._holds_lock(driver)]

    def _holds_lock(self, driver: int) -> bool:
        try:
            with self._lock_file(driver).open() as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            self._lock_file(driver).unlink()
        except FileNotFoundError:
            pass
        except OSError:
            return True
        return False

    def _lock_file(self, driver: int) -> Path:
        return self.path.with_name(f"{self.path.name}-driver-{driver:x}")
