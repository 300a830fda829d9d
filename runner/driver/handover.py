"""Leaves a registered sweep to a driver in a SLURM job, for `--slurm --detach`.

That job runs `runner.api.slurm_driver`. What it needs to know travels with it as its *order*.
"""

import logging
import time
from collections.abc import Callable
from typing import Any

from runner.cluster.slurm import commands
from runner.cluster.slurm.chain import submit_driver
from runner.cluster.slurm.outage import Refused
from runner.cluster.slurm.script import Request, describe_ended_job
from runner.driver.options import Options
from runner.errors import SweepError
from storage import queries
from storage.location import Location, resolve
from storage.store import Store

log = logging.getLogger("runner")

_WATCH_SECONDS = 20
_WATCH_QUEUED_SECONDS = 5
"""A job that is still queued after so long may stay so for hours."""


def hand_to_slurm(store: Store, db: Location, sweep: int, options: Options, **more: Any) -> str:
    """Submit the driver's job, watch a little while for a start that fails, and return its id.

    Args:
        store: The open store.
        db: Its location, with any password, for the job to open it by.
        sweep: The sweep's id.
        options: How to drive it. Its `slurm` must be set.
        **more: Further entries of the order.

    Raises:
        SweepError: If SLURM refuses the job, or it ends before it has begun the sweep.
    """
    request = options.slurm
    assert request
    store.share_between_machines()
    order = {
        "db": resolve(db),
        "sweep": sweep,
        "workers": options.workers,
        "fail_fast": options.fail_fast,
    }
    drivers_before = queries.drivers_ever(store, sweep)
    job = submit_driver(request, order | more)
    log.info("The driver is job %s. Its output, and its successors', is in %s.", job, request.logs)
    _watch_start(request, job, lambda: queries.drivers_ever(store, sweep) != drivers_before)
    return job


def _watch_start(request: Request, job: str, has_begun: Callable[[], bool]) -> None:
    submitted = time.monotonic()
    while not has_begun() and time.monotonic() - submitted < _WATCH_SECONDS:
        time.sleep(1)
        try:
            queued = commands.queue(request.clusters).get(job)
        except Refused:  # the job is in, whether we can see it or not
            continue
        if not queued and not has_begun():
            raise SweepError(
                f"the driver's job ended before it began. {describe_ended_job(request, job)}"
            )
        if queued and queued.is_pending and time.monotonic() - submitted > _WATCH_QUEUED_SECONDS:
            log.info("It is queued (%s).", queued.reason)
            return
