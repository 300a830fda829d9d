"""An open store and its transactions, through which all the other modules here speak SQL.

A store is a SQLite file or a Postgres database. Opening one checks that it is ours, and brings its
schema up to date. A *driver* here is a process that works off a sweep, never a database library.

A store that cannot be upgraded yet is *outdated*. Nothing may be added to it, but its sweeps can be
cancelled. It is read through an upgraded copy where there can be one, and otherwise as it is.
"""

import logging
import math
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from storage import migrations, upgrade
from storage.backends.base import Backend, Table
from storage.errors import NoStore, NotInSchema, StoreError
from storage.location import Location, backend_for

log = logging.getLogger("runner")

_NOW = re.compile(r"\bNOW\b")
_IN_LIST = re.compile(r"\bIN :(\w+)")
_NEEDS_UPGRADE = re.compile(r"\bINSERT\b|\b(FROM|JOIN) results\b")
"""SQL that would run on an outdated store, but must not. Older `results` views judge runs wrongly."""
_LOOK_AGAIN_SECONDS = 1.0


class Transaction:
    """Runs SQL on a `connection` of the `backend`, in a form that suits both databases.

    In that SQL, `:name` stands for the keyword argument of that name. `IN :name` takes a collection
    of any length, and `NOW` is the database's clock in Unix seconds.
    """

    def __init__(self, backend: Backend, connection: Connection) -> None:
        self.backend = backend
        self.connection = connection

    def execute(self, sql: str, **values: Any) -> Any:
        """Run one statement with these values, and return SQLAlchemy's result."""

        def bind_list(match: re.Match[str]) -> str:
            name = match[1]
            clause, bound = self.backend.membership(name, list(values[name]))
            values[name] = bound
            return clause

        sql = _NOW.sub(self.backend.now, sql)
        sql = _IN_LIST.sub(bind_list, sql)
        return self.connection.execute(text(sql), values)

    def column(self, sql: str, **values: Any) -> list[Any]:
        """Run a statement, and return the first value of each row."""
        return list(self.execute(sql, **values).scalars())

    def value(self, sql: str, **values: Any) -> Any:
        """Run a statement, and return the first value of its first row, or None if it has none."""
        return self.execute(sql, **values).scalar()

    def records(self, sql: str, **values: Any) -> list[dict[str, Any]]:
        """Run a statement, and return each row as a dictionary."""
        return [dict(row) for row in self.execute(sql, **values).mappings()]

    def last_id(self, table: str) -> int:
        """Return the highest id that `runs` or `sweeps` has ever had, deleted rows included.

        Ids are never used twice, as a suspended driver may come back with results for deleted ones.
        The table `retired` has the highest id that was deleted from each.
        """
        deleted = self.value("SELECT highest FROM retired WHERE name = :table", table=table)
        present = self.value(f"SELECT COALESCE(max(id), 0) FROM {table}")
        return max(deleted, present)

    def insert(self, table: str, columns: str, rows: Iterable[Sequence[Any]]) -> None:
        """Insert many `rows` in the quickest way. `columns` has their names, between commas."""
        self.backend.insert(self.connection, table, columns, rows)

    def lock_planning(self) -> None:
        """Keep out others who would add or remove runs, or migrate, until this transaction ends."""
        self.backend.lock_planning(self.connection)


class _OutdatedTransaction(Transaction):
    """A transaction on a store that is outdated. It refuses all that needs the upgrade."""

    def __init__(self, backend: Backend, connection: Connection, refusal: StoreError) -> None:
        super().__init__(backend, connection)
        self._refusal = refusal

    def execute(self, sql: str, **values: Any) -> Any:
        if _NEEDS_UPGRADE.search(sql):
            raise self._refusal
        try:
            return super().execute(sql, **values)
        except DBAPIError as error:
            _, kind = self.backend.explain(error.orig or error)
            if kind is NotInSchema:
                raise self._refusal from None
            raise

    def insert(self, table: str, columns: str, rows: Iterable[Sequence[Any]]) -> None:
        raise self._refusal

    def lock_planning(self) -> None:
        raise self._refusal


