"""`runner autoresume`: gives a new driver to each sweep that a cluster is to finish and that has none.

It only reads submissions from the store and asks the Jobs API for jobs. So it can run anywhere that
reaches both, may itself be killed at any moment, and may run twice. Importing this loads Ray.
"""

import logging
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from algorithms import InputError
from runner.cluster.jobs import Jobs, check_jobs_url, new_job_id
from runner.driver.options import Options
from runner.driver.service import submissions
from runner.driver.service.submissions import Submission
from storage import queries
from storage.errors import StoreError
from storage.location import Location, is_server
from storage.queries import Record
from storage.records import storable
from storage.store import Store

log = logging.getLogger("runner")

_POLL_SECONDS = 3
_GRACE_SECONDS = 10
"""How long a sweep must have had no driver. One that the store has cut off is back sooner."""
_FIRST_PAUSE_SECONDS = 15
"""The least time from one driver's start to the next. Each that ends no run doubles it."""
_LONGEST_PAUSE_SECONDS = 900
_ROUND_SECONDS = 120
"""Ray's client would wait for ever for a head that has vanished, so a round is given up after this."""
_MAX_ERROR_LENGTH = 500


def autoresume(db: Location, address: str, cluster: str) -> NoReturn:
    """Resume the cluster's sweeps for as long as this process lives, waiting out any outage.

    Args:
        db: The store, which must be the one that the head's RUNNER_DB names.
        address: The URL of the cluster's dashboard, which serves the Jobs API.
        cluster: The cluster's name, which is its head's RUNNER_CLUSTER.

    Raises:
        InputError: If an argument could never work.
    """
    if not is_server(db):
        raise InputError("autoresume needs the Postgres --db that sweeps are submitted with")
    if not cluster:
        raise InputError(f"give --cluster the name in the head's {submissions.CLUSTER_VARIABLE}")
    check_jobs_url(address)
    last_trouble = None
    while True:
        try:
            with _time_limit():
                jobs = Jobs(address)
            with Store(db) as store:
                log.info("Watching %s for the sweeps of the cluster '%s'.", store.name, cluster)
                watch = Watch(store, jobs, cluster)
                while True:
                    with _time_limit():
                        watch.look(time.time())
                    last_trouble = None
                    time.sleep(_POLL_SECONDS)
        except (InputError, StoreError, OSError, RuntimeError) as error:
            trouble = str(error)
            if trouble != last_trouble:
                log.warning("Waiting: %s", trouble)
            last_trouble = trouble
            time.sleep(_POLL_SECONDS)


class Watch:
    """Looks after the sweeps in a `store` that the `cluster` with these `jobs` is to finish.

    Make a new one after an outage, so that the drivers that it cut off get time to come back.
    """

    def __init__(self, store: Store, jobs: Jobs, cluster: str) -> None:
        self._store = store
        self._jobs = jobs
        self._cluster = cluster
        self._without_driver_since: dict[int, float] = {}  # by the sweep's id

    def look(self, now: float) -> None:
        """Do whatever is due at the Unix time `now` for each sweep that has no driver."""
        earlier = self._without_driver_since
        self._without_driver_since = {}
        for sweep in queries.submitted_without_driver(self._store):
            submission = submissions.of(sweep)
            if submission and submission.cluster == self._cluster:
                self._without_driver_since[sweep["id"]] = earlier.get(sweep["id"], now)
                self._attend_to(sweep, submission, now)

    def _attend_to(self, sweep: Record, submission: Submission, now: float) -> None:
        job = self._jobs.state(submission.job)
        if job.is_active:  # its driver is starting, or is waiting for the store
            return
        counts = queries.counts(self._store, sweep["id"])
        error = storable(job.error[:_MAX_ERROR_LENGTH]) if job.error else None
        due = max(submission.due, self._without_driver_since[sweep["id"]] + _GRACE_SECONDS)
        if job.was_stopped or submission.is_over(counts):
            submissions.change(self._store, sweep, None)
        elif error and error != submission.error:
            log.warning("The driver of '%s' failed: %s", sweep["name"], error)
            submissions.change(self._store, sweep, submission._replace(error=error))
        elif now >= due:
            self._resume(sweep, _next_try(submission, counts, now))

    def _resume(self, sweep: Record, submission: Submission) -> None:
        # The store first: it lets only one of us go on, and counts the try even if we die here.
        if not submissions.change(self._store, sweep, submission):
            return
        order = {
            "db": None,
            "sweep": sweep["name"],
            "created_at": sweep["created_at"],
            "options": Options(submission.workers, fail_fast=submission.fail_fast)._asdict(),
            "resumed": True,
        }
        self._jobs.start(submission.job, order)
        log.info("Resuming '%s' as the job %s.", sweep["name"], submission.job)


def _next_try(submission: Submission, counts: dict[str, int], now: float) -> Submission:
    """Return the submission as it is once another driver has been started at the time `now`."""
    ended = submissions.ended_runs(counts)
    fruitless = submission.fruitless + 1 if ended == submission.ended else 0
    pause = min(_FIRST_PAUSE_SECONDS * 2**fruitless, _LONGEST_PAUSE_SECONDS)
    return submission._replace(
        job=new_job_id(), ended=ended, fruitless=fruitless, due=now + pause, error=None
    )


@contextmanager
def _time_limit() -> Iterator[None]:
    """Raise TimeoutError in a block that takes too long."""

    def give_up(*_: object) -> None:
        raise TimeoutError(f"no answer came within {_ROUND_SECONDS} s")

    previous = signal.signal(signal.SIGALRM, give_up)
    signal.alarm(_ROUND_SECONDS)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)
