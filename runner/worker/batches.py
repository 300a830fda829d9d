"""The steps that work through a batch of jobs: making runs, or scoring their claims.

Users' code runs in a fork of a process that has loaded it. The fork takes a further job only while
that pays and nothing in it has changed; otherwise the supervisor makes a new fork.
"""

import logging
import os
import pickle
import threading
import time
from functools import cache
from typing import Any

import numpy as np

from algorithms.system import usage
from algorithms.system.seeding import seed_globals, seed_numba
from runner.identity.limits import decode_limits
from runner.protocol import Batch, BatchEnd, Claim, Event, JobEnding, failed, output_tail
from runner.worker.built_in import BuiltInRuns
from runner.worker.checkpoints import CheckpointPolicy
from runner.worker.execute import Executor
from runner.worker.forks import flush_files
from runner.worker.load import Worker
from runner.worker.scoring import Noise, verified
from storage.records import Checkpoint, Outcome, Task

log = logging.getLogger("runner")

_QUICK_SECONDS = 0.02
"""Jobs this short may share a fork."""
_SLOW_START_SECONDS = 0.05
_SLOW_START_SHARE = 0.02
"""Longer jobs do only if a new process would cost those seconds, and this share of the job."""
_CHANGED = " has changed since the sweep was planned. Sweep again, to run on it as it is now."


Result = tuple[int, bytes]
"""How a job ended, as a JobEnding, and the bytes that go with that."""


def solve(worker: Worker, batch: Batch) -> BatchEnd:
    """Make the batch's runs, and send each one's claim as soon as it has ended."""
    fork = _fork(worker)
    for job in batch.jobs:
        result = fork.do(job, batch)
        reusable = fork.is_reusable(batch)
        if not _send(worker, [result], batch, reusable and job is not batch.jobs[-1]):
            break
    return fork.batch_end(batch, reusable)


def score(worker: Worker, batch: Batch) -> BatchEnd:
    """Score the batch's claims. If that changes anything, only the first outcome is sent."""
    fork = _fork(worker)
    results = []
    for job in batch.jobs:
        results.append(fork.do(job, batch))
        if fork.seconds > _QUICK_SECONDS or time.monotonic() > batch.until:
            break
    reusable = fork.is_reusable(batch)
    _send(worker, results if reusable else results[:1], batch, False)
    return fork.batch_end(batch, reusable)


def solve_built_in(worker: Worker, batch: Batch) -> BatchEnd:
    """Make and score runs in which no code of the user's takes part."""
    runs = _built_in_runs(worker)
    policy = CheckpointPolicy(batch.checkpoint_seconds, worker.reporter.send_checkpoint)
    for job in batch.jobs:
        task, _, pickled_claim = job
        claim = Claim.loads(pickled_claim) if pickled_claim else None
        outcome = runs.outcome(Task._make(task), batch.environment, claim, policy)
        outcome = _with_output(worker, outcome)
        if not _send(worker, [_final(outcome)], batch, job is not batch.jobs[-1]):
            break
    return BatchEnd(True, 0.0, [])


def _send(worker: Worker, results: list[Result], batch: Batch, may_go_on: bool) -> bool:
    """Send the results of jobs that have ended, and return whether to begin the next job."""
    now = time.monotonic()
    goes_on = may_go_on and now < batch.until
    worker.reporter.answer(Event.ENDED, (results, now, goes_on, worker.printed))
    return goes_on


def _final(outcome: Outcome, ending: JobEnding = JobEnding.OUTCOME) -> Result:
    return int(ending), pickle.dumps(tuple(outcome))


def _with_output(worker: Worker, outcome: Outcome) -> Outcome:
    """Add what has been printed since the last run ended."""
    flush_files()
    output, worker.printed = output_tail(1, worker.printed)
    return outcome._replace(output=output) if output else outcome


@cache
def _built_in_runs(worker: Worker) -> BuiltInRuns:
    return BuiltInRuns(worker.reporter.fetch, worker.alarm, worker.reporter.observe)


