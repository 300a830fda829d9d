"""Takes runs to their outcomes: each is made in one fork of a base process, and scored in another.

No user code runs here, so this outlives any solver and can tell which run hung or crashed.
"""

import json
import math
import pickle
import select
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

from runner.build import is_built_in
from runner.identity.definitions import Fetch
from runner.identity.limits import decode_limits
from runner.protocol import Claim, Ending, Step, failed, timed_out
from runner.supervisor.bases import Base, Bases, Start
from runner.supervisor.lane import Found, Job, Lane
from runner.supervisor.process import Crashed, StepFailed
from storage.records import Environment, LiveTrace, Outcome, Task

Describe = Callable[[tuple[str, ...]], Environment]
"""Gives the machine, and the versions there of these distributions."""

LONG_RUN_SECONDS = 0.5
"""Past this a run is shown live, and the runs queued behind it go back to the driver."""
_FREE_SECONDS = 0.25
"""So much time goes on new processes for some code, before any of them takes a second job."""


@dataclass
class Reply:
    """What has happened since the driver last heard."""

    outcomes: list[bytes] = field(default_factory=list)
    """Pickled as the worker sent them: only the driver needs to look inside."""
    crashes: list[Outcome] = field(default_factory=list)
    """What to store for each run that ended its worker, should the driver not try it again."""
    returned: list[int] = field(default_factory=list)
    live: list[LiveTrace] = field(default_factory=list)
    notices: set[str] = field(default_factory=set)
    environments: set[Environment] = field(default_factory=set)
    built: set[tuple[str, str]] = field(default_factory=set)
    """Problems' keys, each with a digest of what this worker made of it."""
    seconds_per_run: float | None = None


