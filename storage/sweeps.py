"""Putting a sweep's runs into the store, and changing what is to be done about them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

from storage import imported
from storage.records import ConfigRecord, Contents, RunRecord, SweepRecord
from storage.store import Store, Transaction

CHUNK = 10_000
RUN_TABLES = ("outcomes", "trace_points", "metric_points", "best_solutions", "kept_files")
"""What a finished run leaves. Each has `run` as its first column."""
T = TypeVar("T")


def chunks(items: Iterable[T], size: int = CHUNK) -> Iterator[list[T]]:
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk


def register(store: Store, sweep: SweepRecord, contents: Contents) -> int:
    """Make the sweep consist of exactly these runs, queueing the new ones. All or nothing."""
    with store.transaction(write=True) as tx:
        tx.backend.lock_planning(tx.connection)
        return replace_sweep(tx, sweep, contents)


def replace_sweep(
    tx: Transaction, sweep: SweepRecord, contents: Contents, rebuild: bool = False
) -> int:
    """Without `rebuild`, a sweep whose plan is unchanged keeps the runs it has."""
    known = tx.execute("SELECT id, plan FROM sweeps WHERE name = :name", name=sweep.name).first()
    number = known.id if known else tx.last_id("sweeps") + 1
    _add_definitions(tx, number, contents)
    imports = imported.of_sweep(tx, number)
    if rebuild or not known or known.plan != sweep.plan:
        for table in ("sweep_configs", "sweep_runs"):
            tx.execute(f"DELETE FROM {table} WHERE sweep = :sweep", sweep=number)
        _add_configs(tx, number, contents.configs, 0)
        _add_runs(tx, number, contents.runs)
    imported.attach(tx, number, imported.of_sweep(tx, number) | imports)
    # Last, so that the row is not locked against `cancel` while runs go in.
    tx.execute(
        """INSERT INTO sweeps
        VALUES (:id, :name, :spec, :plan, :budget, :resources, :git_commit, NOW, NOW, false)
        ON CONFLICT (id) DO UPDATE SET spec = :spec, plan = :plan, budget = :budget,
            resources = :resources, git_commit = :git_commit, started_at = NOW, cancelled = false""",
        id=number,
        **sweep._asdict(),
    )
    return number


def extend(
    store: Store, sweep: int, configs: Sequence[ConfigRecord], runs: Sequence[RunRecord]
) -> None:
    """Add those of these that the sweep lacks."""
    with store.transaction(write=True) as tx:
        tx.backend.lock_planning(tx.connection)
        known = set(tx.column("SELECT config FROM sweep_configs WHERE sweep = :sweep", sweep=sweep))
        _add_configs(
            tx, sweep, (config for config in configs if config.key not in known), len(known)
        )
        members = set(
            tx.column(
                """SELECT r.key FROM runs r JOIN sweep_runs m ON m.run = r.id AND m.sweep = :sweep
            WHERE r.key IN :keys""",
                sweep=sweep,
                keys=[run.key for run in runs],
            )
        )
        _add_runs(tx, sweep, (run for run in runs if run.key not in members))


def count_finished(store: Store, runs: Iterable[RunRecord]) -> dict[str, int]:
    """How many of these runs have ended, by status."""
    counts: dict[str, int] = {}
    with store.transaction() as tx:
        for chunk in chunks(runs):
            for status, count in tx.execute(
                """SELECT status, count(*) FROM runs r JOIN outcomes o ON o.run = r.id
                WHERE r.key IN :keys GROUP BY status""",
                keys=[run.key for run in chunk],
            ):
                counts[status] = counts.get(status, 0) + count
    return counts


def requeue_failed(store: Store, sweep: int) -> None:
    members = "run IN (SELECT run FROM sweep_runs WHERE sweep = :sweep)"
    _requeue(store, f"status <> 'done' AND {members}", sweep=sweep)


def requeue(store: Store, runs: Sequence[int]) -> None:
    """Discard the results of those of these runs that have ended."""
    _requeue(store, "run IN :runs AND COALESCE(stop_reason, '') <> 'imported'", runs=runs)


def _requeue(store: Store, condition: str, **values: object) -> None:
    with store.transaction(write=True) as tx:
        runs = tx.column(f"DELETE FROM outcomes WHERE {condition} RETURNING run", **values)
        for table in RUN_TABLES:
            tx.execute(f"DELETE FROM {table} WHERE run IN :runs", runs=runs)
        tx.insert("queue", "run, running", ((run, False) for run in runs))


def cancel(store: Store, sweep: int) -> None:
    """Ask the sweep's drivers to stop. Registering it again lifts the request."""
    with store.transaction(write=True) as tx:
        tx.execute("UPDATE sweeps SET cancelled = true WHERE id = :sweep", sweep=sweep)


def _add_definitions(tx: Transaction, sweep: int, contents: Contents) -> None:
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
    tx.execute("DELETE FROM sweep_problems WHERE sweep = :sweep", sweep=sweep)
    tx.insert(
        "sweep_problems",
        "sweep, problem, name, best_known, proven, position, features",
        (
            (sweep, p.key, p.name, p.best_known, p.proven, i, p.features)
            for i, p in enumerate(contents.problems)
        ),
    )


def _add_configs(tx: Transaction, sweep: int, configs: Iterable[ConfigRecord], first: int) -> None:
    for chunk in chunks(enumerate(configs, first)):
        keys = [config.key for _, config in chunk]
        known = set(tx.column("SELECT key FROM configs WHERE key IN :keys", keys=keys))
        tx.insert("configs", "key, solver, params", (c[:3] for _, c in chunk if c.key not in known))
        tx.insert(
            "sweep_configs",
            "sweep, config, solver, label, position",
            ((sweep, c.key, c.name, c.label, position) for position, c in chunk),
        )


def _add_runs(tx: Transaction, sweep: int, runs: Iterable[RunRecord]) -> None:
    first = last = tx.last_id("runs")
    for chunk in chunks(runs):
        keys = [run.key for run in chunk]
        known = tx.execute("SELECT key, id FROM runs WHERE key IN :keys", keys=keys)
        ids: dict[str, int] = dict(known.all())
        new = [run for run in chunk if run.key not in ids]
        tx.insert(
            "runs",
            "id, key, problem, config, budget, seed",
            ((number, *run) for number, run in enumerate(new, last + 1)),
        )
        tx.insert("sweep_runs", "sweep, run", ((sweep, run) for run in ids.values()))
        last += len(new)
    added = "FROM runs WHERE id > :first ORDER BY id"
    tx.execute(f"INSERT INTO sweep_runs SELECT :sweep, id {added}", sweep=sweep, first=first)
    tx.execute(f"INSERT INTO queue (run, running) SELECT id, false {added}", first=first)
    if last - first >= 1000:
        tx.backend.refresh_statistics(tx.connection)
