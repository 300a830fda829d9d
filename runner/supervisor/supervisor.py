"""What an actor does: take runs from the driver, and answer with their outcomes."""

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from runner.programs.process import without_secrets
from runner.supervisor.assets import put
from runner.supervisor.lane import Found, Job, Lane
from runner.supervisor.process import Client
from runner.supervisor.root import Root, worker_environ
from runner.supervisor.schedule import LONG_RUN_SECONDS, Reply, Schedule
from storage.records import Environment, LiveTrace, Task

_HOLD_SECONDS = 0.5


class Settings(NamedTuple):
    """What each of a sweep's workers is given."""

    cpus: int = 1
    memory: int | None = None
    isolate: bool = False
    gpus: float = 0
    niceness: int | None = None
    scratch: str | None = None
    """These three are the driver's own on its machine, and unset on a cluster."""
    environ: Mapping[str, str] | None = None
    cwd: str | None = None


class Supervisor:
    """It makes one run at a time."""

    def __init__(self, settings: Settings) -> None:
        if settings.niceness is not None:
            with suppress(OSError):  # only root may undo what a cluster's Ray has added
                os.setpriority(os.PRIO_PROCESS, 0, settings.niceness)
        environ = without_secrets(settings.environ or os.environ)
        if settings.gpus:  # Ray has named this actor's in its environment
            environ |= {k: v for k, v in os.environ.items() if k.endswith("_VISIBLE_DEVICES")}
        self._root = root = Root(
            worker_environ(environ, settings.cpus), settings.cwd, settings.scratch
        )
        client = Client(self._fetch, self._notify, settings.memory)
        self._schedule = Schedule(
            lambda _: root.new_process(client), self._fetch, root.environment_with, settings.isolate
        )
        self._busy_since = 0.0

    def hello(self) -> Environment:
        """The machine and the versions that runs are made with."""
        return self._root.environment

    def exchange(self, tasks: Sequence[Task], assets: Mapping[str, bytes], refill_at: int) -> Reply:
        """Queue more runs, and return once only `refill_at` are left or there is news to tell."""
        for name, content in assets.items():
            put(self._root.folder, name, content)
        schedule, began = self._schedule, time.monotonic()
        if not schedule.unfinished:
            self._busy_since = began
        schedule.waiting.extend(map(Job, tasks))
        while not self._is_time_to_reply(refill_at, time.monotonic() - began):
            schedule.begin()
            schedule.listen(wait=0.05)
            if (lane := schedule.running) and lane.age > LONG_RUN_SECONDS:
                schedule.reply.returned += [
                    j.task.run for j in (*lane.take_back(), *schedule.waiting)
                ]
                schedule.waiting.clear()
            elif schedule.is_streaming:  # waking costs more than reading several results at once
                time.sleep(0.005)
        schedule.begin(may_load=False)  # to go on while the driver answers
        reply, schedule.reply = schedule.reply, Reply()
        if reply.outcomes:
            reply.seconds_per_run = (time.monotonic() - self._busy_since) / len(reply.outcomes)
            self._busy_since = time.monotonic()
        if (lane := schedule.running) and lane.age > LONG_RUN_SECONDS:
            _show(lane, reply)
        return reply

    def close(self) -> None:
        """End all its processes, and remove its files."""
        self._schedule.close()
        self._root.close()

    def _is_time_to_reply(self, refill_at: int, waited: float) -> bool:
        schedule, reply = self._schedule, self._schedule.reply
        if reply.crashes or reply.returned or not schedule.unfinished:
            return True
        if reply.outcomes:
            return schedule.unfinished <= refill_at or waited > _HOLD_SECONDS
        # The longer a run has gone on, the less often the driver needs to hear of it.
        age = schedule.running.age if schedule.running else 0.0
        return waited > min(5.0, max(LONG_RUN_SECONDS, age / 10))

    def _fetch(self, name: str) -> bytes:
        return (self._root.folder / name).read_bytes()

    def _notify(self, notice: str) -> None:
        self._schedule.reply.notices.add(notice)


def _show(lane: Lane, reply: Reply) -> None:
    """Add the new points of a long run's trace to the reply."""
    found = lane.found = lane.found or Found()
    reply.seconds_per_run = lane.age
    if found.unshown or found.shown is None:
        shown = found.shown or 0
        points = found.unshown if shown < 10_000 else found.unshown[-1:]
        reply.live.append(LiveTrace(lane.jobs[0].task.run, shown, points))
        found.shown, found.unshown = shown + len(points), []
