"""Reading the store in bulk, as NumPy record arrays. NULL comes out as NaN."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from storage.store import Store
from storage.sweeps import chunks

Array = NDArray[Any]
STATUSES = ("pending", "done", "failed", "timeout")
_MARKS = {
    "solved": "o.solved",
    "verified": "o.verified",
    "starved": "o.starved",
    "noisy": "o.std_error IS NOT NULL",
}


def runs(store: Store, sweep: int, only: Sequence[int] | None = None) -> dict[str, Array]:
    """The columns of a sweep's runs, or of `only` those with these ids, and of their outcomes.

    `problem` and `config` are positions in the sweep's lists, and `status` is one in STATUSES.
    `solved`, `verified`, `starved` and `noisy` are 1, 0 or NaN.
    """
    # Each column takes long to fetch, so the status and the marks come as the digits of one number.
    cases = " ".join(f"WHEN '{name}' THEN {code}" for code, name in enumerate(STATUSES))
    digits = f"CASE o.status {cases} ELSE 0 END"
    for mark in _MARKS.values():
        digits = f"10 * ({digits}) + COALESCE(CAST({mark} AS integer), 2)"
    fields = _fields(
        "id problem config seed digits", "objective violation evaluations seconds bound"
    )
    with store.transaction() as tx:
        rows = tx.execute(
            f"""SELECT r.id, sp.position, sc.position, r.seed, {digits}, o.objective, o.violation,
                o.evaluations, o.seconds, o.bound, o.stop_reason, r.budget
            FROM sweep_runs m JOIN runs r ON r.id = m.run
            JOIN sweep_problems sp ON sp.sweep = m.sweep AND sp.problem = r.problem
            JOIN sweep_configs sc ON sc.sweep = m.sweep AND sc.config = r.config
            LEFT JOIN outcomes o ON o.run = m.run WHERE m.sweep = :sweep
            {"" if only is None else "AND m.run IN :only"} ORDER BY m.run""",
            sweep=sweep,
            **({} if only is None else {"only": only}),
        )
        found = np.fromiter(rows.cursor, [*fields, ("stop_reason", "O"), ("budget", "O")])
    columns = {name: found[name] for name in found.dtype.names or ()}
    rest = columns.pop("digits")
    for name in reversed(_MARKS):
        rest, digit = np.divmod(rest, 10)
        columns[name] = np.array([0, 1, np.nan], np.float32)[digit]
    return columns | {"status": rest}


def outcomes(store: Store, ids: Sequence[int], column: str) -> dict[int, Any]:
    """A column that few analyses need, by run."""
    with store.transaction() as tx:
        sql = f"SELECT run, {column} FROM outcomes WHERE run IN :ids AND {column} IS NOT NULL"
        return {run: value for chunk in chunks(ids) for run, value in tx.execute(sql, ids=chunk)}


def traces(store: Store, ids: Sequence[int]) -> Iterator[Array]:
    """The feasible points of these runs, in order."""
    sql = """SELECT run, evaluations, seconds, objective FROM trace_points
        WHERE run IN :ids AND violation = 0 ORDER BY run, step"""
    return _batches(store, sql, ids, _fields("run", "evaluations seconds objective"))


def first_hits(store: Store, ids: Sequence[int], sign: float, target: float) -> Iterator[Array]:
    """For each run, the first feasible point whose signed objective is at most `target`."""
    sql = """SELECT t.run, t.evaluations, t.seconds FROM runs r JOIN trace_points t
        ON t.run = r.id AND t.step = (
            SELECT step FROM trace_points WHERE run = r.id AND violation = 0
            AND objective * :sign <= :target ORDER BY step LIMIT 1
        ) WHERE r.id IN :ids"""
    return _batches(
        store, sql, ids, _fields("run", "evaluations seconds"), sign=sign, target=target
    )


def metric(store: Store, ids: Sequence[int], name: str) -> Iterator[Array]:
    sql = """SELECT run, evaluations, seconds, step, value FROM metric_points
        WHERE run IN :ids AND name = :name ORDER BY run, step"""
    return _batches(store, sql, ids, _fields("run", "evaluations seconds step value"), name=name)


def metric_names(store: Store, ids: Sequence[int]) -> list[str]:
    with store.transaction() as tx:
        return tx.column(
            "SELECT DISTINCT name FROM metric_points WHERE run IN :ids AND step = 0 ORDER BY name",
            ids=ids,
        )


def _fields(integers: str, floats: str) -> list[tuple[str, str]]:
    return [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]


def _batches(
    store: Store, sql: str, ids: Sequence[int], fields: list[tuple[str, str]], **values: Any
) -> Iterator[Array]:
    yield np.empty(0, fields)
    with store.transaction() as tx:
        for chunk in chunks(ids, 2_000):
            found = tx.execute(sql, ids=chunk, **values)
            yield np.fromiter(found.cursor, fields)
