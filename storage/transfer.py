"""Copying a sweep to another store. Runs are matched by content, so none arrives twice."""

from collections.abc import Iterator
from typing import NamedTuple

from storage.errors import StoreError
from storage.queries import Record
from storage.records import (
    ConfigRecord,
    Contents,
    ProblemRecord,
    RunRecord,
    SolverRecord,
    SweepRecord,
)
from storage.removal import files_named
from storage.store import Store, Transaction
from storage.sweeps import RUN_TABLES, chunks, replace_sweep

_BOOLEANS = ("continuous", "proven", "absolute")
_RUNS = "FROM sweep_runs m JOIN runs r ON r.id = m.run WHERE m.sweep = :sweep"


class Copied(NamedTuple):
    runs: int
    results: int
    """How many of them brought a result that the target lacked."""


def copy_sweep(source: Store, target: Store, sweep: Record, name: str) -> Copied:
    """All or nothing. A result that the target has is kept, unless it failed and ours is done."""
    with source.transaction() as old, target.transaction(write=True) as new:
        new.backend.lock_planning(new.connection)
        keys = old.column(f"SELECT r.key {_RUNS} ORDER BY m.run", sweep=sweep["id"])
        number = new.value("SELECT id FROM sweeps WHERE name = :name", name=name)
        theirs = set(new.column(f"SELECT r.key {_RUNS}", sweep=number)) if number else set()
        if not theirs.issubset(keys) and not theirs.issuperset(keys):
            raise StoreError(
                f"{target.name} has a different sweep called '{name}'. Give the copy another name, with --as."
            )
        if not number or len(keys) > len(theirs):
            record = SweepRecord(name, *(sweep[field] for field in SweepRecord._fields[1:]))
            number = replace_sweep(new, record, _contents(old, sweep["id"]), rebuild=True)
        results = sum(_copy_results(old, new, chunk, number) for chunk in chunks(keys, 2_000))
    return Copied(len(keys), results)


def _contents(tx: Transaction, sweep: int) -> Contents:
    problems = [
        ProblemRecord._make(
            bool(row[f]) if f in _BOOLEANS else row[f] for f in ProblemRecord._fields
        )
        for row in tx.records(
            """SELECT p.*, sp.name, sp.best_known, sp.proven, sp.features FROM sweep_problems sp
            JOIN problems p ON p.key = sp.problem WHERE sp.sweep = :sweep ORDER BY sp.position""",
            sweep=sweep,
        )
    ]
    configured = "FROM sweep_configs sc JOIN configs c ON c.key = sc.config WHERE sc.sweep = :sweep"
    solvers = [
        SolverRecord(**row)
        for row in tx.records(
            f"SELECT * FROM solvers WHERE key IN (SELECT c.solver {configured})", sweep=sweep
        )
    ]

    def files() -> Iterator[tuple[str, bytes]]:
        for digest in files_named(
            [p.definition for p in problems] + [s.definition for s in solvers]
        ):
            for content in tx.column(
                "SELECT content FROM files WHERE digest = :digest", digest=digest
            ):
                yield digest, bytes(content)

    configs = tx.execute(
        f"SELECT c.key, c.solver, c.params, sc.solver, sc.label {configured} ORDER BY sc.position",
        sweep=sweep,
    )
    runs = tx.execute(
        f"SELECT r.key, r.problem, r.config, r.budget, r.seed {_RUNS} ORDER BY m.run", sweep=sweep
    )
    return Contents(
        files(), problems, solvers, map(ConfigRecord._make, configs), map(RunRecord._make, runs)
    )


def _copy_results(old: Transaction, new: Transaction, keys: list[str], sweep: int) -> int:
    states = "SELECT r.key, r.id, o.status FROM runs r LEFT JOIN outcomes o ON o.run = r.id WHERE r.key IN :keys"
    there = {row.key: row for row in new.execute(states, keys=keys)}
    ours = [(row, there[row.key]) for row in old.execute(states, keys=keys) if row.status]
    # As for a driver, taking a run off the queue gives the right to store it.
    taken = set(
        new.column(
            "DELETE FROM queue WHERE run IN :runs RETURNING run", runs=[b.id for _, b in ours]
        )
    )
    ids = {
        a.id: b.id
        for a, b in ours
        if b.id in taken or (a.status == "done" and b.status in ("failed", "timeout"))
    }
    for table in RUN_TABLES:
        new.execute(f"DELETE FROM {table} WHERE run IN :runs", runs=ids.values())
        rows = old.execute(f"SELECT * FROM {table} WHERE run IN :runs", runs=ids)
        new.insert(table, ", ".join(rows.keys()), ((ids[row[0]], *row[1:]) for row in rows))
    for table, key, column in (("environments", "key", "environment"), ("drivers", "id", "driver")):
        for row in old.records(
            f"SELECT * FROM {table} WHERE {key} IN (SELECT {column} FROM outcomes WHERE run IN :runs)",
            runs=ids,
        ):
            if table == "drivers":
                row |= {"sweep": sweep, "stopped_at": row["stopped_at"] or row["heartbeat"]}
            marks = ", ".join(f":{name}" for name in row)
            new.execute(f"INSERT INTO {table} VALUES ({marks}) ON CONFLICT DO NOTHING", **row)
    return len(ids)
