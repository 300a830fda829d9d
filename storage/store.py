"""An open store and its transactions."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from storage import migrations
from storage.backend import Backend, Table
from storage.errors import NoStore, StoreError
from storage.location import Location, backend_for


class Transaction:
    def __init__(self, backend: Backend, connection: Connection) -> None:
        self.backend = backend
        self.connection = connection

    def execute(self, sql: str, **values: Any) -> Any:
        """Besides `:name` for a value, the SQL may use `IN :name` for a list, and `NOW`."""

        def expand(match: re.Match[str]) -> str:
            clause, values[match[1]] = self.backend.membership(match[1], list(values[match[1]]))
            return clause

        sql = re.sub(r"\bIN :(\w+)", expand, re.sub(r"\bNOW\b", self.backend.now, sql))
        return self.connection.execute(text(sql), values)

    def column(self, sql: str, **values: Any) -> list[Any]:
        return list(self.execute(sql, **values).scalars())

    def value(self, sql: str, **values: Any) -> Any:
        return self.execute(sql, **values).scalar()

    def records(self, sql: str, **values: Any) -> list[dict[str, Any]]:
        return [dict(row) for row in self.execute(sql, **values).mappings()]

    def last_id(self, table: str) -> int:
        """Ids are never used twice: a suspended driver may come back with results for deleted ones."""
        highest = self.value("SELECT highest FROM retired WHERE name = :table", table=table)
        return max(highest, self.value(f"SELECT COALESCE(max(id), 0) FROM {table}"))

    def insert(self, table: str, columns: str, rows: Iterable[Sequence[Any]]) -> None:
        self.backend.insert(self.connection, table, columns, rows)


class Store:
    def __init__(self, location: Location = None, *, create: bool = False) -> None:
        """Open the store, upgrading an older one. Without `create` it must exist already."""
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
        self.backend.close()

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Transaction]:
        with self.explaining(), self.backend.transaction(write) as connection:
            yield Transaction(self.backend, connection)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn the database library's errors into ours."""
        try:
            yield
        except (DBAPIError, self.backend.engine.dialect.loaded_dbapi.Error) as error:
            message, kind = self.backend.explain(getattr(error, "orig", error))
            raise kind(f"{self.name}: {message}") from None

    def users_query(self, sql: str) -> Table:
        with self.explaining():
            return self.backend.users_query(sql)

    def _open(self, create: bool) -> None:
        with self.transaction() as reading:
            version = self._version(reading)
        if version == migrations.VERSIONS[-1]:
            if create:
                with self.explaining():
                    self.backend.ready()
            return
        if version is None and not create:
            raise NoStore(f"{self.name} holds no results yet. Run a sweep first.")
        with self.explaining():
            if not create:
                self.backend.prepare_upgrade()
            self.backend.ready()
        with self.transaction(write=True) as writing:
            self.backend.lock_planning(writing.connection)
            if self._version(writing) != migrations.VERSIONS[-1]:  # another may have been first
                migrations.upgrade(writing.connection)

    def _version(self, transaction: Transaction) -> str | None:
        """The schema's version; None if the database is empty."""
        tables = self.backend.tables(transaction.connection)
        if not tables:
            return None
        if not {migrations.VERSION_TABLE, migrations.MARKER_TABLE} <= set(tables):
            raise StoreError(
                f"{self.name} is not a solver-runner store: it holds other tables "
                f"({', '.join(sorted(tables)[:5])}). Give --db a new file or an empty database, or on "
                "Postgres a schema of its own, as in postgresql://HOST/DATABASE?schema=runner."
            )
        if not self.backend.may_read(transaction.connection, migrations.VERSION_TABLE):
            return migrations.VERSIONS[-1]  # a role with just the views, which are stable
        version = transaction.value(f"SELECT version_num FROM {migrations.VERSION_TABLE}")
        if version not in migrations.VERSIONS:
            raise StoreError(
                f"{self.name} was written by a newer solver-runner (schema {version}; this one "
                f"reads up to {migrations.VERSIONS[-1]}). Upgrade solver-runner to open it."
            )
        return version