class _Fork:
    """This process as a fork: it does jobs, and knows what it was like before the first."""

    def __init__(self, worker: Worker) -> None:
        assert worker.state and worker.imports
        self.seconds = 0.0
        """How long the last job took, compiling and loading aside."""
        self._worker = worker
        self._state = worker.state
        self._imports = worker.imports
        self._executor = Executor(worker.alarm, worker.reporter.observe)
        self._draws = worker.definitions[0].get("noisy", 0)
        seeded = [generator for generator, _ in self._state.seeded]
        self._all_generators = self._state.unseeded + seeded
        # These are seeded for each run. A noisy problem must not repeat its noise from run to run.
        self._generators = self._all_generators if self._draws else self._state.unseeded
        self._untimed_seconds = 0.0
        self._folder = 0
        self._processes = usage.children(), usage.ended_children_peak_bytes()
        self._threads = threading.active_count() + 1  # with the reporter's

    def do(self, job: tuple[tuple[Any, ...], int, bytes | None], batch: Batch) -> Result:
        """Score the job's claim if it has one, and otherwise make its run."""
        worker = self._worker
        fields, folder, claim = job
        task = Task._make(fields)
        if folder != self._folder:
            os.chdir(worker.folders[folder])
            self._folder = folder
        began = time.perf_counter()
        result = self._score(task, claim) if claim else self._solve(task, batch)
        self.seconds = time.perf_counter() - began - self._executor.untimed_seconds
        self._untimed_seconds = max(self._untimed_seconds, self._executor.untimed_seconds)
        worker.files.after_job()
        if not worker.files.changed:
            return result
        outcome = Outcome(task.run, "failed", batch.environment)
        outcome = failed(outcome, "a data file changed", worker.files.changed + _CHANGED)
        return _final(outcome, JobEnding.FILE_CHANGED)

    def batch_end(self, batch: Batch, reusable: bool) -> BatchEnd:
        """Return what the supervisor must know of this process once the batch has ended."""
        return BatchEnd(
            reusable, batch.start_seconds + self._untimed_seconds, self._imports.libraries
        )

    def _solve(self, task: Task, batch: Batch) -> Result:
        worker, executor = self._worker, self._executor
        self._seed(task.seed)
        policy = CheckpointPolicy(
            batch.checkpoint_seconds, self._send_checkpoint, self._all_generators
        )
        outcome, best, original, trace = executor.execute(
            task, batch.environment, worker.problem, worker.solver, bool(self._draws), policy
        )
        claim = Claim(_with_output(worker, outcome), best, original, trace)
        has_next_folder = self._folder + 1 < len(worker.folders)
        if isinstance(executor.error, FileNotFoundError) and has_next_folder:
            return int(JobEnding.FILE_MISSING), b""
        if claim.best is None:  # there is nothing to score
            return _final(verified(claim, worker.problem))
        return int(JobEnding.CLAIM), claim.dumps()

    def _send_checkpoint(self, checkpoint: Checkpoint | None, is_last: bool) -> None:
        """Send it, unless the run has read a data file that has changed, and so will not count."""
        self._worker.files.check_declared()
        sound = None if self._worker.files.changed else checkpoint
        self._worker.reporter.send_checkpoint(sound, is_last)

    def _score(self, task: Task, claim: bytes) -> Result:
        target = decode_limits(task.budget).budget.target
        noise = Noise(self._draws, task.seed, self._seed, target) if self._draws else None
        return _final(verified(Claim.loads(claim), self._worker.problem, noise))

    def _seed(self, seed: int) -> None:
        """Seed every generator that the user's code may draw from, other than the run's own."""
        seed_globals(seed)
        seed_numba(seed)
        self._imports.seed = seed
        for number, generator in enumerate(self._generators, 1):
            sequence = np.random.SeedSequence([seed, number])
            if isinstance(generator, np.random.BitGenerator):
                generator.state = type(generator)(sequence).state
            else:
                generator.seed(int(sequence.generate_state(1)[0]))

    def is_reusable(self, batch: Batch) -> bool:
        """Whether another job here would pay, and would find nothing changed."""
        state, seconds = self._state, self.seconds
        restart = batch.start_seconds + self._untimed_seconds
        if not self._draws and state.drawn():
            log.warning(
                "Your code draws from a random generator that it made outside the run. Every run "
                "starts that generator afresh, so all seeds get the same numbers from it. "
                "Use run.rng for numbers that differ from seed to seed."
            )
            return False
        saving = restart - state.seconds
        is_slow = saving > _SLOW_START_SECONDS + _SLOW_START_SHARE * seconds
        if saving <= 0 or not (seconds < _QUICK_SECONDS or is_slow):
            return False
        if state.hidden:
            log.warning(
                "Your code keeps a %s, and we cannot see whether a run changes it. So each run gets "
                "a new process, which slows very short runs.",
                " and a ".join(sorted(state.hidden)),
            )
            return False
        return (
            restart > batch.allowance
            and not self._worker.files.changed
            and threading.active_count() <= self._threads
            and (usage.children(), usage.ended_children_peak_bytes()) == self._processes
            and state.unchanged()
        )


_fork = cache(_Fork)
"""Gives this process's one _Fork, which is made at its first batch."""
