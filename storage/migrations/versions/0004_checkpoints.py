"""Unfinished runs' checkpoints, how often each run was resumed from one, and submitted sweeps."""

import importlib

from alembic import op
from sqlalchemy import BigInteger, Column, Double, Integer, LargeBinary, Text

revision = "0004"
down_revision = "0003"

Id = BigInteger().with_variant(Integer, "sqlite")


def upgrade() -> None:
    """Add the table `checkpoints`, the outcomes' `resumed` and the sweeps' `submission`."""
    op.create_table(
        "checkpoints",
        Column("run", Id, primary_key=True, autoincrement=False),
        Column("evaluations", BigInteger, nullable=False),
        Column("seconds", Double, nullable=False),
        Column("content", LargeBinary, nullable=False),
    )
    op.add_column("outcomes", Column("resumed", Integer))
    op.add_column("sweeps", Column("submission", Text))
    previous = importlib.import_module("storage.migrations.versions.0003_judged_outcomes")
    previous.replace_results(
        ", CASE WHEN o.run IS NOT NULL THEN COALESCE(o.resumed, 0) END AS resumed"
    )