class Store:
    """An open store. One from an older release is upgraded as soon as that is safe.

    Args:
        location: A SQLite file or a database's URL. By default RUNNER_DB, or else results.db.
        create: Whether to make the store if it is missing. Otherwise that raises `NoStore`.
            With `create`, a store that cannot be upgraded yet raises `StoreError`.

    Attributes:
        backend: What is particular to its kind of database.
        name: Where it is, without any password, for messages.
        obstacle: Why it has not been upgraded, or None if it is up to date.
    """

    def __init__(self, location: Location = None, *, create: bool = False) -> None:
        self.backend = backend_for(location, create)
        self.name = self.backend.name
        self.obstacle: upgrade.Obstacle | None = None
        self._copy: Backend | None = None
        self._previous_copy: Backend | None = None  # another thread may be about to read it
        self._next_look = 0.0
        try:
            self._open(create)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close all its connections."""
        for backend in filter(None, [self.backend, self._copy, self._previous_copy]):
            backend.close()

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Transaction]:
        """Begin a transaction, which commits unless its block raises.

        Without `write` it sees the store as of one moment. The database's errors become ours.
        """
        copy = None if write else self._copy_to_read()
        backend = copy or self.backend
        obstacle = None if copy else self.obstacle
        with self.translating_errors(), backend.transaction(write) as connection:
            if obstacle:
                yield _OutdatedTransaction(backend, connection, _refusal(obstacle))
            else:
                yield Transaction(backend, connection)
        if write:
            self._next_look = 0.0  # any copy lacks what was written

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Turn the database library's errors in this block into a `StoreError` of the right kind."""
        try:
            yield
        except (DBAPIError, self.backend.engine.dialect.loaded_dbapi.Error) as error:
            original = getattr(error, "orig", error)  # SQLAlchemy wraps the library's own
            message, kind = self.backend.explain(original)
            raise kind(f"{self.name}: {message}") from None

    def users_query(self, sql: str) -> Table:
        """Return the column names and rows of a user's statement, which can change nothing."""
        backend = self._copy_to_read() or self.backend
        with self.translating_errors():
            return backend.users_query(sql)

    def share_between_machines(self) -> None:
        """Make the store safe for a driver on another machine to use."""
        with self.translating_errors():
            self.backend.share_between_machines()

    def _open(self, create: bool) -> None:
        self._try_upgrade(create)
        if self.obstacle and create:
            raise _refusal(self.obstacle)
        if create:
            with self.translating_errors():
                self.backend.finish_setup()
        if self.obstacle and not self._copy:
            log.warning("%s Its views are still those of that release.", self.obstacle.cause)
        elif self.obstacle and not self.backend.guest:
            log.warning("%s An upgraded copy is read instead.", self.obstacle.cause)

    def _try_upgrade(self, create: bool) -> None:
        """Upgrade the store if it needs it. Failing that, note why, and make a copy to read."""
        began = time.monotonic()
        obstacle = copy = None
        if self._previous_copy:
            self._previous_copy.close()
        with self.translating_errors():
            with self.backend.transaction(write=False) as connection:
                version = upgrade.schema_version(self.backend, connection)
            if version is None and not create:
                raise NoStore(f"{self.name} holds no results yet. Run a sweep first.")
            if version != migrations.NEWEST_VERSION:
                obstacle = upgrade.upgrade(self.backend, version, create)
            if obstacle and not create:
                copy = self.backend.upgraded_copy()
        self._previous_copy, self._copy, self.obstacle = self._copy, copy, obstacle
        now = time.monotonic()
        # A large store is copied less often, so that copying takes a tenth of the time at most.
        self._next_look = now + max(_LOOK_AGAIN_SECONDS, 10 * (now - began))

    def _copy_to_read(self) -> Backend | None:
        """Return a recent copy if the store is outdated and has one. It may be upgraded by now."""
        if self.obstacle and time.monotonic() >= self._next_look:
            self._next_look = math.inf  # other threads go on with what there is
            try:
                self._try_upgrade(create=False)
            except BaseException:
                self._next_look = 0.0
                raise
        return self._copy


def _refusal(obstacle: upgrade.Obstacle) -> StoreError:
    return StoreError(f"{obstacle.cause} {obstacle.advice}")
