"""The Ray actor: a supervisor whose assets come through the object store."""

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
    environment: Environment
    job: str | None = None
    seconds_left: float = math.inf


class Actor:
    def __init__(self, settings: Settings) -> None:
        self._job = BatchJob.here()
        if self._job:  # solvers see the job's own environment, not the one that Ray was given
            folder = settings.cwd if settings.cwd and os.path.isdir(settings.cwd) else None
            settings = settings._replace(
                scratch=self._job.folder, environ=self._job.environ(), cwd=folder
            )
        self._supervisor = Supervisor(settings)

    def hello(self) -> Hello:
        environment, job = self._supervisor.hello(), self._job
        return Hello(environment, job.id, job.until - time.time()) if job else Hello(environment)

    def exchange(
        self, tasks: list[tuple[Any, ...]], assets: dict[str, Any], refill_at: int
    ) -> Reply:
        contents = dict(zip(assets, ray.get(list(assets.values())), strict=True)) if assets else {}
        return self._supervisor.exchange(list(map(Task._make, tasks)), contents, refill_at)

    def close(self) -> None:
        self._supervisor.close()
