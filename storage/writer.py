"""The one path by which results enter the store."""

import time
from collections.abc import Collection, Sequence

from storage.leases import Driver
from storage.records import Environment, LiveTrace, Outcome, storable
from storage.store import Transaction

_OUTCOME_FIELDS = Outcome._fields.index("solution")
_OUTCOME_COLUMNS = ", ".join([*Outcome._fields[:_OUTCOME_FIELDS], "driver", "finished_at"])
_TRACE_COLUMNS = "run, step, evaluations, seconds, objective, violation"


def write(
    driver: Driver,
    outcomes: Sequence[Outcome],
    live: Sequence[LiveTrace] = (),
    environments: Collection[Environment] = (),
) -> None:
    """Commit all of it or none. A run that already has an outcome keeps it, so retrying is safe."""
    with driver.store.transaction(write=True) as tx:
        for environment in sorted(environments):
            tx.execute(
                """INSERT INTO environments VALUES (:key, :host, :cpu, :versions)
                ON CONFLICT DO NOTHING""",
                **environment._asdict(),
            )
        for update in live:
            _extend(tx, driver.id, update)
        if outcomes:
            _finish(tx, driver.id, outcomes)


def _extend(tx: Transaction, driver: int, update: LiveTrace) -> None:
    run, first, points = update
    ours = tx.column(
        "UPDATE queue SET running = :running WHERE run = :run AND driver = :driver RETURNING run",
        running=points is not None,
        run=run,
        driver=driver,
    )
    if ours:
        tx.execute("DELETE FROM trace_points WHERE run = :run AND step >= :n", run=run, n=first)
        rows = ((run, step, *point) for step, point in enumerate(points or (), first))
        tx.insert("trace_points", _TRACE_COLUMNS, rows)


def _finish(tx: Transaction, driver: int, outcomes: Sequence[Outcome]) -> None:
    by_run = {outcome.run: outcome for outcome in outcomes}
    # Whoever takes a run off the queue is the one who stores it.
    taken = tx.execute("DELETE FROM queue WHERE run IN :runs RETURNING run, running", runs=by_run)
    was_live = dict(taken.all())
    if begun := [run for run, running in was_live.items() if running]:
        tx.execute("DELETE FROM trace_points WHERE run IN :runs", runs=begun)
    fresh = [by_run[run] for run in sorted(was_live)]
    now = time.time()
    tx.insert("outcomes", _OUTCOME_COLUMNS, ((*o[:_OUTCOME_FIELDS], driver, now) for o in fresh))
    tx.insert("best_solutions", "run, solution", ((o.run, o.solution) for o in fresh if o.solution))
    tx.insert(
        "trace_points",
        _TRACE_COLUMNS,
        ((o.run, step, *point) for o in fresh for step, point in enumerate(o.trace)),
    )
    tx.insert(
        "metric_points",
        "run, name, step, evaluations, value",
        (
            # SQLite has no NaN, so neither database is given one.
            (o.run, name, step, evaluations, value if value == value else None)
            for o in fresh
            for name, points in {storable(k): v for k, v in (o.metrics or {}).items()}.items()
            for step, (evaluations, value) in enumerate(points)
        ),
    )
