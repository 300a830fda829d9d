"""`runner.sweep`: plan, store, and run what is missing."""

import logging
import time
from collections.abc import Collection
from dataclasses import dataclass

from algorithms import InputError
from runner.plan.document import SpecLike
from runner.plan.plan import Plan
from runner.progress import duration
from storage import leases, queries, sweeps
from storage.location import Location
from storage.store import Store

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


def sweep(
    spec: SpecLike,
    db: Location = None,
    *,
    workers: int | None = None,
    retry_failed: bool = False,
    fail_fast: bool = False,
    progress: bool = True,
) -> SweepReport:
    """Run whatever the store lacks of a sweep, given as a file or as the same structure in a dict.

    Raises InputError before anything is written, and KeyboardInterrupt once finished runs are safe.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    began = time.monotonic()
    plan = Plan(spec)
    plan.note_repeats()
    with Store(db, create=True) as store:
        number = sweeps.register(store, plan.record(), plan.contents())
        if retry_failed:
            sweeps.requeue_failed(store, number)
        leases.reap(store)
        missing = leases.unfinished(store, number)
        log.info(
            f"Sweep '%s': {plan.size:,} runs, {plan.size - missing:,} already done, {missing:,} to run.",
            plan.name,
        )
        ran, stopped, shown = 0, None, set[str]()
        if missing:
            from runner.driving import drive_sweep  # loads Ray

            shift = drive_sweep(
                store,
                number,
                plan.spec.resources,
                workers=workers,
                fail_fast=fail_fast,
                progress=progress,
            )
            ran, stopped, shown = shift.ran, shift.stopped, shift.causes_shown
            log.info(f"Ran {ran:,} runs in {duration(time.monotonic() - began)}.")
        report = _report(store, number, plan.name, ran, stopped)
        _tell_trouble(store, number, report, shown)
    if stopped == "interrupted":
        raise KeyboardInterrupt
    return report


def _report(store: Store, number: int, name: str, ran: int, stopped: str | None) -> SweepReport:
    counts = queries.counts(store, number)
    ended = counts["done"], counts["failed"], counts["timeout"]
    pending = counts["pending"] + counts["running"]
    return SweepReport(name, sum(ended) + pending, ran, *ended, pending, stopped)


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
    if report.stopped:
        log.warning(
            f"Stopped ({report.stopped}) with {report.pending:,} runs to go. Finished runs are kept; "
            "run the same command again to resume."
        )
