"""A sweep's workers, as the driver sees them: Ray actors, in whatever number the cluster can hold.

An actor that Ray has no room for yet waits, and an autoscaler takes that for demand. So the pool asks
for a few more than the cluster has, and gives runs only to those that are *ready*: that have said
hello. A worker has at most one call under way.

An *asset* is a definition or a file that a run needs. Each is put into Ray's object store once, and
sent to each worker once.
"""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError, RaySystemError, RayTaskError

from runner.cluster import versions
from runner.cluster.actor import Actor, Hello, UnderNotice
from runner.cluster.private import check_alive
from runner.cluster.slurm.worker_jobs import WorkerJobs
from runner.supervisor.schedule import Reply
from runner.supervisor.supervisor import Settings
from storage.records import Environment, Task

log = logging.getLogger("runner")

_PATIENCE_SECONDS = 20
"""After so long without any worker, we say what we are waiting for."""
_SPARE_ACTORS = 2
_CLOSE_SECONDS = 5


@dataclass(eq=False)
class Worker:
    """One actor, and what the driver knows of it.

    Attributes:
        actor: Ray's handle for it.
        environment: Its machine and versions. This is None until it has said hello.
        call: Ray's reference to the answer that is awaited from it, if one is.
        assets: The names of the assets that it has been sent.
        job: The id of the SLURM job that it is in, if any.
        job_end: When that job reaches its time limit, by `time.monotonic`.
        has_notice: Whether SLURM has given notice that the job will end before then.
    """

    actor: Any
    environment: Environment | None = None
    call: Any = None
    assets: set[str] = field(default_factory=set)
    job: str | None = None
    job_end: float = math.inf
    has_notice: bool = False


class Lost(NamedTuple):
    """The news that a worker has gone.

    Attributes:
        why: The reason, for the user.
        faulty: Whether its own code failed, as opposed to its process or node going away.
    """

    why: str
    faulty: bool


