"""A store on a Postgres server, shared by machines."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any, cast

import psycopg
from sqlalchemy import URL, Connection, create_engine, event, inspect

from storage.backend import Table
from storage.errors import StoreError

_PLANNING_LOCK = 0x72756E6E6572  # "runner"
# Notice a vanished peer in under a minute rather than after TCP's two hours.
_CONNECTION_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "20",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "40000",
    "application_name": "solver-runner",
    "client_encoding": "utf8",
}
_SESSION = (
    "SET jit = off; SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 5;"
    "SET tcp_keepalives_count = 3; SET extra_float_digits = 3"
)


class Postgres:
    now = "CAST(extract(epoch FROM clock_timestamp()) AS double precision)"
    skip_locked = "FOR UPDATE OF q SKIP LOCKED"

    def __init__(self, url: URL) -> None:
        secret_keys = [key for key in url.query if "password" in key.lower()]
        secrets = [url.password, *(url.query[key] for key in secret_keys)]
        self._secrets = [str(secret) for secret in secrets if secret]
        self.name = url.difference_update_query(secret_keys).render_as_string(hide_password=True)
        self.engine = create_engine(
            url.set(drivername="postgresql+psycopg", query=_CONNECTION_DEFAULTS | dict(url.query)),
            pool_pre_ping=True,
            # A plan prepared while the tables were small would be kept when they are large.
            connect_args={"prepare_threshold": None},
        )
        event.listen(self.engine, "connect", _configure)

    def begin(self, connection: Connection, write: bool) -> None:
        if not write:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")

    def ready(self) -> None:
        """Nothing to set up."""

    def lock_planning(self, connection: Connection) -> None:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_PLANNING_LOCK})")

    def membership(self, parameter: str, values: Sequence[Any]) -> tuple[str, Any]:
        if values and isinstance(values[0], int):  # far quicker than adapting each item
            return f"= ANY(CAST(:{parameter} AS bigint[]))", f"{{{','.join(map(str, values))}}}"
        return f"= ANY(:{parameter})", list(values)

    def insert(
        self, connection: Connection, table: str, columns: str, rows: Iterable[Sequence[Any]]
    ) -> None:
        with (
            _raw(connection).cursor() as cursor,
            cursor.copy(f"COPY {table} ({columns}) FROM STDIN") as copy,
        ):
            for row in rows:
                copy.write_row(row)

    def refresh_statistics(self, connection: Connection) -> None:
        connection.exec_driver_sql("ANALYZE runs, queue, configs, sweep_runs, sweep_configs")

    def compact(self) -> None:
        with self.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            tables = ", ".join(
                map(
                    self.engine.dialect.identifier_preparer.quote,
                    inspect(connection).get_table_names(),
                )
            )
            connection.exec_driver_sql(f"VACUUM (FULL, ANALYZE, SKIP_LOCKED) {tables}")

    def users_query(self, sql: str) -> Table:
        with self.engine.connect() as connection, _raw(connection).cursor() as cursor:
            self.begin(connection, write=False)
            cursor.execute("SELECT 1")  # after a first query, read-only can no longer be lifted
            try:
                # Unlike the simple protocol, a pipeline refuses "COMMIT; DELETE ...".
                with _raw(connection).pipeline():
                    cursor.execute(sql.encode())
                if not cursor.description:
                    raise StoreError("queries are read-only and must return rows")
                return [column.name for column in cursor.description], cursor.fetchall()
            except psycopg.errors.ReadOnlySqlTransaction:
                raise StoreError("queries are read-only") from None
            finally:
                connection.invalidate()  # whatever it set or locked goes with the session

    def explain(self, error: BaseException) -> tuple[str, bool]:
        message = " ".join(str(error).split("\nMultiple connection attempts")[0].split())
        for secret in self._secrets:
            message = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", message)
        return message, isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)

    @contextmanager
    def presence(self, driver: int) -> Iterator["_SessionLock"]:
        with closing(_SessionLock(self, driver)) as lock:
            lock.renew()
            yield lock

    def dead_drivers(self, connection: Connection) -> list[int]:
        return list(
            connection.exec_driver_sql(
                "SELECT id FROM drivers WHERE stopped_at IS NULL EXCEPT SELECT id FROM live_drivers"
            ).scalars()
        )


class _SessionLock:
    def __init__(self, backend: Postgres, driver: int) -> None:
        self._engine = backend.engine
        self._driver = driver
        self._connection: Connection | None = None

    def renew(self) -> None:
        """Take the lock again if the session that held it has gone."""
        if self._connection:
            with suppress(psycopg.Error):
                _raw(self._connection).execute("SELECT 1")
                return
            self.close()
        connection = self._engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        # Shared, because the server may not have noticed yet that our last session is dead.
        connection.exec_driver_sql(f"SELECT pg_advisory_lock_shared({self._driver})")
        self._connection = connection

    def close(self) -> None:
        if self._connection:
            self._connection.invalidate()
            self._connection.close()
            self._connection = None


def _raw(connection: Connection) -> psycopg.Connection[Any]:
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


def _configure(connection: psycopg.Connection[Any], _: object) -> None:
    connection.execute(_SESSION)
    connection.commit()
