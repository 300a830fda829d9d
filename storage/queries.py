"""Reading the store, row by row."""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from storage.imported import IS_IMPORTED
from storage.records import Point, Task
from storage.store import Store

Record = dict[str, Any]

_JSON_COLUMNS = ("params", "solution", "budget", "versions", "info", "features")
_ORDERS = {
    "traces": "ORDER BY evaluations, seconds",
    "metrics": "ORDER BY name, evaluations, seconds",
    "kept": "ORDER BY name",
}
_OF_SWEEP = "FROM sweep_runs m JOIN outcomes o ON o.run = m.run WHERE m.sweep = :sweep"


def sweeps(store: Store) -> list[Record]:
    """The most recently started first."""
    with store.transaction() as tx:
        return tx.records("SELECT * FROM sweeps ORDER BY started_at DESC, id DESC")


def sweep(store: Store, number: int) -> Record:
    with store.transaction() as tx:
        return tx.records("SELECT * FROM sweeps WHERE id = :id", id=number)[0]


def counts(store: Store, sweep: int) -> dict[str, int]:
    """The number of runs in each status, and of live drivers."""
    with store.transaction() as tx:
        found = dict.fromkeys(("pending", "running", "done", "failed", "timeout"), 0)
        for status, count in tx.execute(
            """SELECT status, count(*) FROM sweep_runs m LEFT JOIN outcomes o ON o.run = m.run
            WHERE m.sweep = :sweep GROUP BY status""",
            sweep=sweep,
        ):
            found[status or "pending"] = count
        found["running"] = tx.value(
            """SELECT count(*) FROM queue q WHERE running AND driver IN (SELECT id FROM live_drivers)
            AND EXISTS (SELECT 1 FROM sweep_runs m WHERE m.sweep = :sweep AND m.run = q.run)""",
            sweep=sweep,
        )
        found["pending"] -= found["running"]
        found["drivers"] = tx.value("SELECT count(*) FROM live_drivers WHERE sweep = :s", s=sweep)
    return found


def drivers_ever(store: Store, sweep: int) -> int:
    with store.transaction() as tx:
        return tx.value("SELECT count(*) FROM drivers WHERE sweep = :sweep", sweep=sweep)


def failures(store: Store, sweep: int) -> list[Record]:
    """One row per cause, the commonest first, with a count and an example."""
    with store.transaction() as tx:
        return tx.records(
            f"""SELECT g.status, g.cause, g.runs, r.key AS run_id, x.error FROM (
                SELECT status, cause, count(*) AS runs, min(o.run) AS example {_OF_SWEEP}
                AND status <> 'done' GROUP BY status, cause
            ) g JOIN runs r ON r.id = g.example JOIN outcomes x ON x.run = g.example
            ORDER BY g.runs DESC, g.example""",
            sweep=sweep,
        )


def flagged(store: Store, sweep: int) -> list[Record]:
    """How many runs on each problem have each flag."""
    with store.transaction() as tx:
        return tx.records(
            """SELECT flag, problem, best_known, count(*) AS runs, min(run_id) AS run_id FROM results
            WHERE sweep = (SELECT name FROM sweeps WHERE id = :sweep) AND flag IS NOT NULL
            GROUP BY flag, problem, best_known ORDER BY flag, problem""",
            sweep=sweep,
        )


def evidence(
    store: Store, problems: Collection[str], solvable: Sequence[str], unsolvable: Sequence[str]
) -> list[Record]:
    """What all the runs in the store show about each of the problems with these keys.

    A row has the problem's `key`, the least cost of a verified solution, and how many runs stopped
    with one of the `solvable` reasons, and with one of the `unsolvable` ones.
    """
    said = "COALESCE(o.solved, o.status = 'done') AND o.stop_reason"
    with store.transaction() as tx:
        return tx.records(
            f"""SELECT p.key, min(CASE WHEN o.verified AND o.violation = 0 AND o.std_error IS NULL
                    THEN CASE p.sense WHEN 'max' THEN -o.objective ELSE o.objective END END
                ) AS best_verified,
                count(CASE WHEN {said} IN :solvable THEN 1 END) AS called_solvable,
                count(CASE WHEN {said} IN :unsolvable THEN 1 END) AS called_unsolvable
            FROM runs r JOIN outcomes o ON o.run = r.id JOIN problems p ON p.key = r.problem
            WHERE p.key IN :problems GROUP BY p.key""",
            problems=problems,
            solvable=list(map(str, solvable)),
            unsolvable=list(map(str, unsolvable)),
        )


def has_several_environments(store: Store) -> bool:
    with store.transaction() as tx:
        return tx.value("SELECT count(*) FROM environments") > 1


