"""Hands leased runs to workers in batches that suit their length, and retries what is lost."""

import logging
import pickle
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice, takewhile

from runner.cluster.pool import Lost, Pool, Worker
from runner.driver.feed import Feed
from runner.driver.lengths import Lengths
from runner.errors import SweepError
from runner.identity.provenance import version_differences
from runner.protocol import failed
from runner.supervisor.schedule import LONG_RUN_SECONDS, Reply
from storage.records import Environment, LiveTrace, Outcome, Task

log = logging.getLogger("runner")

QUEUE_SECONDS = 0.8
"""How much work a worker holds. It asks for more when half is done."""
MAX_QUEUE = 2_000
CRASH_ATTEMPTS = 3
LOSS_ATTEMPTS = 6
"""More, because a pre-empted node is seldom the run's fault."""
_FAULTY_WORKERS = 5
_MAX_NOTICES = 20
_FEW = 16
_DRAIN_SECONDS = 1.0


@dataclass
class _Load:
    tasks: dict[int, Task] = field(default_factory=dict)
    depth: int = 1


class Dispatcher:
    def __init__(self, pool: Pool, feed: Feed, on_failure: Callable[[Outcome], None]) -> None:
        self._pool, self._feed, self._on_failure = pool, feed, on_failure
        self._loads: dict[Worker, _Load] = defaultdict(_Load)
        self._crashes: Counter[int] = Counter()
        self._losses: Counter[int] = Counter()
        self._suspects: dict[int, int] = {}
        """For runs that were on a lost worker, the largest batch they may now be part of."""
        self._environments: set[str] = set()
        self._built: dict[object, str] = {}
        self._notices: set[str] = set()
        self._faulty = 0
        self._lengths = Lengths()
        self._used_jobs, self._unused_jobs = set[str | None](), set[str | None]()
        self.out_of_time = False
        """The driver is itself a batch job, and no run would end before that does."""

    def step(self, to_come: int = 0) -> None:
        """Workers are kept for runs `to_come`, which are not in the store yet."""
        feed, ready = self._feed, self._pool.ready
        self._loads = defaultdict(_Load, {worker: self._loads[worker] for worker in ready})
        for worker, load in sorted(self._loads.items(), key=lambda item: len(item[1].tasks)):
            if not worker.call:
                self._top_up(worker, load)

        depths = (load.depth for load in self._loads.values())
        feed.demand = max(1, min(10 * MAX_QUEUE, sum(depths)))
        if len(feed.backlog) < feed.demand and not feed.exhausted:
            feed.wake()
        # Runs have turned out longer than those before them; other drivers should have a share.
        while len(feed.backlog) > 3 * feed.demand:
            feed.surplus.append(feed.backlog.pop())
        ours = len(feed.backlog) + sum(len(load.tasks) for load in self._loads.values())
        idle = [worker for worker in self._pool.ready if not worker.call]
        self._pool.resize(max(ours, to_come, 0 if feed.exhausted else feed.unfinished), idle)
        self._collect(0.01 if idle else 0.2)

    def drain(self) -> None:
        """Wait for the finished runs that workers hold for a moment before they answer."""
        deadline = time.monotonic() + _DRAIN_SECONDS
        while any(worker.call for worker in self._pool.ready) and time.monotonic() < deadline:
            self._collect(0.05)

    def _collect(self, wait: float) -> None:
        for worker, news in self._pool.collect(wait):
            if isinstance(news, Environment):
                self._note_environment(news)
            elif isinstance(news, Lost):
                self._lose(self._loads.pop(worker, _Load()), news)
            else:
                self._check_built(worker, news)
                self._receive(self._loads[worker], news)

    def _note_environment(self, theirs: Environment) -> None:
        if theirs.key in self._environments:
            return
        self._environments.add(theirs.key)
        self._feed.environments.append(theirs)
        for package, here, there in version_differences(theirs):
            message = f"{theirs.host} has {package} {there}, but the driver has {here}"
            if package == "solver-runner":
                raise SweepError(f"{message}. Install the same version on every node.")
            self._notify(f"{message}; results may differ between them.")

    def _notify(self, notice: str) -> None:
        if notice not in self._notices and len(self._notices) < _MAX_NOTICES:
            self._notices.add(notice)
            log.warning("%s", notice)

    def _check_built(self, worker: Worker, reply: Reply) -> None:
        """Only like machines are compared, as others may differ in a number's last digits."""
        machine = worker.environment and worker.environment[2:]
        for problem, digest in reply.built:
            if self._built.setdefault((problem, machine), digest) != digest:
                raise SweepError(
                    "a problem came out differently in two worker processes, so the sweep was "
                    "stopped. Build it from its parameters, files and a fixed seed alone: not from "
                    "the time, the host or a process id."
                )

    def _top_up(self, worker: Worker, load: _Load) -> None:
        backlog = self._feed.backlog
        room = 0 if self._feed.congested else load.depth - len(load.tasks)
        if self._feed.exhausted:  # share out the tail
            room = min(room, -(-len(backlog) // len(self._loads)))
        if self._suspects:
            ahead = (backlog[i].run for i in range(min(room, len(backlog))))
            company = [self._suspects.get(run, MAX_QUEUE) for run in (*load.tasks, *ahead)]
            room = min(room, min(company, default=0) - len(load.tasks))
        if self._pool.fleet and backlog and room > 0:
            room = self._in_time(worker, load, room, self._pool.fleet.until)
        tasks = [backlog.popleft() for _ in range(min(room, len(backlog)))]
        load.tasks.update((task.run, task) for task in tasks)
        if load.tasks:
            keys = {key for task in tasks for key in (task.problem, task.solver)}
            assets = {name for key in keys for name in self._feed.needs[key]}
            self._pool.send(worker, tasks, assets, min(load.depth, len(load.tasks)) // 2)

    def _in_time(self, worker: Worker, load: _Load, room: int, our_end: float) -> int:
        """How many of the next runs the worker has time for. One with time for none is retired."""
        now, backlog = time.monotonic(), self._feed.backlog
        left = min(worker.until, our_end) - now
        fitting = takewhile(
            lambda task: self._lengths.of(task) < left, islice(backlog.copy(), room)
        )
        if count := sum(1 for _ in fitting):
            self._used_jobs.add(worker.job)
            self._unused_jobs.clear()
        elif now + self._lengths.of(backlog[0]) > our_end:
            self.out_of_time = not any(other.tasks for other in self._loads.values())
        elif not load.tasks:
            self._pool.park(worker)
            self._unused_jobs |= {worker.job} - self._used_jobs
            if len(self._unused_jobs) >= _FAULTY_WORKERS:
                raise SweepError(
                    f"a run may take {self._lengths.of(backlog[0]):.0f} s, but jobs have only "
                    f"{left:.0f} s left once they have started. Raise time under [slurm]."
                )
        return count

    def _receive(self, load: _Load, reply: Reply) -> None:
        self._faulty = 0
        self._feed.live.extend(reply.live)
        for notice in sorted(reply.notices):
            self._notify(notice)
        for environment in reply.environments:
            self._note_environment(environment)
        for payload in reply.outcomes:
            outcome = Outcome._make(pickle.loads(payload))
            task = load.tasks.pop(outcome.run)
            if self._pool.fleet:
                self._lengths.note(task, outcome)
            self._finish(outcome)
        self._feed.backlog.extendleft(load.tasks.pop(run) for run in reversed(reply.returned))
        for crash in reply.crashes:
            self._retry(load.tasks.pop(crash.run), self._crashes, CRASH_ATTEMPTS, crash)
        if reply.seconds_per_run is not None:
            pace = max(reply.seconds_per_run, 1e-6)
            fits = int(QUEUE_SECONDS / pace) if pace < LONG_RUN_SECONDS else 0
            # One run in hand hides the round trip, unless runs are so long that it is nothing.
            load.depth = min(MAX_QUEUE, 8 * load.depth, fits + 1)
        self._feed.wake()

    def _lose(self, load: _Load, lost: Lost) -> None:
        self._faulty += lost.faulty
        if load.tasks:
            log.warning("A worker was lost; its runs will be retried. %s", lost.why)
        if self._faulty >= _FAULTY_WORKERS:
            raise SweepError(f"workers keep failing: {lost.why}")
        tasks = list(load.tasks.values())
        if len(tasks) > _FEW:  # singling out each of many tiny runs would be slow, so halve first
            self._feed.backlog.extendleft(reversed(tasks))
            self._suspects.update(dict.fromkeys(load.tasks, len(tasks) // 2))
            return
        cause = "the worker or its node was lost"
        for task in reversed(tasks):
            self._suspects[task.run] = 1
            outcome = failed(Outcome(task.run, "failed"), cause, f"{cause}: {lost.why}")
            self._retry(task, self._losses, LOSS_ATTEMPTS, outcome)

    def _retry(self, task: Task, attempts: Counter[int], limit: int, outcome: Outcome) -> None:
        attempts[task.run] += 1
        if attempts[task.run] >= limit:
            self._finish(
                outcome._replace(error=f"{outcome.error}\nGave up after {limit} attempts.")
            )
            return
        self._feed.live.append(LiveTrace(task.run, 0, None))
        self._feed.backlog.appendleft(task)

    def _finish(self, outcome: Outcome) -> None:
        self._feed.put(outcome)
        self._suspects.pop(outcome.run, None)
        if outcome.status != "done":
            self._on_failure(outcome)
