"""An open store and its transactions, through which all the other modules here speak SQL.

Opening a store checks that the database is one of ours, and brings its schema up to date.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from storage import migrations
from storage.backends.base import Backend, Table
from storage.errors import NoStore, StoreError
from storage.location import Location, backend_for

_NOW = re.compile(r"\bNOW\b")
_IN_LIST = re.compile(r"\bIN :(\w+)")
_NEWEST_VERSION = migrations.VERSIONS[-1]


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


class Store:
    """An open store. One from an older release is upgraded as it is opened.

    Args:
        location: A SQLite file or a database's URL. By default RUNNER_DB, or else results.db.
        create: Whether to make the store if it is missing. Otherwise that raises `NoStore`.

    Attributes:
        backend: What is particular to its kind of database.
        name: Where it is, without any password, for messages.
    """

    def __init__(self, location: Location = None, *, create: bool = False) -> None:
        self.backend = backend_for(location, create)
        self.name = self.backend.name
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
        self.backend.close()

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Transaction]:
        """Begin a transaction, which commits unless its block raises.

        Without `write` it sees the store as of one moment. The database's errors become ours.
        """
        with self.translating_errors(), self.backend.transaction(write) as connection:
            yield Transaction(self.backend, connection)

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
        with self.translating_errors():
            return self.backend.users_query(sql)

    def share_between_machines(self) -> None:
        """Make the store safe for a driver on another machine to use."""
        with self.translating_errors():
            self.backend.share_between_machines()

    def _open(self, create: bool) -> None:
        with self.transaction() as tx:
            version = self._schema_version(tx)
        if version is None and not create:
            raise NoStore(f"{self.name} holds no results yet. Run a sweep first.")
        is_outdated = version != _NEWEST_VERSION
        with self.translating_errors():
            if is_outdated and not create:
                self.backend.prepare_upgrade()
            if is_outdated or create:
                self.backend.finish_setup()
        if is_outdated:
            self._upgrade()

    def _upgrade(self) -> None:
        with self.transaction(write=True) as tx:
            tx.lock_planning()
            if self._schema_version(tx) != _NEWEST_VERSION:  # another process may have been first
                migrations.upgrade(tx.connection)

    def _schema_version(self, tx: Transaction) -> str | None:
        """Return None if the database is empty, and raise if it is not a store that we can read."""
        tables = self.backend.tables(tx.connection)
        if not tables:
            return None
        if migrations.VERSION_TABLE not in tables or migrations.MARKER_TABLE not in tables:
            raise StoreError(
                f"{self.name} is not a solver-runner store: it holds other tables "
                f"({', '.join(sorted(tables)[:5])}). Give --db a new file or an empty database, or on "
                "Postgres a schema of its own, as in postgresql://HOST/DATABASE?schema=runner."
            )
        if not self.backend.may_read(tx.connection, migrations.VERSION_TABLE):
            return _NEWEST_VERSION  # a role with just the views, which are stable
        version = tx.value(f"SELECT version_num FROM {migrations.VERSION_TABLE}")
        if version not in migrations.VERSIONS:
            raise StoreError(
                f"{self.name} was written by a newer solver-runner (schema {version}; this one "
                f"reads up to {_NEWEST_VERSION}). Upgrade solver-runner to open it."
            )
        return version
