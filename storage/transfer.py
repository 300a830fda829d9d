"""Copies a sweep from one store, the source, to another, the target.

The two number their runs differently. So runs are matched by their keys, which are hashes of their
content, and none arrives twice. The sweep is first registered in the target, which queues the runs
that it lacks, and then the source's results are stored for them.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from storage.errors import StoreError
from storage.queries import Record
from storage.records import (
    ConfigRecord,
    Contents,
    PlannedRun,
    ProblemRecord,
    SolverRecord,
    SweepRecord,
)
from storage.removal import files_named
from storage.store import Store, Transaction
from storage.sweeps import RUN_TABLES, chunks, replace_sweep

_RUNS_AT_A_TIME = 2_000
_SWEEPS_RUNS = "FROM sweep_runs m JOIN runs r ON r.id = m.run WHERE m.sweep = :sweep"
_SWEEPS_CONFIGS = (
    "FROM sweep_configs sc JOIN configs c ON c.key = sc.config WHERE sc.sweep = :sweep"
)


class Copied(NamedTuple):
    """How many `runs` the sweep has, and how many `results` the target has gained."""

    runs: int
    results: int


def copy_sweep(source: Store, target: Store, sweep: Record, name: str) -> Copied:
    """Copy the `sweep`, a row of the source's table `sweeps`, to the target under this `name`.

    It is all one transaction. A result that the target has is kept, unless it failed and the
    source's is done.

    Raises:
        StoreError: If the target has a sweep of that name, and neither has all the other's runs.
    """
    with source.transaction() as reading, target.transaction(write=True) as writing:
        writing.lock_planning()
        keys = reading.column(f"SELECT r.key {_SWEEPS_RUNS} ORDER BY m.run", sweep=sweep["id"])
        copy_id = writing.value("SELECT id FROM sweeps WHERE name = :name", name=name)
        keys_there = set()
        if copy_id:
            keys_there = set(writing.column(f"SELECT r.key {_SWEEPS_RUNS}", sweep=copy_id))
        if not keys_there.issubset(keys) and not keys_there.issuperset(keys):
            raise StoreError(
                f"{target.name} has a different sweep called '{name}'. Give the copy another name, with --as."
            )
        if not copy_id or len(keys) > len(keys_there):
            record = SweepRecord._make(sweep[field] for field in SweepRecord._fields)
            contents = _contents(reading, sweep["id"])
            copy_id = replace_sweep(writing, record._replace(name=name), contents, rebuild=True)
        results = 0
        for chunk in chunks(keys, _RUNS_AT_A_TIME):
            target_ids = _claim_runs(reading, writing, chunk)
            _copy_results(reading, writing, target_ids)
            _copy_provenance(reading, writing, target_ids.keys(), copy_id)
            _copy_checkpoints(reading, writing, chunk)
            results += len(target_ids)
    return Copied(len(keys), results)


def _contents(tx: Transaction, sweep: int) -> Contents:
    """Read a stored sweep back into the form in which the planner gave it."""
    problems = _problems(tx, sweep)
    sql = f"SELECT * FROM solvers WHERE key IN (SELECT c.solver {_SWEEPS_CONFIGS})"
    solvers = [SolverRecord(**row) for row in tx.records(sql, sweep=sweep)]
    definitions = [problem.definition for problem in problems]
    definitions += [solver.definition for solver in solvers]
    configs = tx.execute(
        f"SELECT c.key, c.solver, c.params, sc.solver, sc.label {_SWEEPS_CONFIGS} ORDER BY sc.position",
        sweep=sweep,
    )
    runs = tx.execute(
        f"SELECT r.key, r.problem, r.config, r.budget, r.seed {_SWEEPS_RUNS} ORDER BY m.run",
        sweep=sweep,
    )
    return Contents(
        files=_files(tx, files_named(definitions)),
        problems=problems,
        solvers=solvers,
        configs=map(ConfigRecord._make, configs),
        runs=map(PlannedRun._make, runs),
    )


def _problems(tx: Transaction, sweep: int) -> list[ProblemRecord]:
    rows = tx.records(
        """SELECT p.*, sp.name, sp.best_known, sp.proven, sp.features FROM sweep_problems sp
        JOIN problems p ON p.key = sp.problem WHERE sp.sweep = :sweep ORDER BY sp.position""",
        sweep=sweep,
    )
    for row in rows:
        for column in ("continuous", "proven", "absolute"):  # Postgres refuses SQLite's 0 and 1
            row[column] = bool(row[column])
    return [ProblemRecord._make(row[field] for field in ProblemRecord._fields) for row in rows]


def _files(tx: Transaction, digests: Collection[str]) -> Iterator[tuple[str, bytes]]:
    """Yield each of the digests that is a stored file's, with that file's content."""
    for digest in digests:
        content = tx.value("SELECT content FROM files WHERE digest = :digest", digest=digest)
        if content is not None:
            yield digest, bytes(content)


def _claim_runs(reading: Transaction, writing: Transaction, keys: list[str]) -> dict[int, int]:
    """Choose those of these runs whose results are to be copied, and take them off the queue.

    Returns:
        For the id of each in the source, its id in the target.
    """
    sql = """SELECT r.key, r.id, o.status FROM runs r LEFT JOIN outcomes o ON o.run = r.id
        WHERE r.key IN :keys"""
    in_target = {run.key: run for run in writing.execute(sql, keys=keys)}
    ended = [run for run in reading.execute(sql, keys=keys) if run.status]
    # As for a driver, taking a run off the queue gives the right to store it.
    dequeue = "DELETE FROM queue WHERE run IN :runs RETURNING run"
    were_queued = set(writing.column(dequeue, runs=[in_target[run.key].id for run in ended]))
    target_ids = {}
    for run in ended:
        there = in_target[run.key]
        mends_a_failure = run.status == "done" and there.status in ("failed", "timeout")
        if there.id in were_queued or mends_a_failure:
            target_ids[run.id] = there.id
    return target_ids


def _copy_results(reading: Transaction, writing: Transaction, target_ids: dict[int, int]) -> None:
    for table in RUN_TABLES:
        writing.execute(f"DELETE FROM {table} WHERE run IN :runs", runs=target_ids.values())
        rows = reading.execute(f"SELECT * FROM {table} WHERE run IN :runs", runs=target_ids.keys())
        renumbered = ((target_ids[run], *rest) for run, *rest in rows)
        writing.insert(table, ", ".join(rows.keys()), renumbered)


def _copy_checkpoints(reading: Transaction, writing: Transaction, keys: list[str]) -> None:
    """Let those of these runs that wait in the target too go on from where the source has them."""
    sql = """SELECT r.key, c.evaluations, c.seconds, c.content
        FROM checkpoints c JOIN runs r ON r.id = c.run WHERE r.key IN :keys"""
    for checkpoint in reading.records(sql, keys=keys):
        writing.execute(
            """INSERT INTO checkpoints SELECT r.id, :evaluations, :seconds, :content
            FROM runs r JOIN queue q ON q.run = r.id WHERE r.key = :key ON CONFLICT DO NOTHING""",
            **checkpoint,
        )


def _copy_provenance(
    reading: Transaction, writing: Transaction, runs: Collection[int], copy_id: int
) -> None:
    """Copy the machines and the drivers that made the source's `runs`."""
    outcomes = "FROM outcomes WHERE run IN :runs"
    sql = f"SELECT * FROM environments WHERE key IN (SELECT environment {outcomes})"
    for environment in reading.records(sql, runs=runs):
        _insert_if_missing(writing, "environments", environment)
    sql = f"SELECT * FROM drivers WHERE id IN (SELECT driver {outcomes})"
    for driver in reading.records(sql, runs=runs):
        driver["sweep"] = copy_id
        # It may still be at work in the source, but it is not in the target.
        driver["stopped_at"] = driver["stopped_at"] or driver["heartbeat"]
        _insert_if_missing(writing, "drivers", driver)


def _insert_if_missing(tx: Transaction, table: str, row: Record) -> None:
    marks = ", ".join(f":{column}" for column in row)
    tx.execute(f"INSERT INTO {table} VALUES ({marks}) ON CONFLICT DO NOTHING", **row)
