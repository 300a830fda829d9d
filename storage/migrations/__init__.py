"""The store's schema, as the Alembic revisions in `versions`. A released revision never changes."""

from pathlib import Path

from sqlalchemy import Connection

VERSION_TABLE = "alembic_version"
MARKER_TABLE = "sweep_runs"
"""In every version of the schema; it tells a store from another Alembic user's database."""
VERSIONS = ("0001", "0002", "0003")
"""Listed here so that opening an up-to-date store need not import Alembic."""


def upgrade(connection: Connection) -> None:
    """Bring the schema up to date, inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    command.upgrade(config, "head")
