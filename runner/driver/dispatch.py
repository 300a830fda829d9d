"""Hands runs to workers in batches that suit their length, and retries what is lost.

The dispatcher stands between the feed, which talks to the store, and the pool of workers. It takes
runs from the feed's backlog, and gives the feed their outcomes.

A run *crashes* when it ends the process that it runs in, which its worker sees and reports. A worker
is *lost* when it goes away itself. Any of the runs that it held may be to blame, so those *suspects*
are tried again in ever smaller batches.

A run that is tried again goes on from its last checkpoint, if its solver takes any. To *suspend* a
worker is to have its run take one at once, and come back to the backlog. That is done when the driver
stops, and before a worker's SLURM job ends.
"""

import logging
import math
import pickle
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

from runner.cluster.pool import Lost, Pool, Worker
from runner.driver.feed import Feed
from runner.driver.time_limits import RunTooLong, TimeLimits, is_further
from runner.errors import SweepError
from runner.identity.provenance import version_differences
from runner.protocol import failed
from runner.supervisor.schedule import LONG_RUN_SECONDS, Reply
from storage.records import Checkpoint, Environment, LiveTrace, Outcome, Task

log = logging.getLogger("runner")

CRASH_ATTEMPTS = 3
LOSS_ATTEMPTS = 6
"""More, because a pre-empted node is seldom the run's fault."""
_QUEUE_SECONDS = 0.8
"""How much work a worker holds. It asks for more when half is done."""
_MAX_QUEUE = 2_000
_MAX_QUEUE_GROWTH = 8
"""The factor by which a worker's queue may grow at one reply."""
_MAX_BACKLOG = 10 * _MAX_QUEUE
_MAX_FAULTS_IN_A_ROW = 5
_MAX_WARNINGS = 20
_MAX_TRIED_SINGLY = 16
_DRAIN_SECONDS = 1.0
SUSPEND_SECONDS = 20.0
"""How long a run gets to reach its next checkpoint. SLURM kills 30 s after its signal, by default."""


@dataclass
class _Queue:
    """The runs that one worker holds, by id, and how many it should hold."""

    tasks: dict[int, Task] = field(default_factory=dict)
    capacity: int = 1
    is_resumable: bool = False
    """Whether the run under way takes checkpoints."""


