"""Reading the store in bulk, as NumPy record arrays. NULL comes out as NaN."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from storage.store import Store
from storage.sweeps import chunks

Array = NDArray[Any]


def runs(store: Store, sweep: int, only: Sequence[int] | None = None) -> Array:
    """A sweep's runs, or `only` those with these ids, with what is stored of their outcomes.

    `problem` and `config` are positions in the sweep's lists. True and false come out as 1 and 0.
    """
    numbers = "objective violation evaluations seconds bound std_error solved verified starved"
    with store.transaction() as tx:
        found = tx.execute(
            f"""SELECT r.id, sp.position, sc.position, r.seed, {", ".join(numbers.split())},
                COALESCE(o.status, 'pending'), o.stop_reason, r.budget
            FROM sweep_runs m JOIN runs r ON r.id = m.run
            JOIN sweep_problems sp ON sp.sweep = m.sweep AND sp.problem = r.problem
            JOIN sweep_configs sc ON sc.sweep = m.sweep AND sc.config = r.config
            LEFT JOIN outcomes o ON o.run = m.run WHERE m.sweep = :sweep
            {"" if only is None else "AND m.run IN :only"} ORDER BY m.run""",
            sweep=sweep,
            **({} if only is None else {"only": only}),
        )
        texts = [(name, "O") for name in ("status", "stop_reason", "budget")]
        return np.fromiter(found.cursor, _fields("id problem config seed", numbers) + texts)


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
