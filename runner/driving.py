"""Works off a sweep that is already in the store."""

import logging
import time
from dataclasses import dataclass, field

from runner.cluster.launch import open_pool
from runner.dispatch import Dispatcher
from runner.feed import Feed
from runner.interrupts import Interrupts
from runner.plan.spec import Resources
from runner.progress import ProgressDisplay
from storage import leases
from storage.records import Outcome
from storage.store import Store

log = logging.getLogger("runner")

_DRAIN_SECONDS = 1.0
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


def drive_sweep(
    store: Store,
    sweep: int,
    resources: Resources,
    *,
    workers: int | None,
    fail_fast: bool,
    progress: bool,
) -> Shift:
    shift = Shift()
    with Interrupts() as interrupts, leases.join(store, sweep) as driver:
        feed = Feed(driver)
        total = feed.unfinished
        interrupts.on_hurry = feed.abandon
        with (
            ProgressDisplay(total, progress) as display,
            open_pool(resources, max(1, total), workers, feed.take) as pool,
            feed,
        ):
            interrupts.install()
            dispatcher = Dispatcher(pool, feed, shift.note_failure)
            while feed.unfinished and not feed.error and not shift.stopped:
                dispatcher.step()
                if pool.ready:
                    display.update(max(0, total - feed.unfinished), shift.failures)
                if interrupts.count:
                    shift.stopped = "interrupted"
                elif feed.cancelled:
                    shift.stopped = "cancelled"
                elif fail_fast and shift.failures:
                    shift.stopped = "fail-fast"
            # Workers hold finished runs for a moment before they answer.
            deadline = time.monotonic() + _DRAIN_SECONDS
            while dispatcher.collect(0.05) and time.monotonic() < deadline:
                pass
        shift.ran = feed.stored
    return shift
