"""Keeps as many worker jobs in SLURM's queue as the work needs.

The pool of workers says what it needs, and a thread submits and cancels jobs to match, since SLURM
can be slow to answer. A job has *joined* once a worker in it has answered the driver. It is *spent*
when it has too little time left for another run. One that ends before it joins is a *failed start*.

Jobs are followed by their ids. One that has our name is ours too, since an sbatch that has timed out
may still have been heard.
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
from runner.cluster.slurm import commands, notice
from runner.cluster.slurm.commands import Queued
from runner.cluster.slurm.node import ORDER_VARIABLE, NodeOrder
from runner.cluster.slurm.outage import FIRST_JOB_SECONDS, Outage, Refused
from runner.cluster.slurm.reach import NodeAddresses, Reach
from runner.cluster.slurm.script import (
    MEGABYTE,
    NODE_MODULE,
    START_SECONDS,
    Request,
    describe_ended_job,
    make_log_folder,
)
from runner.errors import SweepError
from runner.programs.process import without_secrets

log = logging.getLogger("runner")

_MAX_FAILED_STARTS = 3
_PAUSE_SECONDS = 60
"""How long to submit nothing after failed starts, while other jobs are working."""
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

    Leaving the block cancels them all. `addresses` tells where their nodes are.

    Attributes:
        max_workers: How many runs they make at once when all that are allowed are running.
        driver_end: When the driver's own job reaches its time limit, by `time.monotonic`. That is
            infinity if it is in none.
        expected_seconds: About how long a job has for its runs, or 0 if only SLURM knows.
        jobs: Those in the queue, by id. The thread replaces this dictionary and never changes it,
            so it is safe to read.
        ends: When each running job reaches its time limit. The same holds for this dictionary.
    """

    def __init__(self, request: Request, head: str, token: str, addresses: NodeAddresses) -> None:
        self.max_workers = request.table.jobs * request.slots
        self.driver_end = commands.own_end(request.table.patience) - time.time() + time.monotonic()
        self.expected_seconds = request.job_seconds - START_SECONDS if request.job_seconds else 0.0
        self.jobs: dict[str, Queued] = {}
        self.ends: dict[str, float] = {}
        self._request = request
        self._environ = without_secrets(os.environ) | {
            ORDER_VARIABLE: json.dumps(_node_order(request, head)._asdict()),
            "RAY_AUTH_TOKEN": token,
        }
        self._demand = _Demand(0, set(), set())
        self._submitted: set[str] = set()
        self._joined: set[str] = set()
        self._cancelled: set[str] = set()
        self._failed_starts = 0  # since a job last joined
        self._paused_until = 0.0  # 0 until the first pause, which is the only one that we explain
        self._reach = Reach(addresses)
        self._has_met_unreachable = False
        self._squeue_outage = Outage()
        self._sbatch_outage = Outage()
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
        commands.cancel_and_wait(self._request.name, self._request.clusters, self.jobs.keys())
        if error_type is None:
            self._remove_logs()

    @property
    def driver_has_notice(self) -> bool:
        """Whether SLURM has given notice that the driver's own job will end early."""
        return notice.is_given()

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
            except BaseException as error:
                self._error = error
                return
            time.sleep(0.3 * _MIN_POLL_SECONDS)

    def _match_demand(self) -> None:
        """Read the queue, and cancel or submit jobs until it is as the pool wants it."""
        before = self.jobs
        if not self._read_queue():
            return
        demand = self._demand
        for job in before.keys() - self.jobs.keys() - self._joined - self._cancelled:
            self._count_failed_start(job)
        self._cancel_unreachable()
        written_off = self._cancelled | demand.spent
        usable = {
            job
            for job, queued in self.jobs.items()
            if job not in written_off and not queued.is_ending
        }
        self._cancel_surplus(usable, demand)
        self._submit_missing(usable, demand)

    def _read_queue(self) -> bool:
        """Bring `jobs` up to date, and return whether squeue has answered."""
        request, outage = self._request, self._squeue_outage
        try:
            queue = commands.queue(request.clusters)
        except Refused as error:
            outage.record(error)
            if self._demand.working:
                outage.restart_clock()
            elif outage.has_lasted(request.table.patience):
                raise SweepError(
                    f"squeue has kept failing for {request.table.patience:g} s:\n{error}"
                ) from None
            return False
        outage.end()
        self._submitted.update(job for job, queued in queue.items() if queued.name == request.name)
        self.jobs = {job: queued for job, queued in queue.items() if job in self._submitted}
        # A time limit can be changed, and it stands still while its job is suspended.
        now = time.monotonic()
        self.ends = {
            job: now + queued.seconds_left
            for job, queued in queue.items()
            if queued.state == "RUNNING"
        }
        self.driver_end = self.ends.get(commands.own_id(request.clusters) or "", self.driver_end)
        return True

    def _cancel_unreachable(self) -> None:
        running = {job for job, queued in self.jobs.items() if queued.state == "RUNNING"}
        for job, explanation in self._reach.unreachable(running - self._joined - self._cancelled):
            if not self._has_met_unreachable:  # the next job may be long in coming
                log.warning("%s", explanation)
            self._has_met_unreachable = True
            self._cancelled.add(job)
            self._wake.set()
            self._count_failed_start(job, explanation)
        if self._reach.needs_second_try:
            self._wake.set()

    def _cancel_surplus(self, usable: set[str], demand: _Demand) -> None:
        """Cancel the spent jobs, and idle ones if there are too many, those still queued first."""
        idle = sorted(usable - demand.working, key=lambda job: (not self.jobs[job].is_pending, job))
        excess = max(0, len(usable) - demand.jobs)
        surplus = set(idle[:excess]) | (demand.spent - self._cancelled)
        if surplus:  # their places are about to be free
            self._wake.set()
        self._cancelled |= surplus
        # Earlier ones too, in case scancel has failed.
        commands.cancel(
            [job for job in self._cancelled & self.jobs.keys() if not self.jobs[job].is_ending]
        )

    def _submit_missing(self, usable: set[str], demand: _Demand) -> None:
        request, outage = self._request, self._sbatch_outage
        if usable:  # there may be a limit on one user's jobs, and the sweep can go on within it
            outage.restart_clock()
        missing = demand.jobs - len(usable)
        allowed = request.table.jobs - len(self.jobs)
        script, options = request.script(NODE_MODULE), request.worker_options()
        for _ in range(min(missing, allowed)):
            if self._closing or outage.pause or time.monotonic() < self._paused_until:
                return
            try:
                job = commands.submit(script, options, self._environ, request.clusters)
            except Refused as error:
                outage.record(error)
                if not usable and outage.has_lasted(self._patience_with_sbatch()):
                    raise SweepError(f"SLURM refused a job:\n{error}") from None
                return
            outage.end()
            self._submitted.add(job)
            self.jobs = self.jobs | {job: Queued("PENDING", "just submitted")}

    def _patience_with_sbatch(self) -> float:
        """Return how long it may fail. That is brief if a mistake is likely, and someone is waiting."""
        patience = self._request.table.patience
        if self._submitted or commands.own_id(clusters=None):
            return patience
        return min(patience, FIRST_JOB_SECONDS)

    def _count_failed_start(self, job: str, explanation: str | None = None) -> None:
        self._failed_starts += 1
        if self._failed_starts < _MAX_FAILED_STARTS:
            return
        explanation = explanation or describe_ended_job(self._request, job)
        message = f"jobs keep ending before they join. {explanation}"
        if not self._demand.working:
            raise SweepError(message)
        if not self._paused_until:
            log.warning("Some %s", message)
        self._paused_until = time.monotonic() + _PAUSE_SECONDS

    def _remove_logs(self) -> None:
        """Remove the jobs' output, except that of failed starts."""
        untroubled = self._joined | self._cancelled | self.jobs.keys()
        with suppress(OSError):
            for job in untroubled & self._submitted:
                self._request.log(job).unlink(missing_ok=True)


def _node_order(request: Request, head: str) -> NodeOrder:
    return NodeOrder(
        head=head,
        cpus=request.slots * request.resources.cpus,
        gpus=request.gpus,
        memory=memory_resource(request.memory_of_runs) if request.memory_of_runs else None,
        job_memory=(request.table.memory or _ASSUMED_JOB_MEGABYTES) * MEGABYTE,
        clusters=request.clusters,
    )
