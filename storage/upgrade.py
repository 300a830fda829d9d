"""Tells which release wrote a store, and upgrades it when that is safe.

A store is never upgraded under a live driver, the process that works off a sweep. Any driver of an
outdated store is of an older release, since ours join only a store that is up to date.
"""

import socket
import time
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row

from storage import migrations
from storage.backends.base import Backend
from storage.backends.presence import LAPSE_SECONDS, is_gone, is_suspended
from storage.errors import StoreError

_RECONNECT_SECONDS = 3.0
"""A driver that has lost its connection tries again at least once in so long."""


class Obstacle(NamedTuple):
    """Why a store cannot be upgraded now, and what to do about it. Each is whole sentences."""

    cause: str
    advice: str


def schema_version(backend: Backend, connection: Connection) -> str | None:
    """Return the version of the store's schema, or None if the database is empty.

    Raises:
        StoreError: If the database is not a store that we can read.
    """
    tables = backend.tables(connection)
    if not tables:
        return None
    if migrations.VERSION_TABLE not in tables or migrations.MARKER_TABLE not in tables:
        raise StoreError(
            f"{backend.name} is not a solver-runner store: it holds other tables "
            f"({', '.join(sorted(tables)[:5])}). Give --db a new file or an empty database, or on "
            "Postgres a schema of its own, as in postgresql://HOST/DATABASE?schema=runner."
        )
    if not backend.may_read(connection, migrations.VERSION_TABLE):
        return migrations.NEWEST_VERSION  # a role with just the views, which are stable
    sql = f"SELECT version_num FROM {migrations.VERSION_TABLE}"
    version = connection.exec_driver_sql(sql).scalar()
    if version not in migrations.VERSIONS:
        raise StoreError(
            f"{backend.name} was written by a newer solver-runner (schema {version}; this one "
            f"reads up to {migrations.NEWEST_VERSION}). Upgrade solver-runner to open it."
        )
    return str(version)


def upgrade(backend: Backend, version: str | None, create: bool) -> Obstacle | None:
    """Bring the store up to date in one transaction, or else return what stands in the way.

    Args:
        backend: The store's database.
        version: The version that it had a moment ago, or None if it was empty.
        create: Whether the user has come to add to the store, and not only to read it.
    """
    # A first look takes no lock, so it neither holds up a driver nor waits for a suspended one.
    if version and (obstacle := _look_for_obstacle(backend, version, create)):
        return obstacle
    backend.finish_setup()
    try:
        with backend.transaction(write=True) as connection:
            backend.lock_planning(connection)
            _migrate(backend, connection)
    except _DriverJoined as joined:
        return joined.obstacle
    return None


class _DriverJoined(Exception):
    """Rolls back an upgrade that a driver has got ahead of."""

    def __init__(self, obstacle: Obstacle) -> None:
        self.obstacle = obstacle


def _migrate(backend: Backend, connection: Connection) -> None:
    version = schema_version(backend, connection)  # another process may have been first
    if version is None:
        migrations.upgrade(connection)
    elif version != migrations.NEWEST_VERSION:
        with backend.upgrading(connection, version):
            if obstacle := _drivers_in_the_way(backend, connection):
                raise _DriverJoined(obstacle)
            migrations.upgrade(connection)


def _look_for_obstacle(backend: Backend, version: str, create: bool) -> Obstacle | None:
    with backend.transaction(write=False) as connection:
        if schema_version(backend, connection) != version:
            return None  # someone has upgraded it meanwhile, and may be driving it by now
        if who := backend.who_must_upgrade(connection, version, create):
            return Obstacle(
                f"{backend.name} is from an older release, and must be upgraded by {who}.",
                "They need only open it with this release, as 'runner status' does.",
            )
        if obstacle := _drivers_in_the_way(backend, connection):
            return obstacle
        may_come_back = backend.can_lose_presence and any(
            driver.stopped_at is None
            and driver.silence < LAPSE_SECONDS
            and not is_gone(driver.host, driver.pid)
            for driver in _drivers(backend, connection)
        )
    if may_come_back:
        time.sleep(_RECONNECT_SECONDS)
    return None


def _drivers(backend: Backend, connection: Connection) -> list[Row[Any]]:
    """Return every driver that the store has had. This SQL suits all versions of the schema."""
    sql = f"""SELECT d.id, host, pid, stopped_at, {backend.now} - heartbeat AS silence, s.name AS sweep
        FROM drivers d LEFT JOIN sweeps s ON s.id = d.sweep ORDER BY d.started_at"""
    return list(connection.exec_driver_sql(sql))


def _drivers_in_the_way(backend: Backend, connection: Connection) -> Obstacle | None:
    present = backend.present_drivers(connection)
    drivers = [driver for driver in _drivers(backend, connection) if driver.id in present]
    if not drivers:
        return None
    names = "; ".join(map(_describe, drivers))
    commands = dict.fromkeys(f"'runner cancel {d.sweep}'" for d in drivers if d.sweep is not None)
    advice = "Let it finish, or stop it with " + (" and ".join(commands) or "Ctrl-C") + "."
    if any(is_suspended(driver.host, driver.pid) for driver in drivers):
        advice += " A suspended process must first be resumed with fg, or else ended."
    if not backend.can_lose_presence and any(d.host != socket.gethostname() for d in drivers):
        advice += " One that was killed on another machine counts as running for two minutes."
    return Obstacle(
        f"{backend.name} cannot be upgraded while an older release is running in it: {names}.",
        f"{advice} Finished runs are kept, and this release can then resume the sweep.",
    )


def _describe(driver: Row[Any]) -> str:
    sweep = "a deleted sweep" if driver.sweep is None else f"the sweep '{driver.sweep}'"
    return f"process {driver.pid} on {driver.host} has {sweep}"