class Pool:
    """The workers of one sweep, on the Ray that this process has joined.

    Args:
        settings: What each worker is given.
        limit: The most workers to have, or None for as many as there is room for.
        take_asset: Gives an asset's content by name. It is called once for each.
        slurm: The batch jobs that provide the nodes, if there are any.
    """

    def __init__(
        self,
        settings: Settings,
        limit: int | None,
        take_asset: Callable[[str], bytes],
        slurm: WorkerJobs | None = None,
    ) -> None:
        self.slurm = slurm
        self._settings = settings
        self._limit = limit
        self._take_asset = take_asset
        self._workers: list[Worker] = []
        self._parked: list[Worker] = []
        self._closing: dict[Any, Any] = {}  # actors, by their call of `close`
        self._assets: dict[str, Any] = {}  # references into the object store, by name
        self._capacity = 0
        self._capacity_expires = 0.0
        self._waiting_since: float | None = time.monotonic()  # None once we have said so
        self._actor_class: Any = ray.remote(
            num_cpus=settings.cpus, memory=settings.memory or 0, num_gpus=settings.gpus
        )(Actor)

    @property
    def ready(self) -> list[Worker]:
        """The workers that have said hello, whether they are busy or not."""
        return [worker for worker in self._workers if worker.environment]

    def resize(self, runs: int, idle: Iterable[Worker]) -> None:
        """Aim for a worker for each of so many `runs`, within what the cluster is likely to give.

        If there are too many, those that are not ready are released first, and then the `idle`.

        Raises:
            SweepError: If our private Ray has died, or SLURM will give us no jobs.
        """
        check_alive()
        wanted = min(runs, self._most_workers())
        if self.slurm:
            self._ask_for_jobs(self.slurm, wanted)
            for worker in self.ready:
                self._update_job_end(worker)
        else:
            self._warn_if_waiting(is_waiting=wanted > 0 and not self.ready)
        while len(self._workers) < wanted:
            actor = self._actor_class.remote(self._settings)
            self._workers.append(Worker(actor, call=actor.hello.remote()))
        excess = len(self._workers) - wanted
        if excess:
            not_ready = [worker for worker in reversed(self._workers) if not worker.environment]
            for worker in [*not_ready, *idle][:excess]:
                self._release(worker)

    def park(self, worker: Worker) -> None:
        """Stop using a worker whose job has too little time left.

        Its actor lives on and keeps its CPUs, or Ray would put a new one there.
        """
        self._workers.remove(worker)
        self._parked.append(worker)

    def send(self, worker: Worker, tasks: Sequence[Task], assets: set[str], refill_at: int) -> None:
        """Give a worker more `tasks`, with those of their `assets` that it lacks.

        Its reply comes through `collect`, once it has news or only `refill_at` runs are left.
        """
        for name in assets - self._assets.keys():
            self._assets[name] = ray.put(self._take_asset(name))
        missing = {name: self._assets[name] for name in assets - worker.assets}
        worker.assets |= assets
        worker.call = worker.actor.exchange.remote(list(map(tuple, tasks)), missing, refill_at)

    def suspend(self, worker: Worker, seconds: float) -> None:
        """Ask a worker for its runs back, the one under way with a checkpoint within `seconds`.

        Its reply comes through `collect`.
        """
        worker.call = worker.actor.suspend.remote(seconds)

    def collect(self, wait: float) -> Iterator[tuple[Worker, Reply | Environment | Lost]]:
        """Wait up to so many seconds for news, and yield each worker that has some, with its news.

        That is its environment when it has become ready, its reply to `send`, or its loss.

        Raises:
            SweepError: If a node has another version of solver-runner.
        """
        workers_by_call = {worker.call: worker for worker in self._workers if worker.call}
        for call in _answered([*workers_by_call, *self._closing], wait):
            if call in self._closing:
                ray.kill(self._closing.pop(call))
            else:
                worker = workers_by_call[call]
                yield worker, self._news_of(worker)

    def close(self) -> None:
        """End all workers, after a few seconds for them to clear up."""
        with suppress(RayError, ConnectionError):
            for worker in list(self._workers):
                self._release(worker)
            if self._closing:
                calls = list(self._closing)
                ray.wait(calls, num_returns=len(calls), timeout=_CLOSE_SECONDS)
            for actor in self._closing.values():
                ray.kill(actor)

    def _news_of(self, worker: Worker) -> Reply | Environment | Lost:
        """Take the answer to the worker's call, which has ended."""
        call = worker.call
        worker.call = None
        try:
            answer = ray.get(call)
        except RayError as error:
            self._workers.remove(worker)
            ray.kill(worker.actor)
            lost = _loss_from(error)
            is_unreadable = isinstance(error, RaySystemError)  # its answer could not be unpickled
            if not worker.environment and (lost.faulty or is_unreadable):
                versions.check_nodes()
            return lost
        if isinstance(answer, Hello):
            versions.check_worker(answer.environment)
            worker.environment = answer.environment
            worker.job = answer.job
            worker.job_end = time.monotonic() + answer.seconds_left
            self._update_job_end(worker)
            return answer.environment
        if isinstance(answer, UnderNotice):
            worker.has_notice = True
            return answer.reply
        return answer

    def _most_workers(self) -> int:
        if self.slurm:
            return min(self._limit or self.slurm.max_workers, self.slurm.max_workers)
        if self._limit:
            return self._limit
        # Doubling lets an autoscaler grow the cluster, but alone would be slow to fill a large one.
        return max(2 * len(self.ready), self._cluster_capacity() + _SPARE_ACTORS)

    def _cluster_capacity(self) -> int:
        """Return how many workers the cluster has CPUs for. Ray is asked at most once a second."""
        if time.monotonic() > self._capacity_expires:
            self._capacity = int(ray.cluster_resources().get("CPU", 0)) // self._settings.cpus
            self._capacity_expires = time.monotonic() + 1
        return self._capacity

    def _ask_for_jobs(self, slurm: WorkerJobs, workers: int) -> None:
        working = {worker.job for worker in self.ready if worker.job}
        spent = {worker.job for worker in self._parked if worker.job} - working
        self._parked = [worker for worker in self._parked if worker.job in slurm.jobs]
        # A parked worker takes up a place in its job for as long as another there is working.
        blocked = sum(worker.job in working for worker in self._parked)
        slurm.set_demand(workers + blocked, working, spent)

    def _update_job_end(self, worker: Worker) -> None:
        if self.slurm and worker.job:
            worker.job_end = self.slurm.ends.get(worker.job, worker.job_end)

    def _release(self, worker: Worker) -> None:
        self._workers.remove(worker)
        if worker.environment:
            self._closing[worker.actor.close.remote()] = worker.actor
        else:
            ray.kill(worker.actor)

    def _warn_if_waiting(self, is_waiting: bool) -> None:
        if not is_waiting:
            self._waiting_since = time.monotonic()
        elif self._waiting_since and time.monotonic() - self._waiting_since > _PATIENCE_SECONDS:
            self._waiting_since = None
            log.warning("Waiting for a node with %s.", _needs_in_words(self._settings))


def _answered(calls: list[Any], wait: float) -> list[Any]:
    """Wait up to so many seconds for any of the calls to end, and return all that have."""
    if not calls:
        time.sleep(wait)
        return []
    ended, _ = ray.wait(calls, timeout=wait)
    if ended:
        ended, _ = ray.wait(calls, num_returns=len(calls), timeout=0)
    return ended


def _loss_from(error: RayError) -> Lost:
    if isinstance(error, RayTaskError):
        return Lost(str(error.cause), faulty=True)
    lines = str(error).strip().splitlines()
    if getattr(error, "actor_init_failed", False):
        return Lost(lines[-1], faulty=True)  # the end of a traceback
    return Lost(f"{type(error).__name__}: {lines[0]}", faulty=False)


def _needs_in_words(settings: Settings) -> str:
    needs = [f"{settings.cpus} free CPU(s)"]
    if settings.memory:
        needs.append(f"{settings.memory / 1e9:g} GB of memory")
    if settings.gpus:
        needs.append(f"{settings.gpus:g} GPU(s)")
    return " and ".join(needs)
