"""Puts a sweep's runs into the store, and changes what is to be done about them.

Runs, problems and configurations are stored once each, under a key that is a hash of their content.
The tables `sweep_runs`, `sweep_problems` and `sweep_configs` say which of them a sweep has. So
sweeps share runs, and a run that an edit drops from a sweep keeps its result. A run that has no
result yet has a row in `queue`.

A sweep that a cluster is to finish has a `submission`, a text that only the cluster's service reads.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

from storage import imported
from storage.records import ConfigRecord, Contents, PlannedRun, SweepRecord
from storage.store import Store, Transaction

RUN_TABLES = (
    "outcomes",
    "trace_points",
    "metric_points",
    "best_solutions",
    "kept_files",
    "checkpoints",
)
"""What a run leaves. Each has `run` as its first column."""
_CHUNK_SIZE = 10_000
_RUNS_WORTH_NEW_STATISTICS = 1000
T = TypeVar("T")


def chunks(items: Iterable[T], size: int = _CHUNK_SIZE) -> Iterator[list[T]]:
    """Yield the items in lists of `size`, of which the last may be shorter."""
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk


def register(store: Store, sweep: SweepRecord, contents: Contents) -> int:
    """Make the sweep of this name have exactly these contents, and return its id.

    Runs that the store has not seen before are queued. It is all one transaction.
    """
    with store.transaction(write=True) as tx:
        tx.lock_planning()
        sweep_id = replace_sweep(tx, sweep, contents)
        _take_over(tx, sweep_id)
        return sweep_id


def reopen(store: Store, sweep: int) -> None:
    """Do as registering the sweep unchanged would: make it the latest, and lift a cancellation."""
    with store.transaction(write=True) as tx:
        sql = "UPDATE sweeps SET started_at = NOW, cancelled = false WHERE id = :sweep"
        tx.execute(sql, sweep=sweep)
        _take_over(tx, sweep)


def replace_sweep(
    tx: Transaction, sweep: SweepRecord, contents: Contents, rebuild: bool = False
) -> int:
    """Do as `register` does, in a transaction that holds the planning lock.

    Without `rebuild`, a sweep whose plan is unchanged keeps the runs and configurations it has.
    """
    stored = tx.execute("SELECT id, plan FROM sweeps WHERE name = :name", name=sweep.name).first()
    sweep_id = stored.id if stored else tx.last_id("sweeps") + 1
    _add_definitions(tx, contents)
    _set_problems(tx, sweep_id, contents)
    earlier_imports = imported.of_sweep(tx, sweep_id)
    if rebuild or not stored or stored.plan != sweep.plan:
        for table in ("sweep_configs", "sweep_runs"):
            tx.execute(f"DELETE FROM {table} WHERE sweep = :sweep", sweep=sweep_id)
        _add_configs(tx, sweep_id, contents.configs, first_position=0)
        _add_runs(tx, sweep_id, contents.runs)
    # Published values outlast any edit. The contents of a copied sweep may bring more of them.
    imported.attach(tx, sweep_id, imported.of_sweep(tx, sweep_id) | earlier_imports)
    # Last, so that the row is not locked against `cancel` while runs go in.
    tx.execute(
        """INSERT INTO sweeps
            (id, name, spec, plan, budget, resources, git_commit, created_at, started_at, cancelled)
        VALUES (:id, :name, :spec, :plan, :budget, :resources, :git_commit, NOW, NOW, false)
        ON CONFLICT (id) DO UPDATE SET spec = :spec, plan = :plan, budget = :budget,
            resources = :resources, git_commit = :git_commit, started_at = NOW, cancelled = false""",
        id=sweep_id,
        **sweep._asdict(),
    )
    return sweep_id


def extend(
    store: Store, sweep: int, configs: Sequence[ConfigRecord], runs: Sequence[PlannedRun]
) -> None:
    """Add those of these configurations and runs that the sweep lacks, as tuning does."""
    with store.transaction(write=True) as tx:
        tx.lock_planning()
        sql = "SELECT config FROM sweep_configs WHERE sweep = :sweep"
        its_configs = set(tx.column(sql, sweep=sweep))
        new_configs = [config for config in configs if config.key not in its_configs]
        _add_configs(tx, sweep, new_configs, first_position=len(its_configs))
        sql = """SELECT r.key FROM runs r JOIN sweep_runs m ON m.run = r.id AND m.sweep = :sweep
            WHERE r.key IN :keys"""
        its_runs = set(tx.column(sql, sweep=sweep, keys=[run.key for run in runs]))
        _add_runs(tx, sweep, [run for run in runs if run.key not in its_runs])


def count_finished(store: Store, runs: Iterable[PlannedRun]) -> dict[str, int]:
    """Return how many of these runs have ended, for each status that any of them has."""
    sql = """SELECT status, count(*) FROM runs r JOIN outcomes o ON o.run = r.id
        WHERE r.key IN :keys GROUP BY status"""
    counts: Counter[str] = Counter()
    with store.transaction() as tx:
        for chunk in chunks(runs):
            for status, count in tx.execute(sql, keys=[run.key for run in chunk]):
                counts[status] += count
    return dict(counts)


def requeue_failed(store: Store, sweep: int) -> None:
    """Discard the results of the sweep's failed and timed-out runs, and queue them again."""
    in_sweep = "run IN (SELECT run FROM sweep_runs WHERE sweep = :sweep)"
    _requeue_where(store, f"status <> 'done' AND {in_sweep}", sweep=sweep)


