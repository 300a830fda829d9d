"""Takes runs to their outcomes, by sending them to worker processes in batches.

A run with code of the user's is made in one fork of a base process (see bases.py), which sends a
claim. The claim is then scored in another fork, where no solver has run. Built-in runs are made and
scored in one lasting process. So there are three batch runners: for built-ins, solving and scoring.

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
from runner.protocol import Claim, JobEnding, Step, failed, timed_out
from runner.supervisor.bases import Base, Bases, Start
from runner.supervisor.batch_runner import BatchRunner, Job, PartialResult
from runner.supervisor.process import Crashed, StepFailed
from storage.records import Checkpoint, Environment, LiveTrace, Outcome, Task

Describe = Callable[[tuple[str, ...]], Environment]
"""Gives the machine, and the versions there of these distributions."""

LONG_RUN_SECONDS = 0.5
"""Past this a run is shown live, and the runs queued behind it go back to the driver."""
_MANY_JOBS = 20
_FREE_SECONDS = 0.25
"""So much time goes on new processes for some code, before any of them makes a second run."""


@dataclass
class Reply:
    """What has happened since the driver last heard."""

    outcomes: list[bytes] = field(default_factory=list)
    """Pickled as the worker sent them: only the driver needs to look inside."""
    crashes: list[Outcome] = field(default_factory=list)
    """What to store for each run that ended its worker, should the driver not try it again."""
    returned: list[int] = field(default_factory=list)
    """The runs that were not begun or were suspended, for the driver to give out again."""
    checkpoints: dict[int, Checkpoint] = field(default_factory=dict)
    """The newest of each run that has taken any."""
    is_resumable: bool = False
    """Whether the run under way offers checkpoints, so that it is worth suspending."""
    live: list[LiveTrace] = field(default_factory=list)
    """The new points of a long run's trace."""
    warnings: set[str] = field(default_factory=set)
    environments: set[Environment] = field(default_factory=set)
    built: set[tuple[str, str]] = field(default_factory=set)
    """Problems' keys, each with a digest of what this worker made of it."""
    seconds_per_run: float | None = None


