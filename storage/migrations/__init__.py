"""The store's schema, as the Alembic revisions in `versions`. A released revision never changes."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection

VERSION_TABLE = "alembic_version"
MARKER_TABLE = "sweep_runs"
"""In every version of the schema; it tells a store from another Alembic user's database."""
VERSIONS = ("0001", "0002", "0003", "0004")
"""Listed here so that opening an up-to-date store need not import Alembic."""
NEWEST_VERSION = VERSIONS[-1]
TABLES = (
    *(VERSION_TABLE, "retired", "files", "problems", "solvers", "configs", "runs", "environments"),
    *("sweeps", "sweep_problems", "sweep_configs", "sweep_runs", "drivers", "queue", "checkpoints"),
    *("outcomes", "best_solutions", "trace_points", "metric_points", "kept_files"),
)
VIEWS = (
    *("results", "traces", "metrics", "kept", "solutions", "outputs", "provenance"),
    "live_drivers",
)
"""With `TABLES`, all that is ours. Users may keep others of their own beside them."""
SHUT_OUT_MESSAGE = (
    "a newer solver-runner has upgraded this store meanwhile. Upgrade solver-runner to go on"
)
"""What a driver of an older release is told if it comes to work after an upgrade."""

_one_at_a_time = threading.Lock()
"""Alembic's current migration and its logger's level are both shared by all threads."""


def upgrade(connection: Connection) -> None:
    """Bring the schema up to date, inside the caller's transaction on `connection`."""
    with _one_at_a_time, _alembic_quiet():
        from alembic import command  # even importing it logs
        from alembic.config import Config

        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
        command.upgrade(config, "head")


@contextmanager
def _alembic_quiet() -> Iterator[None]:
    """Keep Alembic's routine messages out of the user's log, unless they have set its level."""
    logger = logging.getLogger("alembic")
    users_level = logger.level
    if users_level == logging.NOTSET:
        logger.setLevel(max(logging.WARNING, logger.getEffectiveLevel()))
    try:
        yield
    finally:
        logger.setLevel(users_level)
