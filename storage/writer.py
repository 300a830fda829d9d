"""The one path by which the results of runs enter the store.

A run is in the table `queue` until it has ended. Whoever deletes its row there stores its outcome,
trace and solution in the same transaction, so a run is stored once or not at all.

A live trace is a preview of a run that is still going. The run's final trace replaces it.
A checkpoint is the point from which such a run can go on. It is removed when the run ends.
"""

import time
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from storage.errors import Unstorable
from storage.leases import Driver
from storage.records import Checkpoint, Environment, LiveTrace, Outcome, Point, storable
from storage.store import Transaction

_COLUMN_COUNT = Outcome._fields.index("solution")
"""So many of an outcome's fields are columns of `outcomes`. The rest have tables of their own."""
_OUTCOME_COLUMNS = ", ".join([*Outcome._fields[:_COLUMN_COUNT], "driver", "finished_at"])
_TRACE_COLUMNS = "run, step, evaluations, seconds, objective, violation"
_METRIC_COLUMNS = "run, name, step, evaluations, value, seconds"

_Rows = Iterator[tuple[Any, ...]]


def write(
    driver: Driver,
    outcomes: Sequence[Outcome],
    live: Sequence[LiveTrace] = (),
    environments: Collection[Environment] = (),
    checkpoints: Sequence[Checkpoint] = (),
) -> None:
    """Commit all of it or none. A run that already has an outcome keeps it, so retrying is safe.

    Args:
        driver: The driver that leased the runs.
        outcomes: Those of the runs that have ended.
        live: News of the runs that are still going, oldest first.
        environments: The machines that the outcomes refer to, unless they are stored already.
        checkpoints: Those of the runs that are still going, oldest first.
    """
    with driver.store.transaction(write=True) as tx:
        driver.check_sweep_exists(tx)
        for environment in sorted(environments):  # in one order, or two drivers could deadlock
            tx.execute(
                """INSERT INTO environments VALUES (:key, :host, :cpu, :versions)
                ON CONFLICT DO NOTHING""",
                **environment._asdict(),
            )
        if live:
            _store_live_traces(tx, driver.id, live)
        if checkpoints:
            _store_checkpoints(tx, driver.id, checkpoints)
        if outcomes:
            _store_outcomes(tx, driver.id, outcomes)


def write_what_fits(
    driver: Driver,
    outcomes: Sequence[Outcome],
    live: Sequence[LiveTrace] = (),
    environments: Collection[Environment] = (),
    checkpoints: Sequence[Checkpoint] = (),
) -> None:
    """Do as `write` does, but store a run as failed if the database refuses one of its values.

    That run is found by halving the batch. The live traces and checkpoints are then dropped, as
    later ones take their place.
    """
    try:
        write(driver, outcomes, live, environments, checkpoints)
    except (Unstorable, OverflowError, UnicodeError) as error:
        if live or checkpoints or len(outcomes) > 1:
            middle = len(outcomes) // 2
            write_what_fits(driver, outcomes[:middle], (), environments)
            write_what_fits(driver, outcomes[middle:], (), environments)
        else:
            write(driver, [_refused(outcome, error) for outcome in outcomes], (), environments)


def _refused(outcome: Outcome, error: Exception) -> Outcome:
    """Return the failure to store in place of an outcome that cannot be stored."""
    cause = "the result cannot be stored"
    message = f"{cause}: {storable(str(error))[:500]}. Is a count above 2**63, or a value huge?"
    return Outcome(outcome.run, "failed", outcome.environment, cause=cause, error=message)


