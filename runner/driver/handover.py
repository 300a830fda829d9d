"""Leaves a registered sweep to a driver in a SLURM job."""

import logging
import time
from typing import Any

from runner.cluster.slurm import commands
from runner.cluster.slurm.chain import submit_driver
from runner.cluster.slurm.script import last_words
from runner.driver.options import Options
from runner.errors import SweepError
from storage import queries
from storage.location import Location, resolve
from storage.store import Store

log = logging.getLogger("runner")

_WATCH_SECONDS = 20


def hand_to_slurm(store: Store, db: Location, sweep: int, options: Options, **more: Any) -> str:
    """Returns the job's id, after watching a little while for a start that fails."""
    request = options.slurm
    assert request
    store.share_between_machines()
    order = {
        "db": resolve(db),
        "sweep": sweep,
        "workers": options.workers,
        "fail_fast": options.fail_fast,
    }
    before = queries.drivers_ever(store, sweep)
    job = submit_driver(request, order | more)
    log.info("The driver is job %s. Its output, and its successors', is in %s.", job, request.logs)
    began = time.monotonic()
    while (
        queries.drivers_ever(store, sweep) == before and time.monotonic() - began < _WATCH_SECONDS
    ):
        time.sleep(1)
        queued = commands.queue(f"{request.name}-driver").get(job)
        if not queued and queries.drivers_ever(store, sweep) == before:
            raise SweepError(f"the driver's job ended before it began. {last_words(request, job)}")
        if queued and queued.state == "PENDING" and time.monotonic() - began > 5:
            log.info("It is queued (%s).", queued.reason)
            break
    return job