def unverified(store: Store, sweep: int) -> int:
    with store.transaction() as tx:
        return tx.value(f"SELECT count(*) {_OF_SWEEP} AND NOT o.verified", sweep=sweep)


def running(store: Store, sweep: int) -> list[Record]:
    """The runs under way, each with the last point it has sent."""
    with store.transaction() as tx:
        return _plain(
            tx.records(
                """SELECT r.key AS run_id, sp.name AS problem, sc.label, r.seed,
                    t.objective, t.evaluations, t.seconds
                FROM queue q JOIN runs r ON r.id = q.run
                JOIN sweep_problems sp ON sp.sweep = :sweep AND sp.problem = r.problem
                JOIN sweep_configs sc ON sc.sweep = :sweep AND sc.config = r.config
                LEFT JOIN trace_points t ON t.run = q.run
                    AND t.step = (SELECT max(step) FROM trace_points WHERE run = q.run)
                WHERE q.running AND q.driver IN (SELECT id FROM live_drivers)
                AND EXISTS (SELECT 1 FROM sweep_runs m WHERE m.sweep = :sweep AND m.run = q.run)
                ORDER BY q.run""",
                sweep=sweep,
            )
        )


def problems(store: Store, sweep: int) -> list[Record]:
    with store.transaction() as tx:
        return tx.records(
            """SELECT p.key, sp.name, p.kind, p.sense, p.dimension, p.continuous, p.definition,
                sp.best_known, sp.proven, p.absolute, p.slack, sp.features
            FROM sweep_problems sp JOIN problems p ON p.key = sp.problem
            WHERE sp.sweep = :sweep ORDER BY sp.position""",
            sweep=sweep,
        )


def configs(store: Store, sweep: int) -> list[Record]:
    with store.transaction() as tx:
        return _plain(
            tx.records(
                f"""SELECT c.key, sc.solver, sc.label, c.params, {IS_IMPORTED} AS imported
                FROM sweep_configs sc JOIN configs c ON c.key = sc.config
                WHERE sc.sweep = :sweep ORDER BY sc.position""",
                sweep=sweep,
            )
        )


def page_of_results(
    store: Store, sweep: str, filters: Record, offset: int, limit: int
) -> list[Record]:
    """The best first. `filters` may hold a problem, a label and a status."""
    chosen = {key: filters[key] for key in ("problem", "label", "status") if filters.get(key)}
    with store.transaction() as tx:
        return _plain(
            tx.records(
                f"""SELECT * FROM results WHERE sweep = :sweep
                {"".join(f" AND {key} = :{key}" for key in chosen)}
                ORDER BY problem, violation NULLS LAST,
                    CASE sense WHEN 'max' THEN -objective ELSE objective END, run_id
                LIMIT :limit OFFSET :offset""",
                sweep=sweep,
                limit=limit,
                offset=offset,
                **chosen,
            )
        )


def view_of_sweep(store: Store, view: str, sweep: int, name: str) -> Iterator[list[Record]]:
    """A sweep's rows of one of the views, a batch at a time."""
    with store.transaction() as tx:
        keys = tx.column(
            """SELECT r.key FROM sweep_runs m JOIN runs r ON r.id = m.run
            WHERE m.sweep = :sweep ORDER BY m.run""",
            sweep=sweep,
        )
        condition = "AND sweep = :name" if view == "results" else ""
        for start in range(0, len(keys), 500):
            batch = {key: place for place, key in enumerate(keys[start : start + 500])}
            sql = f"SELECT * FROM {view} WHERE run_id IN :keys {condition} {_ORDERS.get(view, '')}"
            found = _plain(tx.records(sql, keys=batch, name=name))
            yield sorted(found, key=lambda row: batch[row["run_id"]])


def view_columns(store: Store, view: str) -> list[str]:
    with store.transaction() as tx:
        return list(tx.execute(f"SELECT * FROM {view} WHERE false").keys())


def solutions(store: Store, runs: Collection[int]) -> list[Any]:
    with store.transaction() as tx:
        found = tx.column("SELECT solution FROM best_solutions WHERE run IN :runs", runs=runs)
    return list(map(json.loads, found))


def ended(store: Store, keys: Collection[str]) -> dict[str, int]:
    """The ids of those of these runs that have ended."""
    with store.transaction() as tx:
        sql = "SELECT r.key, r.id FROM runs r JOIN outcomes o ON o.run = r.id WHERE r.key IN :keys"
        return dict(tx.execute(sql, keys=keys).all())


def run_key(store: Store, run: int) -> str:
    with store.transaction() as tx:
        return tx.value("SELECT key FROM runs WHERE id = :run", run=run)


