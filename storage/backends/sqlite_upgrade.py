"""Shuts the drivers of older releases out of a SQLite store that has been upgraded.

A process that opened the store before the upgrade does not look at its version again. So a trigger
refuses to show a driver as working unless its connection knows the new schema.
"""

import sqlite3

from sqlalchemy import Connection

from storage.migrations import NEWEST_VERSION, SHUT_OUT_MESSAGE

_BADGE = f"solver_runner_{NEWEST_VERSION}"
"""The name of a collation, which is something of a connection's own that any SQLite can list."""


def show_version(connection: sqlite3.Connection) -> None:
    """Mark a new connection as one that knows the newest schema."""
    connection.create_collation(_BADGE, lambda _a, _b: 0)
    connection.execute("PRAGMA trusted_schema = ON")  # the default, which the trigger needs


def shut_out_older_drivers(connection: Connection) -> None:
    """Make the triggers, in place of those of any earlier upgrade."""
    for event in ("insert", "update"):
        name = f"refuse_older_driver_on_{event}"
        connection.exec_driver_sql(f"DROP TRIGGER IF EXISTS {name}")
        connection.exec_driver_sql(
            f"""CREATE TRIGGER {name} BEFORE {event} ON drivers
            WHEN NEW.stopped_at IS NULL
                AND NOT EXISTS (SELECT 1 FROM pragma_collation_list WHERE name = '{_BADGE}')
            BEGIN SELECT RAISE(ABORT, '{SHUT_OUT_MESSAGE}'); END"""
        )
