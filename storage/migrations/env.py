"""The script that Alembic runs to upgrade a store, on the connection that `upgrade` passes it."""

from alembic import context

from storage.migrations import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
