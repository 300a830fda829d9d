"""The driver's main loop, which works off a sweep that is already in the store.

It puts together a feed, which talks to the store, a pool of Ray workers, and a dispatcher between
the two. Then it turns until no run is left or something tells it to stop. Importing this loads Ray.
"""

import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Protocol

from runner.cluster.launch import open_pool
from runner.cluster.pool import Pool
from runner.driver.dispatch import Dispatcher
from runner.driver.feed import Feed
from runner.driver.interrupts import Interrupts
from runner.driver.options import Options
from runner.driver.progress import ProgressDisplay
from runner.errors import SweepError
from runner.plan.sweep_file.spec import Resources
from storage import leases
from storage.errors import StoreError, StoreUnavailable, SweepGone
from storage.queries import Record
from storage.records import Outcome
from storage.store import Store

log = logging.getLogger("runner")

_MAX_CAUSES_SHOWN = 10


@dataclass
class DriverReport:
    """What one driver did, as opposed to the state of the whole sweep.

    Attributes:
        ran: How many runs it finished and stored.
        failures: How many of those failed or timed out.
        causes_shown: The causes of failure whose whole message it has logged.
        stopped: "interrupted", "cancelled", "out of time" or "fail-fast" if it ended early.
    """

    ran: int = 0
    failures: int = 0
    causes_shown: set[str] = field(default_factory=set)
    stopped: str | None = None

    def add_failure(self, outcome: Outcome) -> None:
        """Count a run that did not finish, and log its error if it is the first with its cause."""
        self.failures += 1
        cause = str(outcome.cause)
        if cause not in self.causes_shown and len(self.causes_shown) < _MAX_CAUSES_SHOWN:
            self.causes_shown.add(cause)
            log.error(
                "A run did not finish; others like it will only be counted.\n%s", outcome.error
            )


class RunSource(Protocol):
    """Adds runs to a sweep as earlier ones end, as tuning does."""

    @property
    def left(self) -> int:
        """The most runs that are still to end."""

    def advance(self) -> bool:
        """Add the runs that can be chosen by now, and return whether more are to come."""


def drive_sweep(
    store: Store, sweep: Record, options: Options, supply: RunSource | None = None
) -> DriverReport:
    """Make the sweep's unfinished runs, together with any other drivers that it has.

    Args:
        store: The store that holds the sweep.
        sweep: Its row in the table `sweeps`.
        options: Where and how to run it.
        supply: What adds runs to it meanwhile, if anything does.

    Returns:
        What this driver did. A signal is reported there too, once finished runs are safe.

    Raises:
        SweepError: If the workers or the store fail for good.
        KeyboardInterrupt: If a signal came and finished runs could not all be stored.
    """
    report = DriverReport()
    resources = Resources.model_validate_json(sweep["resources"])
    interrupts = Interrupts()
    try:
        with interrupts, leases.join(store, sweep["id"]) as driver:
            feed = Feed(driver)
            interrupts.on_hurry = feed.abandon
            _Loop(feed, supply, options, interrupts, report).run(resources)
            report.ran = feed.stored
    except SweepGone as error:
        raise SweepError(f"{error}, so this driver's unstored results are dropped.") from None
    except SweepError:
        if not interrupts.count:
            raise
        report.stopped = "interrupted"  # a batch system's signal ends Ray's processes too
    except StoreError as error:
        message = f"{error}. What was stored is safe; run the same command again to resume."
        if interrupts.count:
            log.error("%s", message)
            raise KeyboardInterrupt from None
        raise SweepError(message) from None
    return report


@dataclass
class _Loop:
    """The state that one turn of the loop leaves for the next."""

    feed: Feed
    supply: RunSource | None  # None too once it has no more to add
    options: Options
    interrupts: Interrupts
    report: DriverReport

    def run(self, resources: Resources) -> None:
        """Start workers with these `resources`, turn until the end, and leave everything stored."""
        feed, options, report = self.feed, self.options, self.report
        total = self._runs_left()
        with (
            ProgressDisplay(total, options.progress) as display,
            open_pool(
                resources,
                runs=max(1, total),
                workers=options.workers,
                address=options.address,
                take_asset=feed.take_asset,
                slurm=options.slurm,
            ) as pool,
            feed,
            _old_objects_frozen(),
        ):
            self.interrupts.install()  # starting Ray has replaced our handlers
            dispatcher = Dispatcher(pool, feed, report.add_failure)
            while (self.supply or feed.unfinished) and not feed.error and not report.stopped:
                dispatcher.step(to_come=self.supply.left if self.supply else 0)
                self._show_progress(display, pool)
                self._advance_supply()
                report.stopped = self._reason_to_stop(dispatcher)
            dispatcher.drain(is_hurried=lambda: self.interrupts.count > 1 or bool(feed.error))
            display.end(self._runs_left(), report.failures)

    def _runs_left(self) -> int:
        return self.supply.left if self.supply else self.feed.unfinished

    def _show_progress(self, display: ProgressDisplay, pool: Pool) -> None:
        """Show nothing until there are workers, or batch jobs to wait for."""
        if pool.ready or (pool.slurm and pool.slurm.jobs):
            jobs = pool.slurm.describe() if pool.slurm else ""
            display.update(self._runs_left(), self.report.failures, jobs)

    def _advance_supply(self) -> None:
        if not self.supply:
            return
        with suppress(StoreUnavailable):  # the feed says when to give up
            if not self.supply.advance():
                self.supply = None
        self.feed.look_again()

    def _reason_to_stop(self, dispatcher: Dispatcher) -> str | None:
        if self.interrupts.count:
            return "interrupted"
        if self.feed.cancelled:
            return "cancelled"
        if dispatcher.out_of_time:
            return "out of time"
        if self.options.fail_fast and self.report.failures:
            return "fail-fast"
        return None


@contextmanager
def _old_objects_frozen() -> Iterator[None]:
    """Hide the objects that exist by now from the garbage collector.

    Outcomes keep it busy, and it would search all loaded modules each time.
    """
    if gc.get_freeze_count():  # the caller has frozen some, and unfreezing would undo that too
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
