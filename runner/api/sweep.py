"""`runner.sweep`: plan, store, and run what is missing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from algorithms import InputError
from runner.analysis.redo import chosen_runs, redo_conditions
from runner.driver.changes import changes
from runner.driver.finish import SweepReport, announce, finish, open_store, register, report_on
from runner.driver.handover import hand_to_slurm
from runner.driver.options import Options, slurm_request
from runner.driver.recheck import StoredRuns
from runner.plan.document import SpecLike
from runner.plan.plan import Plan
from storage import queries, sweeps
from storage.location import Location, is_server, resolve

if TYPE_CHECKING:
    from runner.cluster.jobs import Jobs


def sweep(
    spec: SpecLike,
    db: Location = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    slurm: bool = False,
    detach: bool = False,
    retry_failed: bool = False,
    redo: bool = False,
    where: str | Sequence[str] | None = None,
    fail_fast: bool = False,
    progress: bool = True,
) -> SweepReport:
    """Run whatever the store lacks of a sweep, given as a file or as the same structure in a dict.

    `address` names an existing Ray cluster. With `slurm` the workers are batch jobs. With `detach`
    the sweep is driven from that cluster, and this returns as soon as it is handed over.
    `redo` makes finished runs again: all, or those that meet
    the conditions in `where`.

    Raises InputError before anything is written, and KeyboardInterrupt once finished runs are safe.
    """
    conditions = redo_conditions(redo, where)
    plan = Plan(spec)
    plan.note_repeats()
    options = Options(workers, address, fail_fast, progress, slurm_request(plan) if slurm else None)
    options._replace(address=None if detach and not slurm else address).check()
    jobs = _jobs_api(address, db) if detach and not slurm else None
    with open_store(db) as store:
        plan.set_against(store)
        changed, stored_runs = changes(store, plan), StoredRuns(store, plan)
        record = register(store, plan)
        number = record["id"]
        if retry_failed:
            sweeps.requeue_failed(store, number)
        if redo:
            sweeps.requeue(store, chosen_runs(store, record, conditions))
        stored_runs.check(number)
        missing = announce(store, record, plan.size, changed)
        if detach and slurm and missing:
            job = hand_to_slurm(store, db, number, options)
            return replace(report_on(store, record, 0, None), job=job)
        if not (jobs and missing):
            return finish(store, record, options)
        order = {
            "db": resolve(db),
            "sweep": plan.name,
            "created_at": record["created_at"],
            "options": options._asdict(),
        }
        before = queries.drivers_ever(store, number)
        job = jobs.submit(order, lambda: queries.drivers_ever(store, number) > before)
        return replace(report_on(store, record, 0, None), job=job)


def _jobs_api(address: str | None, db: Location) -> "Jobs":
    if not address:
        raise InputError("--detach needs --slurm, or the --address of a cluster")
    if not is_server(db):
        raise InputError(
            "--detach needs a Postgres --db. The driver would run on the cluster, and a SQLite "
            "file cannot be shared between machines: the results would land there, or be corrupted."
        )
    from runner.cluster.jobs import Jobs

    return Jobs(address)
