"""The two databases that a store can be in, SQLite and Postgres, behind the interface in `base`."""

__all__: list[str] = []
