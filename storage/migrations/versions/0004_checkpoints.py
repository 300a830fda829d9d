"""Unfinished runs' checkpoints, and how often each finished run was resumed from one."""

import importlib

from alembic import op
from sqlalchemy import BigInteger, Column, Double, Integer, LargeBinary

revision = "0004"
down_revision = "0003"

Id = BigInteger().with_variant(Integer, "sqlite")


def upgrade() -> None:
    """Add the table `checkpoints`, and the column `resumed` to the outcomes and their view."""
    op.create_table(
        "checkpoints",
        Column("run", Id, primary_key=True, autoincrement=False),
        Column("evaluations", BigInteger, nullable=False),
        Column("seconds", Double, nullable=False),
        Column("content", LargeBinary, nullable=False),
    )
    op.add_column("outcomes", Column("resumed", Integer))
    previous = importlib.import_module("storage.migrations.versions.0003_judged_outcomes")
    previous.replace_results(
        ", CASE WHEN o.run IS NOT NULL THEN COALESCE(o.resumed, 0) END AS resumed"
    )
