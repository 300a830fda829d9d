"""The few things that SQLite and Postgres do differently."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from sqlalchemy import Connection, Engine

Table = tuple[list[str], list[tuple[Any, ...]]]
"""Column names and rows."""


class Backend(Protocol):
    engine: Engine
    name: str
    """Where the store is, without any password."""
    now: str
    """SQL for the database's clock, in Unix seconds."""
    skip_locked: str

    def begin(self, connection: Connection, write: bool) -> None: ...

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

    def explain(self, error: BaseException) -> tuple[str, bool]:
        """A database error's message, and whether trying again later may work."""

    def presence(self, driver: int) -> AbstractContextManager["Presence"]: ...

    def dead_drivers(self, connection: Connection) -> list[int]: ...


class Presence(Protocol):
    """A lock that the operating system or server drops the moment its holder dies."""

    def renew(self) -> None: ...
