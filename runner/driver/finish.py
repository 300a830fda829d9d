"""Takes a sweep from its plan to its end, and says how it went.

The steps are `open_store`, `register`, `announce` and `finish`. Ray is loaded only in the last, and
only if there is a run to make.
"""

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
from storage.queries import Record
from storage.store import Store

log = logging.getLogger("runner")

_MAX_CAUSES_LISTED = 10


@dataclass(frozen=True)
class SweepReport:
    """How a sweep stands when `sweep` or `resume` returns. For its results, use `open_results`.

    Every count but `ran` is of the whole sweep, including runs that were stored earlier.

    Attributes:
        name: The sweep's name.
        total: How many runs it has: the sum of `done`, `failed`, `timeout` and `pending`.
        ran: How many runs this call made.
        done: How many ended normally. That includes spending their budget.
        failed: How many raised an error or crashed.
        timeout: How many were ended for passing their timeout.
        pending: How many have not ended.
        stopped: "cancelled", "fail-fast" or "out of time" if the sweep was cut short, or else None.
        job: The id of the Ray or SLURM job that is driving a detached sweep, or else None.

    Examples:
        >>> import runner
        >>> spec = {
        ...     "problems": ["sphere"],
        ...     "solvers": ["random-search"],
        ...     "seeds": 3,
        ...     "budget": {"evaluations": 10},
        ... }
        >>> report = runner.sweep(spec, progress=False)
        >>> report.total, report.ran, report.done
        (3, 3, 3)
        >>> runner.sweep(spec, progress=False).ran  # stored runs are not made again
        0
    """

    name: str
    total: int
    ran: int
    done: int
    failed: int
    timeout: int
    pending: int
    stopped: str | None = None
    job: str | None = None

    def _repr_html_(self) -> str:
        return as_html(asdict(self))


def open_store(db: Location, create: bool = True) -> Store:
    """Open the store at `db`. With `create`, make it if it is missing."""
    with process_state:  # another thread's sweep may be in another folder for a moment
        return Store(db, create=create)


def register(store: Store, plan: Plan) -> Record:
    """Store the plan in place of any sweep of its name, and return its row in the table `sweeps`."""
    sweep_id = sweeps.register(store, plan.record, plan.contents())
    return queries.sweep(store, sweep_id)


def announce(store: Store, sweep: Record, total: int, changes: Sequence[str] = ()) -> None:
    """Log how many of the sweep's `total` runs are still to make.

    If there are any, the lines in `changes` are logged to explain it.
    """
    missing = leases.unfinished(store, sweep["id"])
    log.info(
        f"Sweep '%s': {total:,} runs, {total - missing:,} already done, {missing:,} to run.",
        sweep["name"],
    )
    evaluations, seconds = queries.checkpointed(store, sweep["id"])
    if evaluations or seconds:
        log.info(
            f"Checkpoints hold {evaluations:,} evaluations and {seconds:,} s of work to go on from."
        )
    if missing and changes:
        log.info("Changed since it was last stored:\n  %s", "\n  ".join(changes))


def finish(store: Store, sweep: Record, options: Options) -> SweepReport:
    """Run what is left of a registered sweep, log its failures and caveats, and report on it.

    Raises:
        KeyboardInterrupt: If a signal stopped it. Finished runs are safe by then.
    """
    began = time.monotonic()
    leases.reap(store)
    causes_shown: set[str] = set()
    if leases.unfinished(store, sweep["id"]):
        from runner.driver.loop import drive_sweep  # loads Ray

        driven = drive_sweep(store, sweep, options)
        log.info(f"Ran {driven.ran:,} runs in {duration(time.monotonic() - began)}.")
        causes_shown = driven.causes_shown
        report = report_on(store, sweep, driven.ran, driven.stopped)
    else:
        report = report_on(store, sweep, ran=0, stopped=None)
    if report.failed or report.timeout:
        _log_failures(store, sweep["id"], causes_shown)
    for caveat in caveats(store, [sweep["id"]]):
        log.warning("%s", caveat)
    if report.stopped:
        log.warning(
            f"Stopped ({report.stopped}) with {report.pending:,} runs to go. Finished runs are kept; "
            "run the same command again to resume."
        )
    if report.stopped == "interrupted":
        raise KeyboardInterrupt
    return report


def report_on(store: Store, sweep: Record, ran: int, stopped: str | None) -> SweepReport:
    """Return the sweep's counts as they are now, with what this call `ran` and why it `stopped`."""
    counts = queries.counts(store, sweep["id"])
    pending = counts["pending"] + counts["running"]
    return SweepReport(
        name=sweep["name"],
        total=counts["done"] + counts["failed"] + counts["timeout"] + pending,
        ran=ran,
        done=counts["done"],
        failed=counts["failed"],
        timeout=counts["timeout"],
        pending=pending,
        stopped=stopped,
    )


def _log_failures(store: Store, sweep: int, causes_shown: Collection[str]) -> None:
    """Log the commonest causes of failure, with the whole error of any that was not shown before."""
    for group in queries.failures(store, sweep)[:_MAX_CAUSES_LISTED]:
        verb = "timed out" if group["status"] == "timeout" else f"failed: {group['cause']}"
        details = "" if group["cause"] in causes_shown else f"\n{group['error']}"
        log.error(f"{group['runs']:,} run(s) %s (such as %s)%s", verb, group["run_id"], details)
    log.error("Changed code is run afresh; to try the same code again, use --retry-failed.")