def environments(store: Store, sweep: int) -> list[Record]:
    """Where the sweep's runs were made, from which commit, and how many on each."""
    with store.transaction() as tx:
        return _plain(
            tx.records(
                f"""SELECT e.host, e.cpu, e.versions, d.git_commit, CAST(sum(g.runs) AS bigint) AS runs
                FROM (
                    SELECT environment, driver, count(*) AS runs {_OF_SWEEP} GROUP BY 1, 2
                ) g JOIN environments e ON e.key = g.environment LEFT JOIN drivers d ON d.id = g.driver
                GROUP BY 1, 2, 3, 4 ORDER BY 5 DESC""",
                sweep=sweep,
            )
        )


def versions_of(store: Store, runs: Sequence[int]) -> tuple[list[Record], list[int]]:
    """Each environment's package versions, and each run's place among them; -1 if it has none."""
    with store.transaction() as tx:
        known = dict(tx.execute("SELECT key, versions FROM environments").all())
        used = dict(
            tx.execute("SELECT run, environment FROM outcomes WHERE run IN :runs", runs=runs).all()
        )
    places = {key: place for place, key in enumerate(known)}
    return list(map(json.loads, known.values())), [places.get(used.get(run), -1) for run in runs]


def results(store: Store, sweep: str) -> list[Record]:
    with store.transaction() as tx:
        return _plain(tx.records("SELECT * FROM results WHERE sweep = :sweep", sweep=sweep))


def view_rows(store: Store, view: str, run_id: str) -> list[Record]:
    """One run's rows in one of the views."""
    with store.transaction() as tx:
        sql = f"SELECT * FROM {view} WHERE run_id = :key {_ORDERS.get(view, '')}"
        return _plain(tx.records(sql, key=run_id))


def stored_run(store: Store, run_id: str) -> tuple[Task, Record | None, list[Point]] | None:
    """A run's task, outcome and trace, whether or not it is still in a sweep."""
    with store.transaction() as tx:
        row = tx.execute(
            """SELECT r.id, r.problem, c.solver, c.params, r.budget, r.seed
            FROM runs r JOIN configs c ON c.key = r.config WHERE r.key = :key""",
            key=run_id,
        ).first()
        if not row:
            return None
        outcome = tx.records(
            """SELECT o.*, b.solution FROM outcomes o LEFT JOIN best_solutions b ON b.run = o.run
            WHERE o.run = :run""",
            run=row.id,
        )
        trace = tx.execute(
            """SELECT evaluations, seconds, objective, violation FROM trace_points
            WHERE run = :run ORDER BY step""",
            run=row.id,
        )
        return Task._make(row), next(iter(_plain(outcome)), None), [tuple(p) for p in trace]


def definitions(store: Store, keys: Collection[str]) -> dict[str, str]:
    with store.transaction() as tx:
        return {
            key: definition
            for table in ("problems", "solvers")
            for key, definition in tx.execute(
                f"SELECT key, definition FROM {table} WHERE key IN :keys", keys=keys
            )
        }


def file(store: Store, digest: str) -> bytes:
    with store.transaction() as tx:
        return bytes(tx.value("SELECT content FROM files WHERE digest = :digest", digest=digest))


def kept_files(store: Store, run_id: str) -> dict[str, bytes]:
    with store.transaction() as tx:
        sql = (
            "SELECT name, content FROM kept_files k JOIN runs r ON r.id = k.run WHERE r.key = :key"
        )
        return {name: bytes(content) for name, content in tx.execute(sql, key=run_id)}


def users_query(store: Store, sql: str) -> tuple[list[str], list[Record]]:
    """Column names, made distinct, and rows that look the same from either database."""
    names, rows = store.users_query(sql)
    columns: list[str] = []
    for name in names:
        candidates = (name if n == 1 else f"{name}_{n}" for n in range(1, len(names) + 2))
        columns.append(next(c for c in candidates if c not in columns))
    records = _plain(dict(zip(columns, row, strict=True)) for row in rows)
    for record in records:
        for column, value in record.items():
            if isinstance(value, Decimal):
                record[column] = int(value) if value.as_tuple().exponent == 0 else float(value)
    return columns, records


def _plain(records: Iterable[Record]) -> list[Record]:
    """SQLite has neither JSON nor Boolean values; give its rows the ones Postgres would."""
    records = list(records)
    for record in records:
        for column in _JSON_COLUMNS:
            value = record.get(column)
            if isinstance(value, str) and value.startswith(("{", "[")):
                with suppress(ValueError):
                    record[column] = json.loads(value)
        for column in ("feasible", "verified", "solved"):
            if record.get(column) in (0, 1):
                record[column] = bool(record[column])
    return records
