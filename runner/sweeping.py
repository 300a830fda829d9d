"""`runner.sweep`: plan, store, and run what is missing."""

import logging
import time
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from algorithms import InputError
from runner.options import Options
from runner.plan.document import SpecLike
from runner.plan.plan import Plan
from runner.progress import duration
from storage import leases, queries, sweeps
from storage.location import Location, is_server, resolve
from storage.store import Store

if TYPE_CHECKING:
    from runner.cluster.jobs import Jobs

log = logging.getLogger("runner")


@dataclass(frozen=True)
class SweepReport:
    """The whole sweep's runs by status, and how many of them this call `ran`."""

    name: str
    total: int
    ran: int
    done: int
    failed: int
    timeout: int
    pending: int
    stopped: str | None = None
    """'cancelled' or 'fail-fast' if the sweep was cut short."""
    job: str | None = None
    """The Ray job that is driving a detached sweep."""


def sweep(
    spec: SpecLike,
    db: Location = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    detach: bool = False,
    retry_failed: bool = False,
    fail_fast: bool = False,
    progress: bool = True,
) -> SweepReport:
    """Run whatever the store lacks of a sweep, given as a file or as the same structure in a dict.

    `address` names an existing Ray cluster. With `detach` the sweep is driven from there, and
    this returns as soon as it has begun.

    Raises InputError before anything is written, and KeyboardInterrupt once finished runs are safe.
    """
    options = Options(workers, address, fail_fast, progress)
    plan = Plan(spec)
    plan.note_repeats()
    options._replace(address=None if detach else address).check()
    jobs = _jobs_api(address, db) if detach else None
    with Store(db, create=True) as store:
        record = register(store, plan)
        number = record["id"]
        if retry_failed:
            sweeps.requeue_failed(store, number)
        missing = announce(store, record, plan.size)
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
        return replace(_report(store, record, 0, None), job=job)


def register(store: Store, plan: Plan) -> queries.Record:
    number = sweeps.register(store, plan.record(), plan.contents())
    return next(found for found in queries.sweeps(store) if found["id"] == number)


def announce(store: Store, sweep: queries.Record, total: int) -> int:
    """Say how much there is to do. Returns the number of runs."""
    missing = leases.unfinished(store, sweep["id"])
    log.info(
        f"Sweep '%s': {total:,} runs, {total - missing:,} already done, {missing:,} to run.",
        sweep["name"],
    )
    return missing


def finish(store: Store, sweep: queries.Record, options: Options) -> SweepReport:
    """Run what is left of a registered sweep."""
    began = time.monotonic()
    leases.reap(store)
    ran, stopped, shown = 0, None, set[str]()
    if leases.unfinished(store, sweep["id"]):
        from runner.driving import drive_sweep  # loads Ray

        shift = drive_sweep(store, sweep, options)
        ran, stopped, shown = shift.ran, shift.stopped, shift.causes_shown
        log.info(f"Ran {ran:,} runs in {duration(time.monotonic() - began)}.")
    report = _report(store, sweep, ran, stopped)
    _tell_trouble(store, sweep["id"], report, shown)
    if stopped == "interrupted":
        raise KeyboardInterrupt
    return report


def _jobs_api(address: str | None, db: Location) -> "Jobs":
    if not address:
        raise InputError("--detach needs the --address of a cluster")
    if not is_server(db):
        raise InputError(
            "--detach needs a Postgres --db. The driver would run on the cluster, and a SQLite "
            "file cannot be shared between machines: the results would land there, or be corrupted."
        )
    from runner.cluster.jobs import Jobs

    return Jobs(address)


def _report(store: Store, sweep: queries.Record, ran: int, stopped: str | None) -> SweepReport:
    counts = queries.counts(store, sweep["id"])
    ended = counts["done"], counts["failed"], counts["timeout"]
    pending = counts["pending"] + counts["running"]
    return SweepReport(sweep["name"], sum(ended) + pending, ran, *ended, pending, stopped)


def _tell_trouble(store: Store, number: int, report: SweepReport, shown: Collection[str]) -> None:
    if report.failed or report.timeout:
        for group in queries.failures(store, number)[:10]:
            verb = "timed out" if group["status"] == "timeout" else f"failed: {group['cause']}"
            details = "" if group["cause"] in shown else f"\n{group['error']}"
            log.error(f"{group['runs']:,} run(s) %s (such as %s)%s", verb, group["run_id"], details)
        log.error("Changed code is run afresh; to try the same code again, use --retry-failed.")
    for row in queries.flagged(store, number):
        log.warning(
            "%(runs)d run(s) on %(problem)s beat the proven optimum %(best_known).10g. "
            "Check the instance and that value.",
            row,
        )
    if claims := queries.unverified(store, number):
        log.warning(f"{claims:,} result(s) are unverified: they are what the solver claimed.")
    if report.stopped:
        log.warning(
            f"Stopped ({report.stopped}) with {report.pending:,} runs to go. Finished runs are kept; "
            "run the same command again to resume."
        )
