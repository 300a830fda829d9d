"""The store: the SQLite file or Postgres schema that holds sweeps and their results.

This is the only package that knows SQL. It is internal: users call `runner.open_results`.

- `store` opens one, with the help of `location`, `backends` and `migrations`.
- `sweeps` puts runs in, `leases` hands them to drivers, and `writer` stores their outcomes.
- `queries`, `arrays` and `earlier` read.
- `imported`, `transfer` and `removal` add published values, copy sweeps and delete them.
"""

__all__: list[str] = []
