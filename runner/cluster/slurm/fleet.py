"""Keeps as many worker jobs in the queue as the work needs, on a thread, as SLURM can be slow."""

import json
import logging
import math
import os
import threading
import time
from collections import Counter
from contextlib import suppress
from typing import Self

from runner.cluster.slurm import commands
from runner.cluster.slurm.commands import Queued, Refused
from runner.cluster.slurm.node import ORDER
from runner.cluster.slurm.script import Request, last_words, make_log_folder
from runner.errors import SweepError
from runner.programs.process import without_secrets

log = logging.getLogger("runner")

_FALSE_STARTS = 3
_PAUSE_SECONDS = 60
_OUTAGE_SECONDS = 600


class Fleet:
    def __init__(self, request: Request, head: str, token: str) -> None:
        self.slots = request.table.jobs * request.slots
        self.until = time.monotonic() + commands.own_end() - time.time()
        """When the driver's own job ends, if it is one."""
        self.jobs: dict[str, Queued] = {}
        self._request = request
        memory = request.resources.memory
        order = {
            "head": head,
            "cpus": request.slots * request.resources.cpus,
            "gpus": request.gpus,
            "memory": memory and request.slots * memory + 2**20,
            "room": (request.table.memory or 8192) * 2**20,
        }
        self._environ = without_secrets(os.environ) | {
            ORDER: json.dumps(order),
            "RAY_AUTH_TOKEN": token,
        }
        self._wish = 0, set[str](), set[str]()
        self._joined, self._cancelled, self._submitted = set[str](), set[str](), list[str]()
        self._false_starts, self._paused_until = 0, 0.0
        self._error: BaseException | None = None
        self._wake, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._work, name="slurm", daemon=True)

    def __enter__(self) -> Self:
        make_log_folder(self._request)
        self._thread.start()
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join()
        commands.cancel_and_wait(self._request.name)
        with suppress(OSError):
            for job in self._submitted if error is None else ():
                if job in self._joined | self._cancelled | self.jobs.keys():
                    self._request.log(job).unlink(missing_ok=True)

    def steer(self, runs: int, working: set[str], spent: set[str]) -> None:
        """For this many runs at once. `spent` jobs have no time for another."""
        if self._error:
            raise self._error
        if not working | spent <= self._joined:
            self._joined |= working | spent
            self._false_starts = 0
        wish = math.ceil(runs / self._request.slots), working, spent
        if wish != self._wish:
            self._wish = wish
            self._wake.set()

    def describe(self) -> str:
        jobs = list(self.jobs.values())
        waiting = Counter(job.reason for job in jobs if job.state == "PENDING")
        text = f"{sum(job.state == 'RUNNING' for job in jobs)} job(s) running"
        return text + "".join(f", {count} queued ({reason})" for reason, count in waiting.items())

    def _work(self) -> None:
        answered, interval = time.monotonic(), 1.0
        while True:
            # Ever less often while nothing changes, since the controller is everyone's.
            interval = 1.0 if self._wake.wait(interval) else min(15.0, 1.3 * interval)
            self._wake.clear()
            if self._closing:
                return
            try:
                self._round()
                answered = time.monotonic()
            except BaseException as error:
                passing = isinstance(error, Refused) and error.may_pass
                if not passing or time.monotonic() - answered > _OUTAGE_SECONDS:
                    self._error = error
                    return
            time.sleep(0.3)

    def _round(self) -> None:
        before, self.jobs = self.jobs, commands.queue(self._request.name)
        wanted, working, spent = self._wish
        for job in before.keys() - self.jobs.keys() - self._joined - self._cancelled:
            self._false_start(job, bool(working))
        live = [
            j
            for j, q in self.jobs.items()
            if j not in self._cancelled | spent and q.state != "COMPLETING"
        ]
        idle = sorted(set(live) - working, key=lambda job: (self.jobs[job].state != "PENDING", job))
        surplus = {*idle[: max(0, len(live) - wanted)], *(spent - self._cancelled)}
        self._cancelled |= surplus
        commands.cancel(surplus)
        for _ in range(min(wanted - len(live), self._request.table.jobs - len(self.jobs))):
            if self._closing or time.monotonic() < self._paused_until:
                break
            self._submit(bool(live))
            live = list(self.jobs)
        if self.jobs.keys() & self._cancelled:  # their places are about to be free
            self._wake.set()

    def _submit(self, have_some: bool) -> None:
        try:
            job = commands.submit(self._request.worker_script(), self._environ)
        except Refused as error:
            if error.may_pass:
                raise
            if not have_some:
                raise SweepError(f"SLURM refused a job:\n{error}") from None
            if not self._paused_until:  # such as a limit on one user's jobs
                log.warning("Going on with the jobs we have, as SLURM refused another:\n%s", error)
            self._paused_until = time.monotonic() + _PAUSE_SECONDS
            return
        self._submitted.append(job)
        self.jobs = self.jobs | {job: Queued("PENDING", "just submitted")}

    def _false_start(self, job: str, others_work: bool) -> None:
        self._false_starts += 1
        if self._false_starts < _FALSE_STARTS:
            return
        message = f"jobs keep ending before they join. {last_words(self._request, job)}"
        if not others_work:
            raise SweepError(message)
        if not self._paused_until:
            log.warning("Some %s", message)
        self._paused_until = time.monotonic() + _PAUSE_SECONDS
