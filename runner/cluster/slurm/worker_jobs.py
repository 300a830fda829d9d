"""Keeps as many worker jobs in SLURM's queue as the work needs.

The pool of workers says what it needs, and a thread submits and cancels jobs to match, since SLURM
can be slow to answer. A job has *joined* once a worker in it has answered the driver. It is *spent*
when it has too little time left for another run. One that ends before it joins is a *failed start*.
"""

import json
import logging
import math
import os
import threading
import time
from collections import Counter
from contextlib import suppress
from typing import NamedTuple, Self

from runner.cluster.folder import memory_resource
from runner.cluster.slurm import commands
from runner.cluster.slurm.commands import Queued, Refused
from runner.cluster.slurm.node import ORDER_VARIABLE, NodeOrder
from runner.cluster.slurm.script import MEGABYTE, Request, describe_ended_job, make_log_folder
from runner.errors import SweepError
from runner.programs.process import without_secrets

log = logging.getLogger("runner")

_MAX_FAILED_STARTS = 3
_PAUSE_SECONDS = 60
"""How long to submit nothing after trouble that the jobs we have are not affected by."""
_OUTAGE_SECONDS = 600
"""How long to wait for a controller that does not answer."""
_MIN_POLL_SECONDS = 1.0
_MAX_POLL_SECONDS = 15.0
_ASSUMED_JOB_MEGABYTES = 8192


class _Demand(NamedTuple):
    """How many jobs the pool wants, and the ids of those that are working and that are spent."""

    jobs: int
    working: set[str]
    spent: set[str]


