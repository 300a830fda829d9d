"""A store on a Postgres server, which machines can share. `base.Backend` says what each method is for.

Two kinds of advisory lock are used. One fixed lock lets a single process at a time add or remove
runs. And each driver holds a lock named after its id, which the view `live_drivers` looks for.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from socket import gethostname
from typing import Any, cast

import psycopg
from psycopg.sql import SQL, Identifier
from sqlalchemy import URL, Connection, Engine, create_engine, event, inspect

from storage.backends import postgres_upgrade
from storage.backends.base import Table
from storage.errors import NotInSchema, StoreError, StoreUnavailable, Unstorable
from storage.migrations import MARKER_TABLE, NEWEST_VERSION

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
_SESSION_SETTINGS = (
    "SET jit = off; SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 5;"
    "SET tcp_keepalives_count = 3; SET extra_float_digits = 3;"
    f"SET {postgres_upgrade.VERSION_SETTING} = '{NEWEST_VERSION}'"
)
_SEARCH_FIRST = """SELECT set_config('search_path',
    quote_ident(%s) || ', ' || current_setting('search_path'), false)"""
_ADVISORY_LOCKS = """SELECT (CAST(classid AS bigint) << 32) | CAST(objid AS bigint) FROM pg_locks
    WHERE locktype = 'advisory' AND granted
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"""
_READ_ONLY = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
# A superuser's query could write the server's files, so it takes a lesser role, with the same schemas.
_GIVE_UP_SUPERUSER = """SELECT set_config('search_path', path, true), set_config('role', rolname, true)
    FROM pg_roles, (SELECT string_agg(quote_ident(s), ',') FROM unnest(current_schemas(false)) s) p (path)
    WHERE rolname = 'pg_read_all_data' AND current_setting('is_superuser') = 'on'"""
_EXPLAIN_OR_SHOW = re.compile(r"\s*(explain|show)\b", re.IGNORECASE)
_NOT_A_QUERY = re.compile(
    r"\s*(alter|analyze|begin|call|commit|copy|create|delete|do|drop|grant|insert|lock|merge|set"
    r"|truncate|update|vacuum)\b",
    re.IGNORECASE,
)
"""It only chooses the message for a statement that the server has refused."""
_LIMIT_EXCEEDED = "54"  # a class of SQLSTATE codes
_IDLE_IN_TRANSACTION_TIMEOUT = "25P03"


class Postgres:
    """The backend for the database at `url`. With `?schema=NAME`, the store has that schema."""

    now = "CAST(extract(epoch FROM clock_timestamp()) AS double precision)"
    skip_locked = "FOR UPDATE OF q SKIP LOCKED"
    guest = False
    can_lose_presence = True  # with its connection

    def __init__(self, url: URL) -> None:
        secret_keys = [key for key in url.query if "password" in key.lower()]
        secrets = [url.password, *(url.query[key] for key in secret_keys)]
        self._secrets = [str(secret) for secret in secrets if secret]
        self.name = url.difference_update_query(secret_keys).render_as_string(hide_password=True)
        options = {
            **_CONNECTION_DEFAULTS,
            "application_name": _application_name(gethostname(), os.getpid()),
            **url.query,
        }
        self._schema = str(options.pop("schema", ""))
        self.engine = create_engine(
            url.set(drivername="postgresql+psycopg", query=options),
            pool_pre_ping=True,
            # A plan prepared while the tables were small would be kept when they are large.
            connect_args={"prepare_threshold": None},
        )
        event.listen(self.engine, "connect", self._configure_session)

    def _configure_session(self, connection: psycopg.Connection[Any], _: object) -> None:
        connection.execute(_SESSION_SETTINGS)
        if self._schema:
            connection.execute(SQL("SET search_path = {}").format(Identifier(self._schema)))
        elif schema := postgres_upgrade.schema_of_store(connection):
            # Or a table in the role's own schema would be taken for ours of the same name.
            connection.execute(_SEARCH_FIRST, [schema])
        connection.commit()

    @contextmanager
    def transaction(self, write: bool) -> Iterator[Connection]:
        """Begin a transaction. Without `write`, it is read-only and sees one snapshot."""
        with self.engine.begin() as connection:
            if not write:
                connection.exec_driver_sql(_READ_ONLY)
            yield connection

    def close(self) -> None:
        """Close all connections."""
        self.engine.dispose()

    def is_current(self) -> bool:
        """Return True, since a connection always leads to the database that now has the name."""
        return True

    def tables(self, connection: Connection) -> list[str]:
        """Return all visible tables if a store is among them, and else those of the first schema.

        Others' tables further along the search path do not stand in the way of a new store.
        """
        inspector = inspect(connection)
        visible = inspector.get_table_names()
        if MARKER_TABLE in visible:
            return visible
        schema = _current_schema(connection)
        return inspector.get_table_names(schema) if schema else []

    def may_read(self, connection: Connection, table: str) -> bool:
        """Return whether this role has been granted SELECT on `table`."""
        sql = f"SELECT has_table_privilege('{table}', 'SELECT')"
        return bool(connection.exec_driver_sql(sql).scalar())

    def who_must_upgrade(self, connection: Connection, version: str, create: bool) -> str | None:
        """Name the store's owner, unless this role has that owner's rights."""
        return postgres_upgrade.who_must_upgrade(_raw(connection), version)

    @contextmanager
    def upgrading(self, connection: Connection, version: str) -> Iterator[None]:
        """Have the migrations work in the store's schema, and keep its owner and its grants."""
        settled = postgres_upgrade.begin(_raw(connection), version)
        yield
        postgres_upgrade.finish(_raw(connection), settled)

    def upgraded_copy(self) -> None:
        """Return None, since we have nowhere to put one."""

    def share_between_machines(self) -> None:
        """Do nothing, since a server is always shared."""

    def finish_setup(self) -> None:
        """Create the schema that the URL names, if it is missing."""
        if not self._schema:
            return
        with self.engine.begin() as connection:
            self.lock_planning(connection)
            if not _current_schema(connection):
                _raw(connection).execute(SQL("CREATE SCHEMA {}").format(Identifier(self._schema)))

    def lock_planning(self, connection: Connection) -> None:
        """Wait for the planning lock, and hold it until the transaction ends."""
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_PLANNING_LOCK})")

    def membership(self, parameter: str, values: Sequence[Any]) -> tuple[str, Any]:
        """Bind the list as one array."""
        if values and isinstance(values[0], int):  # as text is far quicker than adapting each item
            literal = "{" + ",".join(map(str, values)) + "}"
            return f"= ANY(CAST(:{parameter} AS bigint[]))", literal
        return f"= ANY(:{parameter})", list(values)

    def insert(
        self, connection: Connection, table: str, columns: str, rows: Iterable[Sequence[Any]]
    ) -> None:
        """Insert the rows with COPY. Nothing else may use the connection while they are read."""
        with (
            _raw(connection).cursor() as cursor,
            cursor.copy(f"COPY {table} ({columns}) FROM STDIN") as copy,
        ):
            for row in rows:
                copy.write_row(row)

    def refresh_statistics(self, connection: Connection) -> None:
        """Analyse the tables that planning fills, rather than wait for autovacuum."""
        connection.exec_driver_sql("ANALYZE runs, queue, configs, sweep_runs, sweep_configs")

    def compact(self) -> None:
        """Write each of our tables anew without its dead rows, unless someone is using it."""
        with self.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            tables = SQL(", ").join(postgres_upgrade.own_tables(_raw(connection)))
            _raw(connection).execute(SQL("VACUUM (FULL, ANALYZE, SKIP_LOCKED) {}").format(tables))

    def users_query(self, sql: str) -> Table:
        """Run a user's statement in a read-only transaction, in a session that is then ended."""
        with self.engine.connect() as connection, _raw(connection).cursor() as cursor:
            connection.exec_driver_sql(_READ_ONLY)
            # This is also a first query, after which read-only can no longer be lifted.
            cursor.execute(_GIVE_UP_SUPERUSER)
            try:
                return _run_as_query(cursor, sql)
            except psycopg.errors.ReadOnlySqlTransaction:
                raise StoreError("queries are read-only") from None
            except (psycopg.errors.SyntaxError, psycopg.errors.FeatureNotSupported) as error:
                if _NOT_A_QUERY.match(sql) or "DECLARE CURSOR" in str(error.diag.message_primary):
                    raise StoreError("queries are read-only") from None
                raise StoreError(f"{self.name}: {error.diag.message_primary}") from None
            finally:
                connection.invalidate()  # whatever it set or locked goes with the session

    def explain(self, error: BaseException) -> tuple[str, type[StoreError]]:
        """Return the server's message, on one line and without passwords, and our kind of error."""
        first_attempt = str(error).split("\nMultiple connection attempts")[0]
        message = " ".join(first_attempt.split())
        for secret in self._secrets:
            message = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", message)
        state = getattr(error, "sqlstate", None) or ""
        is_bad_value = isinstance(error, psycopg.DataError | psycopg.IntegrityError)
        if is_bad_value or state.startswith(_LIMIT_EXCEEDED):
            return message, Unstorable
        if isinstance(error, psycopg.errors.UndefinedTable | psycopg.errors.UndefinedColumn):
            return message, NotInSchema
        if isinstance(error, psycopg.errors.ReadOnlySqlTransaction):
            self.engine.dispose()  # after a failover, new connections find the new primary
            return message, StoreUnavailable
        if isinstance(error, psycopg.errors.InsufficientPrivilege) and "for table" in message:
            message += ". With just the views, a role can use 'runner query' but no other command"
        if isinstance(error, psycopg.errors.LockNotAvailable):
            message += ". Another session is using the store; end its transaction and try again"
        is_transient = isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)
        if is_transient or state == _IDLE_IN_TRANSACTION_TIMEOUT:
            return message, StoreUnavailable
        return message, StoreError

    @contextmanager
    def presence(self, driver: int) -> Iterator["_SessionLock"]:
        """Hold the advisory lock that is named after the driver's id."""
        with closing(_SessionLock(self.engine, driver)) as lock:
            lock.renew()
            yield lock

    def present_drivers(self, connection: Connection) -> set[int]:
        """Return the drivers that hold their lock."""
        sql = f"SELECT id FROM drivers WHERE id IN ({_ADVISORY_LOCKS})"
        return set(connection.exec_driver_sql(sql).scalars())

    def dead_drivers(self, connection: Connection) -> list[int]:
        """Return the drivers that have lost their lock, or have long been silent."""
        sql = "SELECT id FROM drivers WHERE stopped_at IS NULL EXCEPT SELECT id FROM live_drivers"
        return list(connection.exec_driver_sql(sql).scalars())

    def cut_off(self, connection: Connection, host: str, pid: int) -> None:
        """End that process's sessions that are stuck in a transaction, whose locks hold us up."""
        connection.exec_driver_sql(
            f"""SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = current_user
            AND application_name = '{_application_name(host, pid)}' AND pid <> pg_backend_pid()
            AND xact_start < clock_timestamp() - interval '2 seconds'"""
        )


