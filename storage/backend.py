"""The few things that SQLite and Postgres do differently."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from sqlalchemy import Connection, Engine

from storage.errors import StoreError

Table = tuple[list[str], list[tuple[Any, ...]]]
"""Column names and rows."""


class Backend(Protocol):
    engine: Engine
    name: str
    """Where the store is, without any password."""
    now: str
    """SQL for the database's clock, in Unix seconds."""
    skip_locked: str
    guest: bool
    """Whether the store is someone else's, so that merely reading must leave no trace."""

    def transaction(self, write: bool) -> AbstractContextManager[Connection]: ...

    def close(self) -> None: ...

    def is_current(self) -> bool:
        """False once the store has been removed or replaced by another."""

    def tables(self, connection: Connection) -> list[str]: ...

    def may_read(self, connection: Connection, table: str) -> bool: ...

    def prepare_upgrade(self) -> None:
        """Before a reader upgrades an older store."""

    def share_between_machines(self) -> None: ...

    def ready(self) -> None:
        """Finish setting up a database that is known to be ours or empty."""

    def lock_planning(self, connection: Connection) -> None:
        """Keep other planners and migrations out until this transaction ends."""

    def membership(self, parameter: str, values: Sequence[Any]) -> tuple[str, Any]:
        """SQL for `IN` a list of any length, and the value to bind to `parameter`."""

    def insert(
        self, connection: Connection, table: str, columns: str, rows: Iterable[Sequence[Any]]
    ) -> None: ...

    def refresh_statistics(self, connection: Connection) -> None: ...

    def compact(self) -> None:
        """Give free space back to the system."""

    def users_query(self, sql: str) -> Table:
        """Run one statement that must not be able to change anything."""

    def explain(self, error: BaseException) -> tuple[str, type[StoreError]]:
        """A database error's message, and which of our errors it is."""

    def presence(self, driver: int) -> AbstractContextManager["Presence"]: ...

    def dead_drivers(self, connection: Connection) -> list[int]: ...

    def cut_off(self, connection: Connection, host: str, pid: int) -> None:
        """End the transaction that a lapsed driver may have been suspended in, if that can be done."""


class Presence(Protocol):
    """A lock that the operating system or server drops the moment its holder dies."""

    def renew(self) -> None: ...