class WorkerJobs:
    """The jobs of `request`, which join the Ray at `head` with `token`, within a `with` block.

    Leaving the block cancels them all.

    Attributes:
        max_workers: How many runs they make at once when all that are allowed are running.
        driver_end: When the driver's own job ends, by `time.monotonic`; infinity if it is in none.
        jobs: Those in the queue, by id. The thread replaces this dictionary and never changes it,
            so it is safe to read.
    """

    def __init__(self, request: Request, head: str, token: str) -> None:
        self.max_workers = request.table.jobs * request.slots
        self.driver_end = time.monotonic() + commands.own_end() - time.time()
        self.jobs: dict[str, Queued] = {}
        self._request = request
        self._environ = without_secrets(os.environ) | {
            ORDER_VARIABLE: json.dumps(_node_order(request, head)._asdict()),
            "RAY_AUTH_TOKEN": token,
        }
        self._demand = _Demand(0, set(), set())
        self._submitted: list[str] = []
        self._joined: set[str] = set()
        self._cancelled: set[str] = set()
        self._failed_starts = 0  # since a job last joined
        self._paused_until = 0.0  # 0 until the first pause, which is the only one that we explain
        self._error: BaseException | None = None
        self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._work, name="slurm", daemon=True)

    def __enter__(self) -> Self:
        make_log_folder(self._request)
        self._thread.start()
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join()
        commands.cancel_and_wait(self._request.name)
        if error_type is None:
            self._remove_logs()

    def set_demand(self, workers: int, working: set[str], spent: set[str]) -> None:
        """Ask for enough jobs to hold so many `workers`, and raise any error that the thread met.

        `working` has the ids of the jobs that have a usable worker. The `spent` ones are replaced.
        """
        if self._error:
            raise self._error
        newly_joined = (working | spent) - self._joined
        if newly_joined:
            self._joined |= newly_joined
            self._failed_starts = 0
        demand = _Demand(math.ceil(workers / self._request.slots), working, spent)
        if demand != self._demand:
            self._demand = demand
            self._wake.set()

    def describe(self) -> str:
        """Return the jobs' state in words, such as "1 job(s) running, 2 queued (Resources)"."""
        jobs = list(self.jobs.values())
        running = [job for job in jobs if job.state == "RUNNING"]
        reasons = Counter(job.reason for job in jobs if job.is_pending)
        queued = [f"{count} queued ({reason})" for reason, count in reasons.items()]
        return ", ".join([f"{len(running)} job(s) running", *queued])

    def _work(self) -> None:
        last_answer = time.monotonic()
        interval = _MIN_POLL_SECONDS
        while True:
            was_woken = self._wake.wait(interval)
            # Ever less often while nothing changes, since the controller is everyone's.
            interval = _MIN_POLL_SECONDS if was_woken else min(_MAX_POLL_SECONDS, 1.3 * interval)
            self._wake.clear()
            if self._closing:
                return
            try:
                self._match_demand()
                last_answer = time.monotonic()
            except BaseException as error:
                is_transient = isinstance(error, Refused) and error.is_transient
                if not is_transient or time.monotonic() - last_answer > _OUTAGE_SECONDS:
                    self._error = error
                    return
            time.sleep(0.3)

    def _match_demand(self) -> None:
        """Read the queue, and cancel or submit jobs until it is as the pool wants it."""
        before = self.jobs
        self.jobs = commands.queue(self._request.name)
        demand = self._demand
        ended = before.keys() - self.jobs.keys()
        for job in ended - self._joined - self._cancelled:
            self._count_failed_start(job, others_work=bool(demand.working))
        written_off = self._cancelled | demand.spent
        usable = {
            job
            for job, queued in self.jobs.items()
            if job not in written_off and queued.state != "COMPLETING"
        }
        self._cancel_surplus(usable, demand)
        self._submit_missing(usable, demand)
        if self.jobs.keys() & self._cancelled:  # their places are about to be free
            self._wake.set()

    def _cancel_surplus(self, usable: set[str], demand: _Demand) -> None:
        """Cancel the spent jobs, and idle ones if there are too many, those still queued first."""
        idle = sorted(usable - demand.working, key=lambda job: (not self.jobs[job].is_pending, job))
        excess = max(0, len(usable) - demand.jobs)
        surplus = set(idle[:excess]) | (demand.spent - self._cancelled)
        self._cancelled |= surplus
        commands.cancel(surplus)

    def _submit_missing(self, usable: set[str], demand: _Demand) -> None:
        missing = demand.jobs - len(usable)
        allowed = self._request.table.jobs - len(self.jobs)
        have_some = bool(usable)
        for _ in range(min(missing, allowed)):
            if self._closing or time.monotonic() < self._paused_until:
                return
            self._submit(have_some)
            have_some = True

    def _submit(self, have_some: bool) -> None:
        """Submit one job. If SLURM refuses, that ends the sweep unless we `have_some` already."""
        try:
            job = commands.submit(self._request.worker_script(), self._environ)
        except Refused as error:
            if error.is_transient:
                raise
            if not have_some:
                raise SweepError(f"SLURM refused a job:\n{error}") from None
            # There may be a limit on one user's jobs.
            self._pause(f"Going on with the jobs we have, as SLURM refused another:\n{error}")
            return
        self._submitted.append(job)
        self.jobs = self.jobs | {job: Queued("PENDING", "just submitted")}

    def _count_failed_start(self, job: str, others_work: bool) -> None:
        self._failed_starts += 1
        if self._failed_starts < _MAX_FAILED_STARTS:
            return
        message = f"jobs keep ending before they join. {describe_ended_job(self._request, job)}"
        if not others_work:
            raise SweepError(message)
        self._pause(f"Some {message}")

    def _pause(self, warning: str) -> None:
        if not self._paused_until:
            log.warning("%s", warning)
        self._paused_until = time.monotonic() + _PAUSE_SECONDS

    def _remove_logs(self) -> None:
        """Remove the jobs' output, except that of failed starts."""
        untroubled = self._joined | self._cancelled | self.jobs.keys()
        with suppress(OSError):
            for job in untroubled.intersection(self._submitted):
                self._request.log(job).unlink(missing_ok=True)


def _node_order(request: Request, head: str) -> NodeOrder:
    return NodeOrder(
        head=head,
        cpus=request.slots * request.resources.cpus,
        gpus=request.gpus,
        memory=memory_resource(request.memory_of_runs) if request.memory_of_runs else None,
        job_memory=(request.table.memory or _ASSUMED_JOB_MEGABYTES) * MEGABYTE,
    )
