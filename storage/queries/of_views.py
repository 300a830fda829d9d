"""Queries of the views, which are the store's stable interface. docs/database.md describes them.

A view knows a sweep by its name, and a run by its `run_id`. The argument `view` goes into the SQL as
it is, so it must be one of the views' names and never a user's text.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from storage.queries.rows import Record, decoded
from storage.store import Store
from storage.sweeps import chunks

_RUNS_AT_A_TIME = 500
_ORDER_WITHIN_A_RUN = {
    "traces": "ORDER BY evaluations, seconds",
    "metrics": "ORDER BY name, evaluations, seconds",
    "kept": "ORDER BY name",
}


def results(store: Store, sweep: str) -> list[Record]:
    """Return the rows of the view `results` for the sweep of this name."""
    with store.transaction() as tx:
        return decoded(tx.records("SELECT * FROM results WHERE sweep = :sweep", sweep=sweep))


def page_of_results(
    store: Store, sweep: str, filters: Record, offset: int, limit: int
) -> list[Record]:
    """Return some rows of the view `results`, in order of problem and then the best first.

    Args:
        store: The store.
        sweep: The sweep's name.
        filters: The `problem`, `label` or `status` that the rows must have. Other keys are ignored.
        offset: How many rows to pass over.
        limit: The most rows to return.
    """
    chosen = {key: filters[key] for key in ("problem", "label", "status") if filters.get(key)}
    conditions = "".join(f" AND {key} = :{key}" for key in chosen)
    sql = f"""SELECT * FROM results WHERE sweep = :sweep {conditions}
        ORDER BY problem, violation NULLS LAST,
            CASE sense WHEN 'max' THEN -objective ELSE objective END, run_id
        LIMIT :limit OFFSET :offset"""
    with store.transaction() as tx:
        return decoded(tx.records(sql, sweep=sweep, limit=limit, offset=offset, **chosen))


def view_of_sweep(store: Store, view: str, sweep: int, name: str) -> Iterator[list[Record]]:
    """Yield the view's rows for the sweep with this id and `name`, a batch of runs at a time.

    Runs come in the order in which they were first stored.
    """
    # Only in `results` does a run have a row for each sweep that it is in.
    of_sweep = "AND sweep = :name" if view == "results" else ""
    order = _ORDER_WITHIN_A_RUN.get(view, "")
    sql = f"SELECT * FROM {view} WHERE run_id IN :keys {of_sweep} {order}"
    with store.transaction() as tx:
        keys = tx.column(
            """SELECT r.key FROM sweep_runs m JOIN runs r ON r.id = m.run
            WHERE m.sweep = :sweep ORDER BY m.run""",
            sweep=sweep,
        )
        for batch in chunks(keys, _RUNS_AT_A_TIME):
            place_of = {key: place for place, key in enumerate(batch)}
            rows = decoded(tx.records(sql, keys=batch, name=name))
            yield sorted(rows, key=lambda row: place_of[row["run_id"]])


def view_rows(store: Store, view: str, run_id: str) -> list[Record]:
    """Return the view's rows for one run."""
    sql = f"SELECT * FROM {view} WHERE run_id = :key {_ORDER_WITHIN_A_RUN.get(view, '')}"
    with store.transaction() as tx:
        return decoded(tx.records(sql, key=run_id))


def view_columns(store: Store, view: str) -> list[str]:
    """Return the names of the view's columns, in order."""
    with store.transaction() as tx:
        return list(tx.execute(f"SELECT * FROM {view} WHERE false").keys())


def users_query(store: Store, sql: str) -> tuple[list[str], list[Record]]:
    """Run a user's query, and return its columns' names and its rows.

    Names are made distinct, and the rows look the same from either database.
    """
    names, rows = store.users_query(sql)
    columns = _distinct(names)
    records = decoded(dict(zip(columns, row, strict=True)) for row in rows)
    for record in records:
        for column, value in record.items():
            if isinstance(value, Decimal):  # as Postgres gives for a sum or a mean of integers
                record[column] = int(value) if value.as_tuple().exponent == 0 else float(value)
    return columns, records


def _distinct(names: Sequence[str]) -> list[str]:
    """Return the names, with `_2`, `_3` and so on after any that is taken."""
    distinct: list[str] = []
    for name in names:
        candidate = name
        number = 1
        while candidate in distinct:
            number += 1
            candidate = f"{name}_{number}"
        distinct.append(candidate)
    return distinct
