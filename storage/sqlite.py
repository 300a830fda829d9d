"""A store in one file: with a write-ahead log on a local disk, and a rollback journal on a network."""

import fcntl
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

from storage.backend import Table
from storage.errors import NoStore, StoreError, StoreUnavailable, Unstorable
from storage.filesystem import is_on_network
from storage.presence import LAPSE_SECONDS, LockFiles, is_gone

_BUSY_SECONDS = 30
_ROWS_PER_STATEMENT = 50
_TRANSIENT = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_PROTOCOL")
_FAILED_WRITES = [f"SQLITE_IOERR_{step}" for step in ("WRITE", "FSYNC", "TRUNCATE", "SHMSIZE")]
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
            if create:
                _create(self.path)
            self._file = self.path.stat()
        except OSError as error:
            raise StoreError(f"cannot create {path}: {error.strerror}") from None
        self._writable = os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK)
        self.guest = not self._writable or os.geteuid() not in (0, self._file.st_uid)
        self._shared = is_on_network(self.path)
        self._locks = LockFiles(self.path)
        self._copy: tempfile.TemporaryDirectory[str] | None = None
        self.engine = create_engine("sqlite://", creator=self._connect, poolclass=QueuePool)

    def _connect(self, options: str = "mode=rw") -> sqlite3.Connection:
        connection = sqlite3.connect(
            f"{self.path.as_uri()}?{options}",
            timeout=_BUSY_SECONDS,
            uri=True,
            isolation_level=None,
            check_same_thread=False,
        )
        connection.execute("PRAGMA cache_size = -32000")
        connection.execute("PRAGMA journal_size_limit = 67108864")
        return connection

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        """A guest must not make the -wal and -shm files, which the owner could then not write."""
        self._check_current()
        log = self._beside("-wal")
        # Without a log, all is in the file and no one has it open.
        idle = self.guest and not log.exists() and self._is_in_wal_mode()
        before = self.path.stat().st_mtime_ns
        options = "immutable=1" if idle else "mode=ro&readonly_shm=1" if self.guest else "mode=rw"
        try:
            with closing(self._connect(options)) as connection:
                yield connection
        finally:
            with suppress(OSError):  # the owner closed the store just as we opened it
                ours = log.stat().st_uid == os.geteuid() != self._file.st_uid and self.guest
                if ours and not log.stat().st_size and not self._beside("-shm").exists():
                    log.unlink()
            if idle and self.path.stat().st_mtime_ns != before:
                raise StoreUnavailable(f"{self.name} changed while it was being read; try again")

    def _is_in_wal_mode(self) -> bool:
        """Asked of SQLite: closing a descriptor of our own would drop this process's locks."""
        try:
            with closing(
                sqlite3.connect(f"{self.path.as_uri()}?mode=ro&nolock=1", uri=True)
            ) as probe:
                probe.execute("PRAGMA schema_version")
        except sqlite3.Error as error:  # a log needs locks
            return getattr(error, "sqlite_errorname", "").startswith("SQLITE_CANTOPEN")
        return False

    @contextmanager
    def transaction(self, write: bool) -> Iterator[Connection]:
        self._check_current()
        if write and not self._writable:
            raise StoreError(f"you may read {self.name} but not write to it, or to its folder")
        with ExitStack() as stack:
            engine = self.engine
            if self.guest and not write:
                own = stack.enter_context(self._reading())
                engine = create_engine("sqlite://", creator=lambda: own, poolclass=NullPool)
            connection = stack.enter_context(engine.begin())
            # A reader that turns writer fails at once when another has written; IMMEDIATE waits.
            connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
            yield connection

    def close(self) -> None:
        self.engine.dispose()
        if self._copy:
            self._copy.cleanup()

    def is_current(self) -> bool:
        try:
            return os.path.samestat(self.path.stat(), self._file)
        except FileNotFoundError:
            return False
        except OSError as error:
            raise StoreUnavailable(f"{self.name}: {error.strerror}") from None

    def _check_current(self) -> None:
        if not self.is_current():
            raise NoStore(f"{self.name} has been removed or replaced since it was opened")

    def tables(self, connection: Connection) -> list[str]:
        return inspect(connection).get_table_names()

    def may_read(self, connection: Connection, table: str) -> bool:
        return True

    def prepare_upgrade(self) -> None:
        """A guest reads an upgraded copy."""
        if not self.guest:
            return
        self._copy = tempfile.TemporaryDirectory(prefix="runner-")
        copy = Path(self._copy.name, "copy.db")
        with self._reading() as original, closing(sqlite3.connect(copy)) as target:
            original.backup(target)
        self.path, self._file = copy, copy.stat()
        self.guest, self._writable, self._shared = False, True, False

    def share_between_machines(self) -> None:
        self._shared = True
        self.ready()

    def ready(self) -> None:
        """The write-ahead log needs memory that all users share, so a network store has none.

        It stays so on the machine whose own disk it is.
        """
        if not self._writable or (not self._shared and self.path.stat().st_size):
            return
        deadline = time.monotonic() + (5 if self._shared else _BUSY_SECONDS)
        self.engine.dispose()
        with closing(self._connect()) as connection:
            while True:
                try:
                    connection.execute(
                        f"PRAGMA journal_mode = {'DELETE' if self._shared else 'WAL'}"
                    )
                    return
                except sqlite3.OperationalError as error:  # this pragma ignores the busy timeout
                    if "BUSY" not in error.sqlite_errorname:
                        raise
                    if time.monotonic() > deadline:
                        raise StoreUnavailable(
                            f"{self.name} must change its kind of journal to be safe here. "
                            "Stop whatever else has it open, and try again."
                        ) from None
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

        with self._reading() as connection:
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

    def explain(self, error: BaseException) -> tuple[str, type[StoreError]]:
        code, hint = getattr(error, "sqlite_errorname", ""), ""
        if code in _FAILED_WRITES:
            hint = " (is the disk full?)"
        elif code.startswith("SQLITE_BUSY") and (pid := self._locks.suspended()):
            hint = f" by the suspended driver with process id {pid}; resume it with fg, or end it"
        elif code.startswith("SQLITE_IOERR") and code.endswith("LOCK"):
            hint = " (this file system has no working locks; put the store on another, or use Postgres)"
        elif code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
            files = map(self._beside, ("-wal", "-shm"))
            if theirs := [f.name for f in files if f.exists() and not os.access(f, os.W_OK)]:
                hint = f" (you may not write {' and '.join(theirs)}, which another user has left)"
        if code.startswith(("SQLITE_TOOBIG", "SQLITE_CONSTRAINT", "SQLITE_MISMATCH")):
            return str(error), Unstorable
        return f"{error}{hint}", StoreUnavailable if code.startswith(_TRANSIENT) else StoreError

    def presence(self, driver: int) -> AbstractContextManager[LockFiles]:
        return self._locks.held(driver)

    def dead_drivers(self, connection: Connection) -> list[int]:
        """Only on a local disk does a free lock prove it."""
        local = (
            connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal" and not self._shared
        )
        found = connection.exec_driver_sql(
            f"SELECT id, host, pid, {self.now} - heartbeat FROM drivers WHERE stopped_at IS NULL"
        )
        dead = []
        for driver, host, pid, silence in found.all():
            lapsed = silence > LAPSE_SECONDS
            if not self._locks.is_held(driver) and (local or lapsed or is_gone(host, pid)):
                self._locks.remove(driver)
                lapsed = True
            dead += [driver] * lapsed
        return dead

    def cut_off(self, connection: Connection, host: str, pid: int) -> None:
        """Only its own process can give up a lock on a file."""

    def _beside(self, suffix: str) -> Path:
        return self.path.with_name(self.path.name + suffix)


def _create(path: Path) -> None:
    """A removed store's log must not be taken for the new one's."""
    if path.exists():
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(folder, fcntl.LOCK_EX)
        if not path.exists():
            for suffix in ("-wal", "-shm", "-journal"):
                path.with_name(path.name + suffix).unlink(missing_ok=True)
            path.touch(0o644)
    finally:
        os.close(folder)