def requeue(store: Store, runs: Sequence[int]) -> None:
    """Discard the results of the runs with these ids, and queue them again.

    Published values are spared, since no solver could make them again.
    """
    with store.transaction(write=True) as tx:  # those that are unfinished start again too
        tx.execute("DELETE FROM checkpoints WHERE run IN :runs", runs=runs)
    _requeue_where(store, "run IN :runs AND COALESCE(stop_reason, '') <> 'imported'", runs=runs)


def cancel(store: Store, sweep: int) -> None:
    """End the sweep's submission, and ask its drivers to stop until it is registered or reopened."""
    with store.transaction(write=True) as tx:
        tx.execute("UPDATE sweeps SET cancelled = true WHERE id = :sweep", sweep=sweep)
        if not store.obstacle:  # a store that waits for its upgrade has no submissions
            tx.execute("UPDATE sweeps SET submission = NULL WHERE id = :sweep", sweep=sweep)


def submit(store: Store, sweep: int, submission: str) -> None:
    """Give the sweep this submission in place of any other, unless it has been cancelled."""
    with store.transaction(write=True) as tx:
        sql = "UPDATE sweeps SET submission = :submission WHERE id = :sweep AND NOT cancelled"
        tx.execute(sql, sweep=sweep, submission=submission)


def swap_submission(store: Store, sweep: int, old: str, new: str | None) -> bool:
    """Replace or remove the sweep's submission if it is still `old`, and return whether it was.

    So of two processes that act on what they have read, only one succeeds.
    """
    with store.transaction(write=True) as tx:
        sql = "UPDATE sweeps SET submission = :new WHERE id = :sweep AND submission = :old"
        return tx.execute(sql, sweep=sweep, old=old, new=new).rowcount == 1


def _take_over(tx: Transaction, sweep: int) -> None:
    """Whoever starts a sweep that has no driver takes it from its cluster. Others only join in."""
    tx.execute(
        """UPDATE sweeps SET submission = NULL
        WHERE id = :sweep AND NOT EXISTS (SELECT 1 FROM live_drivers WHERE sweep = :sweep)""",
        sweep=sweep,
    )


def _requeue_where(store: Store, condition: str, **values: object) -> None:
    with store.transaction(write=True) as tx:
        runs = tx.column(f"DELETE FROM outcomes WHERE {condition} RETURNING run", **values)
        for table in RUN_TABLES:
            tx.execute(f"DELETE FROM {table} WHERE run IN :runs", runs=runs)
        tx.insert("queue", "run, running", ((run, False) for run in runs))


def _add_definitions(tx: Transaction, contents: Contents) -> None:
    """Store the files, solvers and problems, which belong to no sweep in particular."""
    for digest, content in contents.files:
        if not tx.value("SELECT 1 FROM files WHERE digest = :digest", digest=digest):
            tx.execute(
                "INSERT INTO files VALUES (:digest, :content)", digest=digest, content=content
            )
    # A definition also says where its files were last seen, which may have changed.
    refresh = "ON CONFLICT (key) DO UPDATE SET definition = :definition"
    for solver in contents.solvers:
        tx.execute(
            f"INSERT INTO solvers VALUES (:key, :definition, :source) {refresh}", **solver._asdict()
        )
    for problem in contents.problems:
        tx.execute(
            f"""INSERT INTO problems
            VALUES (:key, :kind, :sense, :dimension, :continuous, :slack, :definition, :source, :absolute)
            {refresh}""",
            **problem._asdict(),
        )


def _set_problems(tx: Transaction, sweep: int, contents: Contents) -> None:
    tx.execute("DELETE FROM sweep_problems WHERE sweep = :sweep", sweep=sweep)
    rows = (
        (sweep, p.key, p.name, p.best_known, p.proven, position, p.features)
        for position, p in enumerate(contents.problems)
    )
    tx.insert(
        "sweep_problems", "sweep, problem, name, best_known, proven, position, features", rows
    )


def _add_configs(
    tx: Transaction, sweep: int, configs: Iterable[ConfigRecord], first_position: int
) -> None:
    for chunk in chunks(enumerate(configs, first_position)):
        keys = [config.key for _, config in chunk]
        known = set(tx.column("SELECT key FROM configs WHERE key IN :keys", keys=keys))
        new = ((c.key, c.solver, c.params) for _, c in chunk if c.key not in known)
        tx.insert("configs", "key, solver, params", new)
        members = ((sweep, c.key, c.name, c.label, position) for position, c in chunk)
        tx.insert("sweep_configs", "sweep, config, solver, label, position", members)


def _add_runs(tx: Transaction, sweep: int, runs: Iterable[PlannedRun]) -> None:
    """Make these runs part of the sweep. Those that the store lacks get ids, and are queued."""
    last_old_id = tx.last_id("runs")
    added = 0
    for chunk in chunks(runs):
        keys = [run.key for run in chunk]
        known = dict(tx.execute("SELECT key, id FROM runs WHERE key IN :keys", keys=keys).all())
        new = [run for run in chunk if run.key not in known]
        rows = ((number, *run) for number, run in enumerate(new, last_old_id + added + 1))
        tx.insert("runs", "id, key, problem, config, budget, seed", rows)
        tx.insert("sweep_runs", "sweep, run", ((sweep, number) for number in known.values()))
        added += len(new)
    # The new runs have the highest ids, so the database can list them itself, which is quicker.
    new_runs = "FROM runs WHERE id > :last ORDER BY id"
    tx.execute(
        f"INSERT INTO sweep_runs SELECT :sweep, id {new_runs}", sweep=sweep, last=last_old_id
    )
    tx.execute(f"INSERT INTO queue (run, running) SELECT id, false {new_runs}", last=last_old_id)
    if added >= _RUNS_WORTH_NEW_STATISTICS:
        tx.backend.refresh_statistics(tx.connection)
