"""Works off a sweep that is already in the store."""

import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Protocol

from runner.cluster.launch import open_pool
from runner.driver.dispatch import Dispatcher
from runner.driver.feed import Feed
from runner.driver.interrupts import Interrupts
from runner.driver.options import Options
from runner.driver.progress import ProgressDisplay
from runner.errors import SweepError
from runner.plan.spec import Resources
from storage import leases
from storage.errors import StoreError, StoreUnavailable, SweepGone
from storage.queries import Record
from storage.records import Outcome
from storage.store import Store

log = logging.getLogger("runner")

_CAUSES_SHOWN = 10


@dataclass
class Shift:
    """What one driver did."""

    ran: int = 0
    failures: int = 0
    causes_shown: set[str] = field(default_factory=set)
    stopped: str | None = None

    def note_failure(self, outcome: Outcome) -> None:
        self.failures += 1
        cause = str(outcome.cause)
        if cause not in self.causes_shown and len(self.causes_shown) < _CAUSES_SHOWN:
            self.causes_shown.add(cause)
            log.error(
                "A run did not finish; others like it will only be counted.\n%s", outcome.error
            )


class Supply(Protocol):
    """Adds runs to a sweep as earlier ones end."""

    @property
    def left(self) -> int:
        """The most runs that are still to end."""

    def advance(self) -> bool:
        """Whether more are to come."""


@contextmanager
def _old_objects_set_aside() -> Iterator[None]:
    """Outcomes keep the garbage collector busy, and it would search all loaded modules each time."""
    theirs = gc.get_freeze_count()
    if not theirs:
        gc.freeze()
    try:
        yield
    finally:
        if not theirs:
            gc.unfreeze()


def drive_sweep(
    store: Store, sweep: Record, options: Options, supply: Supply | None = None
) -> Shift:
    shift = Shift()
    resources = Resources.model_validate_json(sweep["resources"])
    try:
        with Interrupts() as interrupts, leases.join(store, sweep["id"]) as driver:
            feed = Feed(driver)
            interrupts.on_hurry = feed.abandon
            most = supply.left if supply else feed.unfinished
            with (
                ProgressDisplay(most, options.progress) as display,
                open_pool(
                    resources,
                    max(1, most),
                    options.workers,
                    options.address,
                    feed.take,
                    options.slurm,
                ) as pool,
                feed,
                _old_objects_set_aside(),
            ):
                interrupts.install()
                dispatcher = Dispatcher(pool, feed, shift.note_failure)
                while (supply or feed.unfinished) and not feed.error and not shift.stopped:
                    dispatcher.step(supply.left if supply else 0)
                    if pool.ready or (pool.fleet and pool.fleet.jobs):
                        left = supply.left if supply else feed.unfinished
                        display.update(
                            left, shift.failures, pool.fleet.describe() if pool.fleet else ""
                        )
                    if supply:
                        with suppress(StoreUnavailable):  # the feed says when to give up
                            supply = supply if supply.advance() else None
                        feed.look_again()
                    if interrupts.count:
                        shift.stopped = "interrupted"
                    elif feed.cancelled:
                        shift.stopped = "cancelled"
                    elif dispatcher.out_of_time:
                        shift.stopped = "out of time"
                    elif options.fail_fast and shift.failures:
                        shift.stopped = "fail-fast"
                dispatcher.drain()
                display.end(supply.left if supply else feed.unfinished, shift.failures)
            shift.ran = feed.stored
    except SweepGone as error:
        raise SweepError(f"{error}, so this driver's unstored results are dropped.") from None
    except SweepError:
        if not interrupts.count:
            raise
        shift.stopped = "interrupted"  # a batch system's signal ends Ray's processes too
    except StoreError as error:
        message = f"{error}. What was stored is safe; run the same command again to resume."
        if interrupts.count:
            log.error("%s", message)
            raise KeyboardInterrupt from None
        raise SweepError(message) from None
    return shift
