"""Ray actors, each a supervisor, in whatever number the cluster can hold."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError, RayTaskError

from runner.cluster.actor import Actor, Hello
from runner.cluster.private import check_alive
from runner.cluster.slurm.fleet import Fleet
from runner.supervisor.schedule import Reply
from runner.supervisor.supervisor import Settings
from storage.records import Environment, Task

log = logging.getLogger("runner")

_PATIENCE_SECONDS = 20


@dataclass(eq=False)
class Worker:
    actor: Any
    environment: Environment | None = None
    """Set once it has answered. Until then it is only demand for the autoscaler to see."""
    call: Any = None
    assets: set[str] = field(default_factory=set)
    job: str | None = None
    until: float = math.inf
    """Its batch job, and when that ends by `time.monotonic`."""


class Lost(NamedTuple):
    why: str
    faulty: bool
    """Its own code failed, as opposed to its process or node going away."""


class Pool:
    def __init__(
        self,
        settings: Settings,
        limit: int | None,
        take: Callable[[str], bytes],
        fleet: Fleet | None = None,
    ) -> None:
        """`take` is called once for each asset, when a worker first needs it."""
        self.workers: list[Worker] = []
        self.fleet = fleet
        self._parked: list[Worker] = []
        self._settings = settings
        self._limit = limit
        self._take = take
        self._assets: dict[str, Any] = {}
        self._capacity_until, self._known_capacity = 0.0, 0
        self._closing: dict[Any, Any] = {}
        self._starved_since: float | None = time.monotonic()
        self._class: Any = ray.remote(
            num_cpus=settings.cpus, memory=settings.memory or 0, num_gpus=settings.gpus
        )(Actor)

    @property
    def ready(self) -> list[Worker]:
        return [worker for worker in self.workers if worker.environment]

    def resize(self, runs: int, idle: Iterable[Worker]) -> None:
        """Aim for a worker per run, asking for at most twice what the cluster has given so far."""
        check_alive()
        ready = len(self.ready)
        wanted = min(runs, self._limit or max(2 * ready, self._capacity() + 2))
        if self.fleet:
            wanted = min(runs, self._limit or runs, self.fleet.slots)
            self._steer(self.fleet, wanted)
        while len(self.workers) < wanted:
            actor = self._class.remote(self._settings)
            self.workers.append(Worker(actor, call=actor.hello.remote()))
        if len(self.workers) > wanted:
            waiting = [worker for worker in reversed(self.workers) if not worker.environment]
            for worker in [*waiting, *idle][: len(self.workers) - wanted]:
                self._release(worker)
        self._warn_if_starved(bool(wanted) and not ready and not self.fleet)

    def park(self, worker: Worker) -> None:
        """Its job has too little time left. It keeps its CPUs, or Ray would put a new actor there."""
        self.workers.remove(worker)
        self._parked.append(worker)

    def _steer(self, fleet: Fleet, wanted: int) -> None:
        working = {worker.job for worker in self.ready if worker.job}
        spent = {worker.job for worker in self._parked if worker.job} - working
        self._parked = [worker for worker in self._parked if worker.job in fleet.jobs]
        fleet.steer(wanted, working, spent)

    def send(self, worker: Worker, tasks: Sequence[Task], assets: set[str], refill_at: int) -> None:
        for name in assets - self._assets.keys():
            self._assets[name] = ray.put(self._take(name))
        missing = {name: self._assets[name] for name in assets - worker.assets}
        worker.assets |= assets
        worker.call = worker.actor.exchange.remote(list(map(tuple, tasks)), missing, refill_at)

    def collect(self, wait: float) -> Iterator[tuple[Worker, Reply | Environment | Lost]]:
        callers = {worker.call: worker for worker in self.workers if worker.call}
        calls = [*callers, *self._closing]
        if not calls:
            time.sleep(wait)
            return
        if not ray.wait(calls, timeout=wait)[0]:
            return
        for call in ray.wait(calls, num_returns=len(calls), timeout=0)[0]:
            if call in self._closing:
                ray.kill(self._closing.pop(call))
                continue
            worker = callers[call]
            worker.call = None
            try:
                answer = ray.get(call)
            except RayError as error:
                self.workers.remove(worker)
                ray.kill(worker.actor)
                yield worker, _lost(error)
            else:
                if isinstance(answer, Hello):
                    worker.job, worker.until = answer.job, time.monotonic() + answer.seconds_left
                    worker.environment = answer = answer.environment
                yield worker, answer

    def close(self) -> None:
        with suppress(RayError, ConnectionError):
            for worker in list(self.workers):
                self._release(worker)
            if self._closing:
                ray.wait(list(self._closing), num_returns=len(self._closing), timeout=5)
            for actor in self._closing.values():
                ray.kill(actor)

    def _release(self, worker: Worker) -> None:
        self.workers.remove(worker)
        if worker.environment:
            self._closing[worker.actor.close.remote()] = worker.actor
        else:
            ray.kill(worker.actor)

    def _capacity(self) -> int:
        """Asked at most once a second. Doubling alone would be slow to fill a large cluster."""
        if time.monotonic() > self._capacity_until:
            self._known_capacity = int(ray.cluster_resources().get("CPU", 0)) // self._settings.cpus
            self._capacity_until = time.monotonic() + 1
        return self._known_capacity

    def _warn_if_starved(self, starved: bool) -> None:
        if not starved:
            self._starved_since = time.monotonic()
        elif self._starved_since and time.monotonic() - self._starved_since > _PATIENCE_SECONDS:
            self._starved_since = None
            cpus, memory = self._settings[:2]
            room = f"{cpus} free CPU(s)" + (f" and {memory / 1e9:g} GB of memory" if memory else "")
            room += f" and {self._settings.gpus:g} GPU(s)" * bool(self._settings.gpus)
            log.warning("Waiting for a node with %s.", room)


def _lost(error: RayError) -> Lost:
    text = str(error).strip()
    if isinstance(error, RayTaskError):
        return Lost(str(error.cause), faulty=True)
    if getattr(error, "actor_init_failed", False):
        return Lost(text.splitlines()[-1], faulty=True)
    return Lost(f"{type(error).__name__}: {text.splitlines()[0]}", faulty=False)
