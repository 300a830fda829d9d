"""What a Ray actor does: take runs from the driver, and answer with their outcomes.

The driver calls `exchange` again and again. Each call hands over more runs and returns what has
happened since the last, so the worker always has a queue and never waits for the driver.
"""

import math
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from algorithms.core.recording.series import MAX_POINTS
from runner.programs.process import without_secrets
from runner.protocol import SUSPEND_FILE
from runner.supervisor.assets import put
from runner.supervisor.batch_runner import BatchRunner, Job, PartialResult
from runner.supervisor.process import Client
from runner.supervisor.root import Root, worker_environ
from runner.supervisor.schedule import LONG_RUN_SECONDS, Reply, Schedule
from storage.records import Environment, LiveTrace, Task

_HOLD_SECONDS = 0.5
"""How long outcomes may wait for more to go with them."""


class Settings(NamedTuple):
    """What each of a sweep's workers is given.

    Attributes:
        cpus: The cores for each run.
        memory: The most bytes that a run may use.
        isolate: Whether every run with users' code is to have a new process.
        gpus: The GPUs for each run.
        niceness: The scheduling priority to work at.
        scratch: The folder for temporary files. This, `environ` and `cwd` are the driver's own on its
            machine, and are unset on a cluster.
        environ: The environment of the runs.
        cwd: Their working folder.
        checkpoint: The seconds between a run's checkpoints.
    """

    cpus: int = 1
    memory: int | None = None
    isolate: bool = False
    gpus: float = 0
    niceness: int | None = None
    scratch: str | None = None
    environ: Mapping[str, str] | None = None
    cwd: str | None = None
    checkpoint: float = math.inf


class Supervisor:
    """Works off the runs that it is given, one at a time, in processes that it starts and watches."""

    def __init__(self, settings: Settings) -> None:
        if settings.niceness is not None:
            with suppress(OSError):  # only root may undo what a cluster's Ray has added
                os.setpriority(os.PRIO_PROCESS, 0, settings.niceness)
        environ = without_secrets(settings.environ or os.environ)
        if settings.gpus:  # Ray has named this actor's in its environment
            environ |= {k: v for k, v in os.environ.items() if k.endswith("_VISIBLE_DEVICES")}
        root = Root(worker_environ(environ, settings.cpus), settings.cwd, settings.scratch)
        self._root = root
        client = Client(self._fetch, self._warn, settings.memory)
        self._schedule = Schedule(
            lambda _: root.new_process(client),
            self._fetch,
            root.environment_with,
            settings.isolate,
            settings.checkpoint,
        )
        self._busy_since = 0.0

    def hello(self) -> Environment:
        """Return the machine and the versions that runs are made with."""
        return self._root.environment

    def exchange(self, tasks: Sequence[Task], assets: Mapping[str, bytes], refill_at: int) -> Reply:
        """Queue more runs, and return once only `refill_at` are left or there is something to tell.

        `assets` are the definitions and files that those runs need, by their keys and digests.
        """
        for name, content in assets.items():
            put(self._root.folder, name, content)
        schedule = self._schedule
        began = time.monotonic()
        if not schedule.unfinished:
            self._busy_since = began
        schedule.waiting.extend(map(Job, tasks))
        while not self._is_time_to_reply(refill_at, time.monotonic() - began):
            schedule.begin()
            schedule.listen(wait=0.05)
            if running := self._long_running():
                behind = [*running.take_back(), *schedule.waiting]
                schedule.reply.returned += [job.task.run for job in behind]
                schedule.waiting.clear()
            elif schedule.is_streaming:  # waking costs more than reading several results at once
                time.sleep(0.005)
        schedule.begin(may_load=False)  # to go on while the driver answers
        reply, schedule.reply = schedule.reply, Reply()
        if reply.outcomes:
            reply.seconds_per_run = (time.monotonic() - self._busy_since) / len(reply.outcomes)
            self._busy_since = time.monotonic()
        reply.is_resumable = self._is_resumable()
        if running := self._long_running():
            _add_live_trace(running, reply)
        return reply

    def suspend(self, seconds: float) -> Reply:
        """Give back the queued runs, and the one under way at its next checkpoint.

        It waits up to `seconds` for that, and for finished runs to be scored. A run that has taken no
        checkpoint by then goes on, and later calls of `exchange` tell of it as usual.
        """
        schedule = self._schedule
        flag = self._root.folder / SUSPEND_FILE
        flag.touch()
        deadline = time.monotonic() + seconds
        while schedule.unfinished and time.monotonic() < deadline:
            schedule.reply.returned += [job.task.run for job in schedule.waiting]
            schedule.waiting.clear()
            schedule.begin()
            schedule.listen(wait=0.05)
            if not self._is_resumable() and self._long_running():
                break
        flag.unlink()
        reply, schedule.reply = schedule.reply, Reply()
        reply.is_resumable = self._is_resumable()
        return reply

    def close(self) -> None:
        """End all its processes, and remove its files."""
        self._schedule.close()
        self._root.close()

    def _long_running(self) -> BatchRunner | None:
        running = self._schedule.running
        return running if running and running.age > LONG_RUN_SECONDS else None

    def _is_resumable(self) -> bool:
        running = self._schedule.running
        return bool(running and running.partial and running.partial.is_resumable)

    def _is_time_to_reply(self, refill_at: int, waited: float) -> bool:
        schedule, reply = self._schedule, self._schedule.reply
        if reply.crashes or reply.returned or reply.checkpoints or not schedule.unfinished:
            return True
        if reply.outcomes:
            return schedule.unfinished <= refill_at or waited > _HOLD_SECONDS
        # The longer a run has gone on, the less often the driver needs to hear of it.
        age = schedule.running.age if schedule.running else 0.0
        # But it can ask for a last checkpoint only between two calls.
        longest = 1.0 if self._is_resumable() else 5.0
        return waited > min(longest, max(LONG_RUN_SECONDS, age / 10))

    def _fetch(self, name: str) -> bytes:
        return (self._root.folder / name).read_bytes()

    def _warn(self, warning: str) -> None:
        self._schedule.reply.warnings.add(warning)


def _add_live_trace(running: BatchRunner, reply: Reply) -> None:
    """Add the new points of a long run's trace to the reply."""
    partial = running.partial = running.partial or PartialResult()
    reply.seconds_per_run = running.age
    if partial.unshown or partial.shown is None:
        shown = partial.shown or 0
        points = partial.unshown if shown < MAX_POINTS else partial.unshown[-1:]
        reply.live.append(LiveTrace(running.jobs[0].task.run, shown, points))
        partial.shown, partial.unshown = shown + len(points), []