def _store_live_traces(tx: Transaction, driver: int, updates: Sequence[LiveTrace]) -> None:
    new_points = _merged(updates)
    still_ours = tx.column(
        """UPDATE queue SET running = (run IN :running) WHERE run IN :runs AND driver = :driver
        RETURNING run""",
        running=[run for run, points in new_points.items() if points is not None],
        runs=new_points.keys(),
        driver=driver,
    )
    restarted = {update.run for update in updates if update.first_step == 0}
    tx.execute(
        "DELETE FROM trace_points WHERE run IN :runs", runs=restarted.intersection(still_ours)
    )
    last_steps = tx.execute(
        """SELECT run, (SELECT max(step) FROM trace_points t WHERE t.run = q.run)
        FROM queue q WHERE run IN :runs""",
        runs=still_ours,
    )
    rows = []
    for run, last_step in last_steps:
        for step, point in (new_points[run] or {}).items():
            # What a commit stored just as the connection broke is sent a second time.
            if last_step is None or step > last_step:
                rows.append((run, step, *point))
    tx.insert("trace_points", _TRACE_COLUMNS, rows)


def _merged(updates: Sequence[LiveTrace]) -> dict[int, dict[int, Point] | None]:
    """Return each run's new points by step, or None for a run that is no longer running."""
    merged: dict[int, dict[int, Point] | None] = {}
    for run, first_step, points in updates:
        if points is None:
            merged[run] = None
            continue
        # A trace that starts again replaces what an earlier attempt sent.
        earlier = merged.get(run) if first_step > 0 else None
        merged[run] = (earlier or {}) | dict(enumerate(points, first_step))
    return merged


def _store_checkpoints(tx: Transaction, driver: int, checkpoints: Sequence[Checkpoint]) -> None:
    """Store each run's newest, unless the run has ended or another driver has taken it over."""
    newest = {checkpoint.run: checkpoint for checkpoint in checkpoints}
    # Updating locks the rows, so none of these runs can end before this is committed.
    still_ours = tx.column(
        """UPDATE queue SET running = running
        WHERE run IN :runs AND (driver = :driver OR driver IS NULL) RETURNING run""",
        runs=newest.keys(),
        driver=driver,
    )
    tx.execute("DELETE FROM checkpoints WHERE run IN :runs", runs=still_ours)
    tx.insert("checkpoints", ", ".join(Checkpoint._fields), (newest[run] for run in still_ours))


def _store_outcomes(tx: Transaction, driver: int, outcomes: Sequence[Outcome]) -> None:
    by_run = {outcome.run: outcome for outcome in outcomes}
    taken = tx.execute(
        "DELETE FROM queue WHERE run IN :runs RETURNING run, running", runs=by_run.keys()
    )
    was_running = dict(taken.all())
    with_live_trace = [run for run, running in was_running.items() if running]
    if with_live_trace:
        tx.execute("DELETE FROM trace_points WHERE run IN :runs", runs=with_live_trace)
    tx.execute("DELETE FROM checkpoints WHERE run IN :runs", runs=was_running.keys())
    ours = [by_run[run] for run in sorted(was_running)]
    now = time.time()
    rows = ((*outcome[:_COLUMN_COUNT], driver, now) for outcome in ours)
    tx.insert("outcomes", _OUTCOME_COLUMNS, rows)
    solutions = ((outcome.run, outcome.solution) for outcome in ours if outcome.solution)
    tx.insert("best_solutions", "run, solution", solutions)
    tx.insert("trace_points", _TRACE_COLUMNS, _trace_rows(ours))
    tx.insert("metric_points", _METRIC_COLUMNS, _metric_rows(ours))
    tx.insert("kept_files", "run, name, content", _file_rows(ours))


def _trace_rows(outcomes: Sequence[Outcome]) -> _Rows:
    for outcome in outcomes:
        for step, point in enumerate(outcome.trace):
            yield outcome.run, step, *point


def _metric_rows(outcomes: Sequence[Outcome]) -> _Rows:
    for outcome in outcomes:
        # Through a dictionary, since two names may become one when they are made storable.
        metrics = {storable(name): points for name, points in (outcome.metrics or {}).items()}
        for name, points in metrics.items():
            for step, (evaluations, value, seconds) in enumerate(points):
                is_nan = value != value  # SQLite has no NaN, so neither database is given one
                yield outcome.run, name, step, evaluations, None if is_nan else value, seconds


def _file_rows(outcomes: Sequence[Outcome]) -> _Rows:
    for outcome in outcomes:
        for name, content in (outcome.files or {}).items():
            yield outcome.run, name, content