class Dispatcher:
    """Keeps the workers of `pool` busy with the runs of `feed`, one `step` at a time.

    `on_failure` is called with the outcome of each run that fails or times out.

    Attributes:
        out_of_time: The driver is itself a batch job, which has no time for another run.
    """

    def __init__(self, pool: Pool, feed: Feed, on_failure: Callable[[Outcome], None]) -> None:
        self.out_of_time = False
        self._pool = pool
        self._feed = feed
        self._on_failure = on_failure
        self._time_limits: TimeLimits | None = None
        if pool.slurm:
            self._time_limits = TimeLimits(pool.slurm.driver_end, pool.slurm.expected_seconds)
        self._queues: dict[Worker, _Queue] = defaultdict(_Queue)
        self._crashes: Counter[int] = Counter()
        self._losses: Counter[int] = Counter()
        self._suspects: dict[int, int] = {}  # for each, the largest batch it may now be part of
        self._faults_in_a_row = 0
        self._environments: set[str] = set()
        self._problem_digests: dict[object, str] = {}
        self._warnings: set[str] = set()

    def step(self, to_come: int = 0) -> None:
        """Give out runs, ask for as many more and as many workers as are needed, and hear replies.

        Workers are also kept for so many runs `to_come`, which are not in the store yet.

        Raises:
            SweepError: If the sweep cannot go on.
        """
        self._queues = defaultdict(_Queue, {w: self._queues[w] for w in self._pool.ready})
        if self._time_limits:
            self._keep_to_time_limits(self._time_limits)
        emptiest_first = sorted(self._queues, key=lambda worker: len(self._queues[worker].tasks))
        for worker in emptiest_first:
            if not worker.call:
                self._top_up(worker, self._queues[worker])
        self._size_backlog()
        idle = [worker for worker in self._pool.ready if not worker.call]
        self._pool.resize(max(self._runs_within_reach(), to_come), idle)
        self._collect(wait=0.01 if idle else 0.2)

    def drain(self, is_hurried: Callable[[], bool]) -> None:
        """Before the driver ends, collect finished runs, and a last checkpoint of each that takes any.

        It stops waiting for checkpoints as soon as `is_hurried` says so.
        """
        began = time.monotonic()
        suspended: set[Worker] = set()
        saving = [queue for queue in self._queues.values() if queue.is_resumable]
        if saving:
            log.info(
                f"Waiting up to {SUSPEND_SECONDS:.0f} s for a checkpoint of {len(saving)} run(s)."
            )
        while any(
            worker.call or self._can_suspend(worker, suspended) for worker in self._pool.ready
        ):
            waited = time.monotonic() - began
            is_saving = any(self._queues[worker].is_resumable for worker in self._pool.ready)
            patience = SUSPEND_SECONDS + 2 * _DRAIN_SECONDS if is_saving else _DRAIN_SECONDS
            if waited > (_DRAIN_SECONDS if is_hurried() else patience):
                break
            for worker in self._pool.ready:
                if self._can_suspend(worker, suspended):
                    suspended.add(worker)
                    self._pool.suspend(worker, SUSPEND_SECONDS)
            self._collect(wait=0.05)
        if late := sum(bool(queue.tasks) for queue in saving):
            log.warning(
                f"{late} run(s) offered no checkpoint in time, and lose what they did since their last."
            )

    def _can_suspend(self, worker: Worker, already: set[Worker]) -> bool:
        return not worker.call and worker not in already and self._queues[worker].is_resumable

    def _keep_to_time_limits(self, limits: TimeLimits) -> None:
        """Suspend the runs whose jobs are ending, and see whether the driver's own time is up."""
        assert self._pool.slurm
        limits.driver_end = self._pool.slurm.driver_end
        limits.driver_has_notice = self._pool.slurm.driver_has_notice
        try:
            for worker, queue in self._queues.items():
                limits.check(worker, is_busy=bool(queue.tasks))
        except RunTooLong:
            self.drain(is_hurried=lambda: False)  # the other runs keep what they have done
            raise
        busy = [worker for worker, queue in self._queues.items() if queue.tasks]
        for worker in busy:
            if self._can_suspend(worker, set()) and limits.must_suspend(worker):
                self._pool.suspend(worker, SUSPEND_SECONDS)
        if all(map(limits.is_in_vain, busy)):
            backlog = self._feed.backlog
            next_is_too_late = bool(self._queues and backlog) and limits.outlasts_driver(backlog[0])
            self.out_of_time = bool(busy) or next_is_too_late or limits.driver_is_over

    def _size_backlog(self) -> None:
        """Have the feed keep enough runs in hand to fill every worker once more."""
        feed = self._feed
        capacity = sum(queue.capacity for queue in self._queues.values())
        feed.demand = max(1, min(_MAX_BACKLOG, capacity))
        if len(feed.backlog) < feed.demand and not feed.exhausted:
            feed.wake()
        # Runs have turned out longer than those before them; other drivers should have a share.
        while len(feed.backlog) > 3 * feed.demand:
            feed.surplus.append(feed.backlog.pop())

    def _runs_within_reach(self) -> int:
        """Return how many runs this driver holds, or may yet lease."""
        feed = self._feed
        held = len(feed.backlog) + sum(len(queue.tasks) for queue in self._queues.values())
        return held if feed.exhausted else max(held, feed.unfinished)

    def _top_up(self, worker: Worker, queue: _Queue) -> None:
        """Send the worker the runs that it has room for, or just ask for news of those it holds."""
        backlog = self._feed.backlog
        room = self._room(queue)
        if self._time_limits and backlog and room > 0:
            room = self._room_in_time(worker, queue, room, self._time_limits)
        tasks = [backlog.popleft() for _ in range(min(room, len(backlog)))]
        queue.tasks.update((task.run, task) for task in tasks)
        if queue.tasks:
            refill_at = min(queue.capacity, len(queue.tasks)) // 2
            self._pool.send(worker, tasks, self._feed.assets_of(tasks), refill_at)

    def _room(self, queue: _Queue) -> int:
        """Return how many more runs may join this queue. It may be negative."""
        if self._feed.congested:
            return 0
        backlog = self._feed.backlog
        room = queue.capacity - len(queue.tasks)
        if self._feed.exhausted:  # share out the last runs evenly
            room = min(room, math.ceil(len(backlog) / len(self._queues)))
        if self._suspects:
            next_runs = [backlog[i].run for i in range(min(room, len(backlog)))]
            limits = [self._suspects.get(run, _MAX_QUEUE) for run in [*queue.tasks, *next_runs]]
            room = min(room, min(limits, default=0) - len(queue.tasks))
        return room

    def _room_in_time(self, worker: Worker, queue: _Queue, room: int, limits: TimeLimits) -> int:
        """Return how many of the next runs the worker has time for, and park it if it is spent."""
        backlog = self._feed.backlog
        count = limits.admit(worker, islice(backlog.copy(), room))  # the feed's thread may append
        if not count and not queue.tasks and not limits.outlasts_driver(backlog[0]):
            self._pool.park(worker)
            limits.record_too_short(worker)
        return count

    def _collect(self, wait: float) -> None:
        for worker, news in self._pool.collect(wait):
            if isinstance(news, Environment):
                self._record_environment(news)
                if self._time_limits:
                    self._time_limits.record_ready(worker)
            elif isinstance(news, Lost):
                self._handle_loss(self._queues.pop(worker, _Queue()), news)
            else:
                self._check_problems_agree(worker, news)
                if self._time_limits:
                    self._time_limits.record_reply(worker, news)
                self._handle_reply(self._queues[worker], news)

    def _record_environment(self, theirs: Environment) -> None:
        """Store a worker's machine and versions when they are first seen, and compare with ours."""
        if theirs.key in self._environments:
            return
        self._environments.add(theirs.key)
        self._feed.environments.append(theirs)
        for package, here, there in version_differences(theirs):
            if package != "solver-runner":  # the pool has checked that, and allows no difference
                self._warn_once(
                    f"{theirs.host} has {package} {there}, but the driver has {here}; "
                    "results may differ between them."
                )

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings and len(self._warnings) < _MAX_WARNINGS:
            self._warnings.add(message)
            log.warning("%s", message)

    def _check_problems_agree(self, worker: Worker, reply: Reply) -> None:
        """Stop the sweep if this worker has built a problem differently from an earlier one.

        Only like machines are compared, as others may differ in a number's last digits.
        """
        assert worker.environment
        machine = (worker.environment.cpu, worker.environment.versions)
        for problem, digest in reply.built:
            first_digest = self._problem_digests.setdefault((problem, machine), digest)
            if digest != first_digest:
                raise SweepError(
                    "a problem came out differently in two worker processes, so the sweep was "
                    "stopped. Build it from its parameters, files and a fixed seed alone: not from "
                    "the time, the host or a process id."
                )

    def _handle_reply(self, queue: _Queue, reply: Reply) -> None:
        self._faults_in_a_row = 0
        self._feed.live.extend(reply.live)
        for message in sorted(reply.warnings):
            self._warn_once(message)
        for environment in reply.environments:
            self._record_environment(environment)
        queue.is_resumable = reply.is_resumable
        for checkpoint in reply.checkpoints.values():
            self._keep_checkpoint(queue, checkpoint)
        for pickled in reply.outcomes:
            outcome = Outcome._make(pickle.loads(pickled))
            task = queue.tasks.pop(outcome.run)
            if self._time_limits:
                self._time_limits.record(task, outcome)
            self._finish(outcome)
        for run in reversed(reply.returned):  # they were suspended, or waited behind a long run
            task = queue.tasks.pop(run)
            if task.checkpoint:
                self._feed.live.append(LiveTrace(run, first_step=0, points=None))
            self._feed.backlog.appendleft(task)
        for crash in reply.crashes:
            self._retry(queue.tasks.pop(crash.run), self._crashes, CRASH_ATTEMPTS, crash)
        if reply.seconds_per_run is not None:
            queue.capacity = _next_capacity(queue.capacity, reply.seconds_per_run)
        self._feed.wake()

    def _keep_checkpoint(self, queue: _Queue, checkpoint: Checkpoint) -> None:
        """Store it, and have the run go on from there if it is tried again."""
        task = queue.tasks[checkpoint.run]
        # A long run may meet any number of faults, as long as it gets further between them.
        if is_further(checkpoint, task):
            del self._crashes[task.run], self._losses[task.run]
        queue.tasks[task.run] = task._replace(checkpoint=checkpoint)
        self._feed.put_checkpoint(checkpoint)

    def _handle_loss(self, queue: _Queue, lost: Lost) -> None:
        if lost.faulty:
            self._faults_in_a_row += 1
        if queue.tasks:
            log.warning("A worker was lost; its runs will be retried. %s", lost.why)
        if self._faults_in_a_row >= _MAX_FAULTS_IN_A_ROW:
            raise SweepError(f"workers keep failing: {lost.why}")
        tasks = list(queue.tasks.values())
        if len(tasks) > _MAX_TRIED_SINGLY:  # that would be slow for many tiny runs, so halve first
            self._feed.backlog.extendleft(reversed(tasks))
            self._suspects.update(dict.fromkeys(queue.tasks, len(tasks) // 2))
            return
        cause = "the worker or its node was lost"
        for task in reversed(tasks):
            self._suspects[task.run] = 1
            failure = failed(Outcome(task.run, "failed"), cause, f"{cause}: {lost.why}")
            self._retry(task, self._losses, LOSS_ATTEMPTS, failure)

    def _retry(self, task: Task, attempts: Counter[int], limit: int, failure: Outcome) -> None:
        """Put the run first in the backlog, or store its `failure` once it has had its attempts."""
        attempts[task.run] += 1
        if attempts[task.run] >= limit:
            error = f"{failure.error}\nGave up after {limit} attempts."
            self._finish(failure._replace(error=error))
            return
        self._feed.live.append(LiveTrace(task.run, first_step=0, points=None))
        self._feed.backlog.appendleft(task)

    def _finish(self, outcome: Outcome) -> None:
        self._feed.put(outcome)
        self._suspects.pop(outcome.run, None)
        if outcome.status != "done":
            self._on_failure(outcome)


def _next_capacity(capacity: int, seconds_per_run: float) -> int:
    """Return how many runs a worker should hold, now that its last ones took so long each."""
    if seconds_per_run >= LONG_RUN_SECONDS:
        return 1  # the round trip to the driver is nothing beside such a run
    fitting = int(_QUEUE_SECONDS / max(seconds_per_run, 1e-6))
    # One more in hand hides the round trip.
    return min(fitting + 1, _MAX_QUEUE_GROWTH * capacity, _MAX_QUEUE)