class Schedule:
    """Put jobs into `waiting`, call `begin` and `listen` in turn, and read the `reply`."""

    def __init__(
        self, start: Start, fetch: Fetch, environment: Describe, isolate: bool = False
    ) -> None:
        """`fetch` gives definitions by key. With `isolate`, no process of users' code is reused."""
        self.waiting: deque[Job] = deque()
        self.reply = Reply()
        self._describe = cache(environment)
        self._start, self._isolate, self._is_stale = start, isolate, False
        self._definition = cache(lambda key: json.loads(fetch(key)))
        self._is_built_in = cache(lambda keys: all(is_built_in(self._definition(k)) for k in keys))
        self._bases = Bases(start)
        self._lanes = [Lane(step) for step in (Step.SOLVE_BUILT_IN, Step.SOLVE, Step.SCORE)]
        self._built_in, self._solving, self._scoring = self._lanes
        self._claims: deque[Job] = deque()
        self._keys: tuple[str, ...] = ()
        self._pair: tuple[Base, ...] = ()
        """The bases of the problem and solver with those keys: of their code, and of the problem."""

    @property
    def unfinished(self) -> int:
        """How many of its runs have no outcome yet."""
        return len(self.waiting) + len(self._claims) + sum(len(lane.jobs) for lane in self._lanes)

    @property
    def running(self) -> Lane | None:
        """The lane in which a solver is at work."""
        return next((lane for lane in (self._built_in, self._solving) if lane.busy), None)

    @property
    def is_streaming(self) -> bool:
        """Whether a process has many jobs before it, which it needs no answer to."""
        return any(len(lane.jobs) > 20 for lane in self._lanes)

    def begin(self, may_load: bool = True) -> None:
        """Start the next batch, if it is time. Without `may_load`, only if that takes no time."""
        running = self.running
        if self._scoring.busy:
            return
        # Scoring would take CPU time from a run, so it waits unless that run is a long one.
        if self._claims and (not running or running.age > LONG_RUN_SECONDS):
            self._begin(self._scoring, self._claims, may_load)
        elif self.waiting and not running:
            is_ours = self._is_built_in(self.waiting[0].task[1:3])
            self._begin(self._built_in if is_ours else self._solving, self.waiting, may_load)

    def listen(self, wait: float) -> None:
        """Wait so long for news, and take in all that there is."""
        busy, poll = [lane for lane in self._lanes if lane.busy], select.poll()
        for lane in busy:
            if lane.process and not lane.process.closed:
                poll.register(lane.process.channel.socket, select.POLLIN)
        poll.poll(1000 * wait if busy else 0)
        for lane in busy:
            self._hear(lane)

    def close(self) -> None:
        """End all its processes."""
        for lane in self._lanes:
            with suppress(StepFailed, Crashed):
                if lane.process and lane.busy and not lane.jobs:  # it is about to be idle
                    lane.process.answer(seconds=1)
            lane.close()
        self._bases.close()

    def _begin(self, lane: Lane, queue: deque[Job], may_load: bool) -> None:
        first, keys = queue[0], queue[0].task[1:3]
        if lane is self._solving and self._is_stale:  # new bases will take the store's copies
            self._keys, self._is_stale = (), False
            self._bases.close()
        if lane is not self._built_in and keys != self._keys:
            self._solving.close()
            self._scoring.close()
            self._keys, self._pair = keys, self._bases.of(*map(self._definition, keys))
        if not (lane.process and lane.process.is_ready):
            lane.close()
            if not may_load and (lane is self._built_in or not self._pair[1].is_ready):
                return
            try:
                self._start_process(lane, first)
            except (StepFailed, Crashed) as error:
                self._blame(queue.popleft(), error, Found(), 0.0)
                return
        jobs: list[Job] = []
        while queue and len(jobs) < lane.size and queue[0].task[1:3] == keys:
            jobs.append(queue.popleft())
        allowance = _FREE_SECONDS - self._pair[0].spent if self._pair else 0.0
        lane.begin(jobs, math.inf if self._isolate else allowance, self._environment(first.task))

    def _start_process(self, lane: Lane, job: Job) -> None:
        if lane is self._built_in:
            lane.process = self._start(job.setup_seconds)
            return
        lane.process = self._pair[1].fork(job.setup_seconds)
        if digests := self._pair[1].result:
            self.reply.built.add((job.task.problem, str(digests)))

    def _hear(self, lane: Lane) -> None:
        queue, ended = self._claims if lane is self._scoring else self.waiting, []
        try:
            for result in lane.results():
                ended.append(result)  # one by one, as those before an error count
        except (StepFailed, Crashed) as error:
            job, found, age = lane.jobs[0] if lane.jobs else None, lane.found or Found(), lane.age
            queue.extendleft(reversed(lane.take_back()))
            lane.jobs.clear()
            lane.close()
            if job:
                self._blame(job, error, found, age)
        queue.extendleft(reversed(lane.unbegun))
        leaving, lane.leaving, lane.unbegun = lane.leaving, None, []
        if leaving and not leaving.reusable:
            lane.close()
            self._pair[0].spent += leaving.restart_seconds
            for base in self._pair:
                base.preload(leaving.libraries)
        for job, ending, content in ended:
            self._go_on(job, ending, content)

    def _go_on(self, job: Job, ending: int, content: bytes) -> None:
        if ending == Ending.CLAIM:
            job.claim = content
            self._claims.append(job)
        elif ending == Ending.FILE_MISSING:
            self.waiting.appendleft(Job(job.task, job.folder + 1, reloaded=job.reloaded))
        elif ending == Ending.FILE_CHANGED and not job.reloaded:
            self.waiting.appendleft(Job(job.task, job.folder, reloaded=True))
            self._is_stale = True
        else:
            self.reply.outcomes.append(content)

    def _blame(self, job: Job, error: StepFailed | Crashed, found: Found, seconds: float) -> None:
        """Settle the job that was under way when a step failed or its process ended."""
        outcome = Outcome(job.task.run, "failed", self._environment(job.task))
        if isinstance(error, StepFailed):
            self._finish(failed(job.fallback or outcome, error.failure.cause, error.failure.error))
            return
        outcome = outcome._replace(evaluations=found.evaluations, seconds=seconds)
        outcome = outcome._replace(output=error.output)
        if job.fallback:
            self._finish(job.fallback)
        elif error.cause:
            self.reply.crashes.append(failed(outcome, error.cause, str(error)))
        else:
            timeout = decode_limits(job.task.budget).timeout
            self._salvage(job, timed_out(outcome._replace(seconds=timeout), timeout), found)

    def _salvage(self, job: Job, outcome: Outcome, found: Found) -> None:
        """Have the last solution that a killed run sent scored, if it sent one."""
        if not found.best:
            self._finish(outcome)
            return
        claim = Claim(outcome, found.best, found.original, found.trace.points()).dumps()
        queue = self.waiting if self._is_built_in(job.task[1:3]) else self._claims
        queue.appendleft(Job(job.task, job.folder, claim, job.reloaded, outcome))

    def _environment(self, task: Task) -> str:
        packages = {name for key in task[1:3] for name in self._definition(key).get("packages", ())}
        self.reply.environments.add(found := self._describe(tuple(sorted(packages))))
        return found.key

    def _finish(self, outcome: Outcome) -> None:
        self.reply.outcomes.append(pickle.dumps(tuple(outcome)))
