"""Takes a sweep from its plan to its end, and says how it went."""

import logging
import time
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass

from runner.caveats import caveats
from runner.driver.options import Options
from runner.driver.progress import duration
from runner.notebook import as_html
from runner.plan.plan import Plan
from runner.threads import process_state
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
    """'cancelled', 'fail-fast' or 'out of time' if the sweep was cut short."""
    job: str | None = None
    """The Ray or SLURM job that is driving a detached sweep."""

    def _repr_html_(self) -> str:
        return as_html(asdict(self))


def open_store(db: Location) -> Store:
    with process_state:  # another thread's sweep may be in another folder for a moment
        return Store(db, create=True)


def register(store: Store, plan: Plan) -> queries.Record:
    return queries.sweep(store, sweeps.register(store, plan.record, plan.contents()))


def announce(store: Store, sweep: queries.Record, total: int, changes: Sequence[str] = ()) -> int:
    """Say how much there is to do, and the `changes` that explain it. Returns the number of runs."""
    missing = leases.unfinished(store, sweep["id"])
    log.info(
        f"Sweep '%s': {total:,} runs, {total - missing:,} already done, {missing:,} to run.",
        sweep["name"],
    )
    if missing and changes:
        log.info("Changed since it was last stored:\n  %s", "\n  ".join(changes))
    return missing


def finish(store: Store, sweep: queries.Record, options: Options) -> SweepReport:
    """Run what is left of a registered sweep."""
    began = time.monotonic()
    leases.reap(store)
    ran, stopped, shown = 0, None, set[str]()
    if leases.unfinished(store, sweep["id"]):
        from runner.driver.loop import drive_sweep  # loads Ray

        shift = drive_sweep(store, sweep, options)
        ran, stopped, shown = shift.ran, shift.stopped, shift.causes_shown
        log.info(f"Ran {ran:,} runs in {duration(time.monotonic() - began)}.")
    report = report_on(store, sweep, ran, stopped)
    _tell_trouble(store, sweep["id"], report, shown)
    if stopped == "interrupted":
        raise KeyboardInterrupt
    return report


def report_on(store: Store, sweep: queries.Record, ran: int, stopped: str | None) -> SweepReport:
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
    for caveat in caveats(store, [number]):
        log.warning("%s", caveat)
    if report.stopped:
        log.warning(
            f"Stopped ({report.stopped}) with {report.pending:,} runs to go. Finished runs are kept; "
            "run the same command again to resume."
        )
