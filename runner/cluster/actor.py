"""The Ray actor: a supervisor whose assets come through the object store."""

from typing import Any

import ray

from runner.worker.supervisor import Reply, Settings, Supervisor
from storage.records import Environment, Task


class Actor:
    def __init__(self, settings: Settings) -> None:
        self._supervisor = Supervisor(settings)

    def hello(self) -> Environment:
        return self._supervisor.hello()

    def exchange(
        self, tasks: list[tuple[Any, ...]], assets: dict[str, Any], refill_at: int
    ) -> Reply:
        contents = dict(zip(assets, ray.get(list(assets.values())), strict=True)) if assets else {}
        return self._supervisor.exchange(list(map(Task._make, tasks)), contents, refill_at)

    def close(self) -> None:
        self._supervisor.close()
