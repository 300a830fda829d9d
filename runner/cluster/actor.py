"""The Ray actor that each worker is: a supervisor, which makes runs, as the driver can call it.

This code runs on the cluster's nodes, and `pool` is the driver's side of it. An *asset* is a
definition or a file that a run needs. Assets come through Ray's object store, so that no node needs
the user's files.
"""

import math
import os
import time
from typing import Any, NamedTuple

import ray

from runner.cluster.slurm.job import BatchJob
from runner.supervisor.schedule import Reply
from runner.supervisor.supervisor import Settings, Supervisor
from storage.records import Environment, Task


class Hello(NamedTuple):
    """An actor's first answer.

    Attributes:
        environment: Its machine and its packages' versions.
        job: The id of the SLURM job that it is in, if any.
        seconds_left: How long that job has left. It is no time of day, as clocks may differ.
    """

    environment: Environment
    job: str | None = None
    seconds_left: float = math.inf


class UnderNotice(NamedTuple):
    """The `reply` of an actor whose job SLURM is about to end early."""

    reply: Reply


class Actor:
    """Makes one run at a time, in processes that have these `settings`."""

    def __init__(self, settings: Settings) -> None:
        self._job = BatchJob.current()
        if self._job:  # solvers see the job's own environment, not the one that Ray was given
            cwd = settings.cwd if settings.cwd and os.path.isdir(settings.cwd) else None
            settings = settings._replace(
                scratch=self._job.folder, environ=self._job.environ(), cwd=cwd
            )
        self._supervisor = Supervisor(settings)

    def hello(self) -> Hello:
        """Say where this actor is. The answer also shows the driver that it has started."""
        environment = self._supervisor.hello()
        if self._job:
            return Hello(environment, self._job.id, self._job.end - time.time())
        return Hello(environment)

    def exchange(
        self, tasks: list[tuple[Any, ...]], assets: dict[str, Any], refill_at: int
    ) -> Reply | UnderNotice:
        """Queue more runs, and reply once there is news or only `refill_at` runs are left.

        Args:
            tasks: The runs, as plain tuples, which are quicker to send.
            assets: References into the object store, by name, for the assets that it lacks.
            refill_at: How few unfinished runs make it ask for more.
        """
        contents = {}
        if assets:
            contents = dict(zip(assets, ray.get(list(assets.values())), strict=True))
        reply = self._supervisor.exchange(list(map(Task._make, tasks)), contents, refill_at)
        return UnderNotice(reply) if self._job and self._job.notice_file.exists() else reply

    def suspend(self, seconds: float) -> Reply:
        """Give back its runs, the one under way with a checkpoint if it takes one within `seconds`."""
        return self._supervisor.suspend(seconds)

    def close(self) -> None:
        """End all its processes, and remove its files."""
        self._supervisor.close()