class Schedule:
    """Decides which batch goes to which process next, and settles the jobs that end.

    Put jobs into `waiting`, call `begin` and `listen` in turn, and read the `reply`.

    Args:
        start: Gives a process that has loaded nothing.
        fetch: Gives a definition from its key.
        environment: Describes the machine.
        isolate: Whether every run with users' code is to have a new process.
        checkpoint_seconds: How often a run takes a checkpoint.
    """

    _code_base: Base
    _problem_base: Base

    def __init__(
        self,
        start: Start,
        fetch: Fetch,
        environment: Describe,
        isolate: bool = False,
        checkpoint_seconds: float = math.inf,
    ) -> None:
        self.waiting: deque[Job] = deque()
        self.reply = Reply()
        self._start = start
        self._isolate = isolate
        self._describe = cache(environment)
        self._definition = cache(lambda key: json.loads(fetch(key)))
        self._is_built_in = cache(lambda keys: all(is_built_in(self._definition(k)) for k in keys))
        self._built_in = BatchRunner(Step.SOLVE_BUILT_IN, checkpoint_seconds)
        self._solving = BatchRunner(Step.SOLVE, checkpoint_seconds)
        self._scoring = BatchRunner(Step.SCORE, checkpoint_seconds)
        self._runners = self._built_in, self._solving, self._scoring
        self._claims: deque[Job] = deque()
        """The jobs that wait to be scored."""
        self._bases = Bases(start)
        self._bases_are_stale = False
        self._keys: tuple[str, ...] = ()
        """The problem and solver that `_code_base` and `_problem_base` have been chosen for."""

    @property
    def unfinished(self) -> int:
        """How many of its runs have no outcome yet."""
        return (
            len(self.waiting)
            + len(self._claims)
            + sum(len(runner.jobs) for runner in self._runners)
        )

    @property
    def running(self) -> BatchRunner | None:
        """The batch runner in which a solver is at work, if there is one."""
        return next((runner for runner in (self._built_in, self._solving) if runner.busy), None)

    @property
    def is_streaming(self) -> bool:
        """Whether a process has many jobs before it, which it needs no answer to."""
        return any(len(runner.jobs) > _MANY_JOBS for runner in self._runners)

    def begin(self, may_load: bool = True) -> None:
        """Start the next batch, if it is time. Without `may_load`, only if that takes no time."""
        running = self.running
        if self._scoring.busy:
            return
        # Scoring would take CPU time from a run, so it waits unless that run is a long one.
        if self._claims and (not running or running.age > LONG_RUN_SECONDS):
            self._begin(self._scoring, self._claims, may_load)
        elif self.waiting and not running:
            is_ours = self._is_built_in(_keys(self.waiting[0].task))
            self._begin(self._built_in if is_ours else self._solving, self.waiting, may_load)

    def listen(self, wait: float) -> None:
        """Wait up to `wait` seconds for events from the processes, and act on all that have come."""
        busy = [runner for runner in self._runners if runner.busy]
        poll = select.poll()
        for runner in busy:
            if runner.process and not runner.process.closed:
                poll.register(runner.process.channel.socket, select.POLLIN)
        poll.poll(1000 * wait if busy else 0)
        for runner in busy:
            self._read_events(runner)

    def close(self) -> None:
        """End all its processes."""
        for runner in self._runners:
            with suppress(StepFailed, Crashed):
                if runner.process and runner.busy and not runner.jobs:  # it is about to be idle
                    runner.process.answer(seconds=1)
            runner.close()
        self._bases.close()

    def _begin(self, runner: BatchRunner, queue: deque[Job], may_load: bool) -> None:
        """Send the runner the jobs at the front of the queue that share a problem and solver."""
        first = queue[0]
        keys = _keys(first.task)
        if runner is not self._built_in:
            self._choose_bases(keys, is_solving=runner is self._solving)
        if not (runner.process and runner.process.is_ready):
            runner.close()
            if not may_load and (runner is self._built_in or not self._problem_base.is_ready):
                return
            try:
                self._start_process(runner, first)
            except (StepFailed, Crashed) as error:
                self._settle_failure(queue.popleft(), error, PartialResult(), 0.0)
                return
        jobs: list[Job] = []
        while queue and len(jobs) < runner.size and _keys(queue[0].task) == keys:
            jobs.append(queue.popleft())
        runner.begin(jobs, self._allowance(runner), self._environment(first.task))

    def _choose_bases(self, keys: tuple[str, str], is_solving: bool) -> None:
        """Turn to the bases of this problem and solver, and end the forks of any others."""
        if (
            is_solving and self._bases_are_stale
        ):  # new ones will take the store's copies of the data
            self._bases.close()
            self._bases_are_stale = False
            self._keys = ()
        if keys != self._keys:
            self._solving.close()
            self._scoring.close()
            self._code_base, self._problem_base = self._bases.of(*map(self._definition, keys))
            self._keys = keys

    def _allowance(self, runner: BatchRunner) -> float:
        """Return the seconds that a new process must cost before the runner's may be used again."""
        if self._isolate:
            return math.inf
        return _FREE_SECONDS - self._code_base.spent if runner is self._solving else 0.0

    def _start_process(self, runner: BatchRunner, job: Job) -> None:
        if runner is self._built_in:
            runner.process = self._start(job.setup_seconds)
            return
        runner.process = self._problem_base.fork(job.setup_seconds)
        if digests := self._problem_base.result:
            self.reply.built.add((job.task.problem, str(digests)))

    def _read_events(self, runner: BatchRunner) -> None:
        """Act on the jobs that have ended, and put those that will not be begun back in the queue."""
        queue = self._claims if runner is self._scoring else self.waiting
        ended = []
        try:
            for result in runner.results():
                ended.append(result)  # one by one, as those before an error count
        except (StepFailed, Crashed) as error:
            partial, age = runner.partial or PartialResult(), runner.age
            queue.extendleft(reversed(runner.take_back()))
            runner.close()
            if runner.jobs:
                self._settle_failure(runner.jobs.pop(), error, partial, age)
        self._pass_on_checkpoint(runner, queue)
        queue.extendleft(reversed(runner.not_begun))
        runner.not_begun = []
        batch_end, runner.batch_end = runner.batch_end, None
        if batch_end and not batch_end.reusable:
            runner.close()
            self._code_base.spent += batch_end.restart_seconds
            self._code_base.preload(batch_end.libraries)
            self._problem_base.preload(batch_end.libraries)
        for job, ending, content in ended:
            self._settle(job, ending, content)

    def _pass_on_checkpoint(self, runner: BatchRunner, queue: deque[Job]) -> None:
        """Put any new checkpoint into the reply, and give back a run that has stopped at it."""
        if runner.checkpoint:
            self.reply.checkpoints[runner.checkpoint.run] = runner.checkpoint
            runner.checkpoint = None
        if runner.is_suspended:
            queue.extendleft(reversed(runner.take_back()))
            self.reply.returned.append(runner.jobs.pop().task.run)
            runner.close()

    def _settle(self, job: Job, ending: int, content: bytes) -> None:
        """Queue a job that has ended for scoring or for another try, or pass its outcome on."""
        if ending == JobEnding.CLAIM:
            job.claim = content
            if job.task.checkpoint:  # scoring has no use for it
                job.task = job.task._replace(checkpoint=None)
            self._claims.append(job)
        elif ending == JobEnding.FILE_MISSING:
            self.waiting.appendleft(Job(job.task, job.folder + 1, reloaded=job.reloaded))
        elif ending == JobEnding.FILE_CHANGED and not job.reloaded:
            self.waiting.appendleft(Job(job.task, job.folder, reloaded=True))
            self._bases_are_stale = True
        else:
            self.reply.outcomes.append(content)

    def _settle_failure(
        self, job: Job, error: StepFailed | Crashed, partial: PartialResult, seconds: float
    ) -> None:
        """Settle the job that was under way when a step failed or its process ended."""
        outcome = Outcome(job.task.run, "failed", self._environment(job.task))
        if isinstance(error, StepFailed):
            self._finish(failed(job.fallback or outcome, error.failure.cause, error.failure.error))
            return
        outcome = outcome._replace(
            evaluations=partial.evaluations, seconds=seconds, output=error.output
        )
        if job.fallback:
            self._finish(job.fallback)
        elif error.cause:
            self.reply.crashes.append(failed(outcome, error.cause, str(error)))
        else:
            timeout = decode_limits(job.task.budget).timeout
            outcome = timed_out(outcome._replace(seconds=timeout), timeout)
            self._score_last_solution(job, outcome, partial)

    def _score_last_solution(self, job: Job, outcome: Outcome, partial: PartialResult) -> None:
        """Queue the last solution that a killed run sent for scoring, if it sent one."""
        if not partial.best:
            self._finish(outcome)
            return
        claim = Claim(outcome, partial.best, partial.original, partial.trace.points()).dumps()
        queue = self.waiting if self._is_built_in(_keys(job.task)) else self._claims
        queue.appendleft(Job(job.task, job.folder, claim, job.reloaded, fallback=outcome))

    def _environment(self, task: Task) -> str:
        """Return the key of the machine with the task's packages, and add that to the reply."""
        packages = set()
        for key in _keys(task):
            packages.update(self._definition(key).get("packages", ()))
        environment = self._describe(tuple(sorted(packages)))
        self.reply.environments.add(environment)
        return environment.key

    def _finish(self, outcome: Outcome) -> None:
        self.reply.outcomes.append(pickle.dumps(tuple(outcome)))


def _keys(task: Task) -> tuple[str, str]:
    return task.problem, task.solver
