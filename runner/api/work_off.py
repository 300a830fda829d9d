"""The steps that `sweep` and `resume` share: from a sweep that is in the store to a report on it.

The runs are made by this process, or the sweep is detached: left to a Ray job or a SLURM job.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from algorithms import InputError
from runner.analysis.redo import chosen_runs
from runner.driver.finish import SweepReport, finish, report_on
from runner.driver.handover import hand_to_slurm
from runner.driver.options import Options
from runner.driver.service import submissions
from storage import leases, queries, sweeps
from storage.location import Location, is_server, resolve
from storage.queries import Record
from storage.store import Store

if TYPE_CHECKING:
    from runner.cluster.jobs import Jobs

log = logging.getLogger("runner")


class Destination:
    """Where the sweep in the store at `db` is to be driven, with these `options`.

    Making one raises InputError unless it can be driven there, and writes nothing.
    """

    def __init__(self, db: Location, options: Options, detach: bool) -> None:
        self._db = db
        self._options = options
        self._detach = detach
        self._ray_jobs = None
        if detach and not options.slurm:
            options._replace(address=None).check()  # this address is the Jobs API's, not a head's
            self._ray_jobs = _jobs_api(options.address, db)
        else:
            options.check()

    def work_off(self, store: Store, sweep: Record) -> SweepReport:
        """Make the sweep's unfinished runs, or hand them over, and report on the sweep."""
        if not self._detach or not leases.unfinished(store, sweep["id"]):
            return finish(store, sweep, self._options)
        if self._ray_jobs:
            job = self._hand_to_ray(self._ray_jobs, store, sweep)
        else:
            job = hand_to_slurm(store, self._db, sweep["id"], self._options)
        return replace(report_on(store, sweep, 0, None), job=job)

    def _hand_to_ray(self, jobs: "Jobs", store: Store, sweep: Record) -> str:
        """Submit a Ray job that drives the stored sweep, and return its id."""
        order = {
            "db": resolve(self._db),
            "sweep": sweep["name"],
            "created_at": sweep["created_at"],
            "options": self._options._asdict(),
        }
        drivers_before = queries.drivers_ever(store, sweep["id"])

        def has_begun() -> bool:
            return queries.drivers_ever(store, sweep["id"]) > drivers_before

        job = jobs.submit(order, has_begun)
        if submission := submissions.of(queries.sweep(store, sweep["id"])):
            log.info("If it is interrupted, the cluster '%s' will resume it.", submission.cluster)
        return job


def requeue(store: Store, sweep: Record, retry_failed: bool, redo: Sequence[str] | None) -> None:
    """Queue again the runs that have failed, if asked, and those that meet the conditions in `redo`.

    With no conditions that is every run, and with None it is no run.
    """
    if retry_failed:
        sweeps.requeue_failed(store, sweep["id"])
    if redo is not None:
        sweeps.requeue(store, chosen_runs(store, sweep, redo))


def _jobs_api(address: str | None, db: Location) -> "Jobs":
    """Connect to the cluster's Jobs API, if a sweep on this store can be detached to it."""
    if not address:
        raise InputError("--detach needs --slurm, or the --address of a cluster")
    if not is_server(db):
        raise InputError(
            "--detach needs a Postgres --db. The driver would run on the cluster, and a SQLite "
            "file cannot be shared between machines: the results would land there, or be corrupted."
        )
    from runner.cluster.jobs import Jobs  # loads Ray

    return Jobs(address)
