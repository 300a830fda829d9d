"""The one path by which results enter the store."""

import time
from collections.abc import Collection, Sequence

from storage.errors import Unstorable
from storage.leases import Driver
from storage.records import Environment, LiveTrace, Outcome, Point, storable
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
        driver.check(tx)
        for environment in sorted(environments):
            tx.execute(
                """INSERT INTO environments VALUES (:key, :host, :cpu, :versions)
                ON CONFLICT DO NOTHING""",
                **environment._asdict(),
            )
        if live:
            _extend(tx, driver.id, live)
        if outcomes:
            _finish(tx, driver.id, outcomes)


def write_what_fits(
    driver: Driver,
    outcomes: Sequence[Outcome],
    live: Sequence[LiveTrace] = (),
    environments: Collection[Environment] = (),
) -> None:
    """As `write`, but a run with a value that cannot be stored fails by itself."""
    try:
        write(driver, outcomes, live, environments)
    except (Unstorable, OverflowError, UnicodeError) as error:
        if live or len(outcomes) > 1:  # a live trace is only a preview
            for half in (outcomes[: len(outcomes) // 2], outcomes[len(outcomes) // 2 :]):
                write_what_fits(driver, half, (), environments)
            return
        cause = "the result cannot be stored"
        said = f"{cause}: {storable(str(error))[:500]}. Is a count above 2**63, or a value huge?"
        refused = [
            Outcome(o.run, "failed", o.environment, cause=cause, error=said) for o in outcomes
        ]
        write(driver, refused, (), environments)


def _extend(tx: Transaction, driver: int, updates: Sequence[LiveTrace]) -> None:
    # A trace that starts again replaces what an earlier attempt sent.
    points: dict[int, dict[int, Point] | None] = {}
    for run, first, new in updates:
        earlier = points.get(run) if first else None
        points[run] = None if new is None else (earlier or {}) | dict(enumerate(new, first))
    ours = tx.column(
        """UPDATE queue SET running = (run IN :running) WHERE run IN :runs AND driver = :driver
        RETURNING run""",
        running=[run for run, sent in points.items() if sent is not None],
        runs=points,
        driver=driver,
    )
    restarted = {update.run for update in updates if not update.first_step}.intersection(ours)
    tx.execute("DELETE FROM trace_points WHERE run IN :runs", runs=restarted)
    # What a commit stored just as the connection broke is sent a second time.
    last = tx.execute(
        """SELECT run, (SELECT max(step) FROM trace_points t WHERE t.run = q.run)
        FROM queue q WHERE run IN :runs""",
        runs=ours,
    )
    rows = [
        (run, step, *point)
        for run, stored in last
        for step, point in (points[run] or {}).items()
        if stored is None or step > stored
    ]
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
        "run, name, step, evaluations, value, seconds",
        (
            # SQLite has no NaN, so neither database is given one.
            (o.run, name, step, evaluations, value if value == value else None, seconds)
            for o in fresh
            for name, points in {storable(k): v for k, v in (o.metrics or {}).items()}.items()
            for step, (evaluations, value, seconds) in enumerate(points)
        ),
    )
    kept = ((o.run, *file) for o in fresh if o.files for file in o.files.items())
    tx.insert("kept_files", "run, name, content", kept)
