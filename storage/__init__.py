"""The store: schema, migrations, writes and queries. Internal; use `runner.open_results`."""

__all__: list[str] = []
