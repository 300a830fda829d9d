"""The few things that SQLite and Postgres do differently.

The rest of `storage` writes SQL that both understand, and asks a `Backend` for everything else.
A driver is a process that works off a sweep's runs and has a row in the table `drivers`.
"""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from sqlalchemy import Connection, Engine

from storage.errors import StoreError

Table = tuple[list[str], list[tuple[Any, ...]]]
"""Column names and rows."""


class Presence(Protocol):
    """A lock that shows a driver to be alive. It is dropped the moment that its holder dies."""

    def renew(self) -> None:
        """Take the lock again if it has been lost, as it is when a connection breaks."""


class Backend(Protocol):
    """One database that holds a store, or is about to.

    Attributes:
        engine: SQLAlchemy's pool of connections to it.
        name: Where the store is, without any password.
        now: SQL for the database's clock, in Unix seconds.
        skip_locked: SQL that ends a SELECT from `queue q`, so that two drivers get different rows.
        guest: Whether the store is someone else's, so that merely reading must leave no trace.
        can_lose_presence: Whether a live driver can be without its `presence` lock for a moment.
    """

    engine: Engine
    name: str
    now: str
    skip_locked: str
    guest: bool
    can_lose_presence: bool

    def transaction(self, write: bool) -> AbstractContextManager[Connection]:
        """Begin a transaction, which commits unless its block raises.

        Without `write` it sees the store as of one moment.
        """

    def close(self) -> None:
        """Close all connections."""

    def is_current(self) -> bool:
        """Return False once the store has been removed, or replaced by another."""

    def tables(self, connection: Connection) -> list[str]:
        """Return the names of the tables that are where the store's would be."""

    def may_read(self, connection: Connection, table: str) -> bool:
        """Return whether this user has the right to read `table`."""

    def who_must_upgrade(self, connection: Connection, version: str, create: bool) -> str | None:
        """Return, in words, who may upgrade a store of this `version`, or None if this user may.

        `create` says that the user has come to add to the store, and not only to read it.
        """

    def upgrading(self, connection: Connection, version: str) -> AbstractContextManager[None]:
        """Surround the migrations from `version`. From now on, no older driver can join."""

    def upgraded_copy(self) -> "Backend | None":
        """Return a temporary, upgraded copy of the store to read, or None if none can be made."""

    def share_between_machines(self) -> None:
        """Make the store safe for a driver on another machine to use."""

    def finish_setup(self) -> None:
        """Make the settings that cannot be made until the database is known to be ours or empty."""

    def lock_planning(self, connection: Connection) -> None:
        """Keep out others who would add or remove runs, or migrate, until the transaction ends."""

    def membership(self, parameter: str, values: Sequence[Any]) -> tuple[str, Any]:
        """Return SQL for `IN` a list of `values` of any length, and what to bind to `parameter`."""

    def insert(
        self, connection: Connection, table: str, columns: str, rows: Iterable[Sequence[Any]]
    ) -> None:
        """Insert many `rows` in the quickest way. `columns` has their names, between commas."""

    def refresh_statistics(self, connection: Connection) -> None:
        """Tell the query planner that many runs have been added."""

    def compact(self) -> None:
        """Give the free space in the store's own tables back to the system."""

    def users_query(self, sql: str) -> Table:
        """Return the result of a user's statement, which must not be able to change anything."""

    def explain(self, error: BaseException) -> tuple[str, type[StoreError]]:
        """Return a message for the database library's `error`, and which of our errors it is."""

    def presence(self, driver: int) -> AbstractContextManager[Presence]:
        """Hold the lock that shows the driver with this id to be alive."""

    def present_drivers(self, connection: Connection) -> set[int]:
        """Return the ids of the drivers whose processes live, even if suspended or long silent."""

    def dead_drivers(self, connection: Connection) -> list[int]:
        """Return the ids of the drivers that have died or gone silent without signing off."""

    def cut_off(self, connection: Connection, host: str, pid: int) -> None:
        """End any transaction that the driver with this process is suspended in, if we can."""