class _SessionLock:
    """An advisory lock on a connection of its own. The server drops it with that connection."""

    def __init__(self, engine: Engine, driver: int) -> None:
        self._engine = engine
        self._driver = driver
        self._connection: Connection | None = None

    def renew(self) -> None:
        """Take the lock, unless the session that holds it is still there."""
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
        """End the session, rather than return it to the pool with the lock still held."""
        if self._connection:
            self._connection.invalidate()
            self._connection.close()
            self._connection = None


def _run_as_query(cursor: psycopg.Cursor[Any], sql: str) -> Table:
    """Run `sql` in such a way that the server refuses it unless it is a single query."""
    # Unlike the simple protocol, a pipeline refuses "COMMIT; DELETE ...".
    with cursor.connection.pipeline():
        if _EXPLAIN_OR_SHOW.match(sql):
            cursor.execute(sql.encode())
        else:  # a cursor takes nothing but a query, whereas read-only lets COPY through
            cursor.execute(f"DECLARE users NO SCROLL CURSOR FOR {sql}".encode())
            cursor.execute("FETCH ALL FROM users")
    if not cursor.description:
        raise StoreError("queries are read-only and must return rows")
    return [column.name for column in cursor.description], cursor.fetchall()


def _current_schema(connection: Connection) -> str | None:
    """Return the first schema of the search path that exists."""
    return connection.exec_driver_sql("SELECT current_schema()").scalar()


def _raw(connection: Connection) -> psycopg.Connection[Any]:
    """Return psycopg's own connection, from under SQLAlchemy's."""
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


def _application_name(host: str, pid: int) -> str:
    """Return the name by which that process's sessions can be found on the server."""
    return f"solver-runner {hashlib.sha256(host.encode()).hexdigest()[:12]} {pid}"
