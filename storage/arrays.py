"""Reads the store in bulk, into NumPy arrays, for analyses of up to millions of runs.

Rows go straight from the database's cursor into record arrays, in which NULL comes out as NaN.
Runs are named by their ids. A function that returns batches begins with an empty one, so that its
result can always be given to `np.concatenate`.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from storage.store import Store
from storage.sweeps import chunks

Array = NDArray[Any]
STATUSES = ("pending", "done", "failed", "timeout")

_RUNS_AT_A_TIME = 2_000
_YES_NO_COLUMNS = {
    "solved": "o.solved",
    "verified": "o.verified",
    "starved": "o.starved",
    "noisy": "o.std_error IS NOT NULL",
}
_VALUE_OF_DIGIT = np.array([0, 1, np.nan], np.float32)
"""What the digit for no, for yes and for NULL stands for."""


def runs(store: Store, sweep: int, only: Sequence[int] | None = None) -> dict[str, Array]:
    """Return a sweep's runs, or `only` those with these ids, as columns in the order of their ids.

    - `id`, `seed` and `budget` (JSON) are the run's own.
    - `problem` and `config` are positions in the sweep's lists, and `status` is one in STATUSES.
    - `objective`, `violation`, `evaluations`, `seconds`, `bound` and `stop_reason` are its outcome's.
    - `solved`, `verified`, `starved` and `noisy` are 1, 0 or NaN.
    """
    fields = _fields(
        integers="id problem config seed digits",
        floats="objective violation evaluations seconds bound",
        objects="stop_reason budget",
    )
    chosen = "" if only is None else "AND m.run IN :only"
    with store.transaction() as tx:
        rows = tx.execute(
            f"""SELECT r.id, sp.position, sc.position, r.seed, {_packed_digits()}, o.objective,
                o.violation, o.evaluations, o.seconds, o.bound, o.stop_reason, r.budget
            FROM sweep_runs m JOIN runs r ON r.id = m.run
            JOIN sweep_problems sp ON sp.sweep = m.sweep AND sp.problem = r.problem
            JOIN sweep_configs sc ON sc.sweep = m.sweep AND sc.config = r.config
            LEFT JOIN outcomes o ON o.run = m.run WHERE m.sweep = :sweep {chosen} ORDER BY m.run""",
            sweep=sweep,
            only=only,
        )
        table = np.fromiter(rows.cursor, fields)
    columns = {name: table[name] for name, _ in fields if name != "digits"}
    return columns | _unpacked(table["digits"])


def _packed_digits() -> str:
    """Return SQL for one number whose decimal digits are the status and the yes-or-no columns.

    Each column takes long to fetch, so this is much quicker than fetching five.
    """
    cases = " ".join(f"WHEN '{name}' THEN {code}" for code, name in enumerate(STATUSES))
    sql = f"CASE o.status {cases} ELSE 0 END"
    for column in _YES_NO_COLUMNS.values():
        sql = f"10 * ({sql}) + COALESCE(CAST({column} AS integer), 2)"
    return sql


def _unpacked(digits: Array) -> dict[str, Array]:
    """Return the columns that `_packed_digits` has put into these numbers."""
    columns = {}
    for name in reversed(_YES_NO_COLUMNS):
        digits, last_digit = np.divmod(digits, 10)
        columns[name] = _VALUE_OF_DIGIT[last_digit]
    columns["status"] = digits
    return columns


def outcomes(store: Store, ids: Sequence[int], column: str) -> dict[int, Any]:
    """Return a `column` of the outcomes that few analyses need, by run. NULLs are left out."""
    sql = f"SELECT run, {column} FROM outcomes WHERE run IN :ids AND {column} IS NOT NULL"
    values: dict[int, Any] = {}
    with store.transaction() as tx:
        for chunk in chunks(ids):
            values.update(tx.execute(sql, ids=chunk).all())
    return values


def traces(store: Store, ids: Sequence[int]) -> Iterator[Array]:
    """Return batches of these runs' feasible improvements, each run's in order.

    The fields are `run`, `evaluations`, `seconds` and `objective`.
    """
    sql = """SELECT run, evaluations, seconds, objective FROM trace_points
        WHERE run IN :ids AND violation = 0 ORDER BY run, step"""
    fields = _fields(integers="run", floats="evaluations seconds objective")
    return _batches(store, sql, ids, fields)


def first_hits(store: Store, ids: Sequence[int], sign: float, target: float) -> Iterator[Array]:
    """Return batches of each run's first feasible point with `sign * objective <= target`.

    The fields are `run`, `evaluations` and `seconds`. A run that has no such point is left out.
    """
    sql = """SELECT t.run, t.evaluations, t.seconds FROM runs r JOIN trace_points t
        ON t.run = r.id AND t.step = (
            SELECT step FROM trace_points WHERE run = r.id AND violation = 0
            AND objective * :sign <= :target ORDER BY step LIMIT 1
        ) WHERE r.id IN :ids"""
    fields = _fields(integers="run", floats="evaluations seconds")
    return _batches(store, sql, ids, fields, sign=sign, target=target)


def metric(store: Store, ids: Sequence[int], name: str) -> Iterator[Array]:
    """Return batches of the points that these runs logged under `name`, each run's in order.

    The fields are `run`, `evaluations`, `seconds`, `step` and `value`.
    """
    sql = """SELECT run, evaluations, seconds, step, value FROM metric_points
        WHERE run IN :ids AND name = :name ORDER BY run, step"""
    fields = _fields(integers="run", floats="evaluations seconds step value")
    return _batches(store, sql, ids, fields, name=name)


def metric_names(store: Store, ids: Sequence[int]) -> list[str]:
    """Return the sorted names under which any of these runs logged a point."""
    with store.transaction() as tx:
        return tx.column(
            "SELECT DISTINCT name FROM metric_points WHERE run IN :ids AND step = 0 ORDER BY name",
            ids=ids,
        )


def _fields(integers: str, floats: str, objects: str = "") -> list[tuple[str, str]]:
    """Return a record array's dtype, from the names of its fields of each type."""
    return [
        *((name, "int64") for name in integers.split()),
        *((name, "float64") for name in floats.split()),
        *((name, "object") for name in objects.split()),
    ]


def _batches(
    store: Store, sql: str, ids: Sequence[int], fields: list[tuple[str, str]], **values: Any
) -> Iterator[Array]:
    yield np.empty(0, fields)
    with store.transaction() as tx:
        for chunk in chunks(ids, _RUNS_AT_A_TIME):
            rows = tx.execute(sql, ids=chunk, **values)
            yield np.fromiter(rows.cursor, fields)
