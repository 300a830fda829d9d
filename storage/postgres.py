"""A store on a Postgres server, shared by machines."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from socket import gethostname
from typing import Any, cast

import psycopg
from psycopg.sql import SQL, Identifier
from sqlalchemy import URL, Connection, create_engine, event, inspect

from storage.backend import Table
from storage.errors import StoreError, StoreUnavailable, Unstorable
from storage.migrations import MARKER_TABLE

_PLANNING_LOCK = 0x72756E6E6572  # "runner"
# Notice a vanished peer in under a minute rather than after TCP's two hours.
_CONNECTION_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "20",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "40000",
    "client_encoding": "utf8",
}
_SESSION = (
    "SET jit = off; SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 5;"
    "SET tcp_keepalives_count = 3; SET extra_float_digits = 3"
)
_READING = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
# A superuser's query could write the server's files.
_WITHOUT_POWERS = """SELECT set_config('search_path', path, true), set_config('role', rolname, true)
    FROM pg_roles, (SELECT string_agg(quote_ident(s), ',') FROM unnest(current_schemas(false)) s) p (path)
    WHERE rolname = 'pg_read_all_data' AND current_setting('is_superuser') = 'on'"""
_ABOUT_QUERIES = re.compile(r"\s*(explain|show)\b", re.IGNORECASE)
_COMMANDS = re.compile(
    r"\s*(alter|analyze|begin|call|commit|copy|create|delete|do|drop|grant|insert|lock|merge|set"
    r"|truncate|update|vacuum)\b",
    re.IGNORECASE,
)


class Postgres:
    now = "CAST(extract(epoch FROM clock_timestamp()) AS double precision)"
    skip_locked = "FOR UPDATE OF q SKIP LOCKED"
    guest = False

    def __init__(self, url: URL) -> None:
        secret_keys = [key for key in url.query if "password" in key.lower()]
        secrets = [url.password, *(url.query[key] for key in secret_keys)]
        self._secrets = [str(secret) for secret in secrets if secret]
        self.name = url.difference_update_query(secret_keys).render_as_string(hide_password=True)
        query = _CONNECTION_DEFAULTS | {
            "application_name": _process_name(gethostname(), os.getpid())
        }
        options = query | dict(url.query)
        self._schema = str(options.pop("schema", ""))
        self.engine = create_engine(
            url.set(drivername="postgresql+psycopg", query=options),
            pool_pre_ping=True,
            # A plan prepared while the tables were small would be kept when they are large.
            connect_args={"prepare_threshold": None},
        )
        event.listen(self.engine, "connect", self._configure)

    def _configure(self, connection: psycopg.Connection[Any], _: object) -> None:
        connection.execute(_SESSION)
        if self._schema:
            connection.execute(SQL("SET search_path = {}").format(Identifier(self._schema)))
        connection.commit()

    @contextmanager
    def transaction(self, write: bool) -> Iterator[Connection]:
        with self.engine.begin() as connection:
            if not write:
                connection.exec_driver_sql(_READING)
            yield connection

    def close(self) -> None:
        self.engine.dispose()

    def is_current(self) -> bool:
        return True

    def tables(self, connection: Connection) -> list[str]:
        """Others' tables further along the search path are no concern of ours."""
        inspector = inspect(connection)
        if MARKER_TABLE in (visible := inspector.get_table_names()):
            return visible
        schema = connection.exec_driver_sql("SELECT current_schema()").scalar()
        return inspector.get_table_names(schema) if schema else []

    def may_read(self, connection: Connection, table: str) -> bool:
        sql = f"SELECT has_table_privilege('{table}', 'SELECT')"
        return bool(connection.exec_driver_sql(sql).scalar())

    def prepare_upgrade(self) -> None:
        """The server knows who may."""

    def share_between_machines(self) -> None:
        """A server always is."""

    def ready(self) -> None:
        if self._schema:
            with self.engine.begin() as connection:
                self.lock_planning(connection)
                if not connection.exec_driver_sql("SELECT current_schema()").scalar():
                    _raw(connection).execute(
                        SQL("CREATE SCHEMA {}").format(Identifier(self._schema))
                    )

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
            connection.exec_driver_sql(_READING)
            cursor.execute(
                _WITHOUT_POWERS
            )  # after a first query, read-only can no longer be lifted
            try:
                # Unlike the simple protocol, a pipeline refuses "COMMIT; DELETE ...".
                with _raw(connection).pipeline():
                    if _ABOUT_QUERIES.match(sql):
                        cursor.execute(sql.encode())
                    else:  # a cursor takes nothing but a query, where read-only lets COPY through
                        cursor.execute(f"DECLARE users NO SCROLL CURSOR FOR {sql}".encode())
                        cursor.execute("FETCH ALL FROM users")
                if not cursor.description:
                    raise StoreError("queries are read-only and must return rows")
                return [column.name for column in cursor.description], cursor.fetchall()
            except psycopg.errors.ReadOnlySqlTransaction:
                raise StoreError("queries are read-only") from None
            except (psycopg.errors.SyntaxError, psycopg.errors.FeatureNotSupported) as error:
                if _COMMANDS.match(sql) or "DECLARE CURSOR" in str(error.diag.message_primary):
                    raise StoreError("queries are read-only") from None
                raise StoreError(f"{self.name}: {error.diag.message_primary}") from None
            finally:
                connection.invalidate()  # whatever it set or locked goes with the session

    def explain(self, error: BaseException) -> tuple[str, type[StoreError]]:
        message = " ".join(str(error).split("\nMultiple connection attempts")[0].split())
        for secret in self._secrets:
            message = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", message)
        state = getattr(error, "sqlstate", None) or ""
        if isinstance(error, psycopg.DataError | psycopg.IntegrityError) or state.startswith("54"):
            return message, Unstorable
        if isinstance(error, psycopg.errors.ReadOnlySqlTransaction):
            self.engine.dispose()  # after a failover, new connections find the new primary
            return message, StoreUnavailable
        if isinstance(error, psycopg.errors.InsufficientPrivilege) and "for table" in message:
            message += ". With just the views, a role can use 'runner query' but no other command"
        transient = isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)
        return message, StoreUnavailable if transient or state == "25P03" else StoreError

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

    def cut_off(self, connection: Connection, host: str, pid: int) -> None:
        connection.exec_driver_sql(
            f"""SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = current_user
            AND application_name = '{_process_name(host, pid)}' AND pid <> pg_backend_pid()
            AND xact_start < clock_timestamp() - interval '2 seconds'"""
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


def _process_name(host: str, pid: int) -> str:
    return f"solver-runner {hashlib.sha256(host.encode()).hexdigest()[:12]} {pid}"
