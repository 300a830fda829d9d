"""What a fork does: make runs, or score them, for as long as that leaves it as it was."""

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
from runner.protocol import Batch, Claim, Ending, Event, Leaving, failed, output_tail
from runner.worker.built_in import BuiltInRuns
from runner.worker.execute import Executor
from runner.worker.forks import flush_files
from runner.worker.load import Worker
from runner.worker.process.memory import ended_children
from runner.worker.scoring import Noise, verified
from storage.records import Outcome, Task

log = logging.getLogger("runner")

_QUICK_SECONDS = 0.02
"""Jobs this short may share a fork. Longer ones do only if a new process is slow to start:"""
_SLOW_START_SECONDS, _SLOW_START_SHARE = 0.05, 0.02
_CHANGED = " has changed since the sweep was planned. Sweep again, to run on it as it is now."


Result = tuple[int, bytes]
"""A job's Ending, and that one's bytes."""


def solve(worker: Worker, batch: Batch) -> Leaving:
    """Make the batch's runs, and send each one's claim as soon as it has ended."""
    fork = _fork(worker)
    for job in batch.jobs:
        result = fork.do(job, batch)
        reusable = fork.is_reusable(batch)
        if not _send(worker, [result], batch, reusable and job is not batch.jobs[-1]):
            break
    return fork.leaving(batch, reusable)


def score(worker: Worker, batch: Batch) -> Leaving:
    """Score the batch's claims. If that changes anything, only the first outcome is sent."""
    fork, results = _fork(worker), []
    for job in batch.jobs:
        results.append(fork.do(job, batch))
        if fork.seconds > _QUICK_SECONDS or time.monotonic() > batch.until:
            break
    reusable = fork.is_reusable(batch)
    _send(worker, results if reusable else results[:1], batch, False)
    return fork.leaving(batch, reusable)


def solve_built_in(worker: Worker, batch: Batch) -> Leaving:
    """Make and score runs in which no code of the user's takes part."""
    runs = _built_in_runs(worker)
    for job in batch.jobs:
        task, claim = Task._make(job[0]), Claim.loads(job[2]) if job[2] else None
        outcome = _with_output(worker, runs.outcome(task, batch.environment, claim))
        if not _send(worker, [_final(outcome)], batch, job is not batch.jobs[-1]):
            break
    return Leaving(True, 0.0, [])


def _send(worker: Worker, results: list[Result], batch: Batch, may_go_on: bool) -> bool:
    """Returns whether to begin the next job."""
    now = time.monotonic()
    goes_on = may_go_on and now < batch.until
    worker.reporter.answer(Event.ENDED, (results, now, goes_on, worker.printed))
    return goes_on


def _final(outcome: Outcome, ending: Ending = Ending.OUTCOME) -> Result:
    return int(ending), pickle.dumps(tuple(outcome))


def _with_output(worker: Worker, outcome: Outcome) -> Outcome:
    flush_files()
    output, worker.printed = output_tail(1, worker.printed)
    return outcome._replace(output=output) if output else outcome


@cache
def _built_in_runs(worker: Worker) -> BuiltInRuns:
    return BuiltInRuns(worker.reporter.fetch, worker.alarm, worker.reporter.observe)


class _Fork:
    def __init__(self, worker: Worker) -> None:
        assert worker.state and worker.imports
        self.seconds = 0.0
        """How long the last job took, compiling and loading aside."""
        self._worker, self._state, self._imports = worker, worker.state, worker.imports
        self._executor = Executor(worker.alarm, worker.reporter.observe)
        self._draws = worker.definitions[0].get("noisy", 0)
        # A noisy problem's own generators are seeded for each run, wherever it keeps them.
        self._generators = self._state.unseeded + [g for g, _ in self._state.seeded if self._draws]
        self._untimed_seconds, self._folder = 0.0, 0
        self._processes = usage.children(), ended_children()
        self._threads = threading.active_count() + 1  # with the reporter's

    def do(self, job: tuple[tuple[Any, ...], int, bytes | None], batch: Batch) -> Result:
        worker, task, folder, claim = self._worker, Task._make(job[0]), job[1], job[2]
        if folder != self._folder:
            os.chdir(worker.folders[folder])
        self._folder, began = folder, time.perf_counter()
        result = self._score(task, claim) if claim else self._solve(task, batch.environment)
        self.seconds = time.perf_counter() - began - self._executor.untimed_seconds
        self._untimed_seconds = max(self._untimed_seconds, self._executor.untimed_seconds)
        worker.files.after_job()
        if not worker.files.changed:
            return result
        blank, error = (
            Outcome(task.run, "failed", batch.environment),
            worker.files.changed + _CHANGED,
        )
        return _final(failed(blank, "a data file changed", error), Ending.FILE_CHANGED)

    def leaving(self, batch: Batch, reusable: bool) -> Leaving:
        return Leaving(
            reusable, batch.start_seconds + self._untimed_seconds, self._imports.libraries
        )

    def _solve(self, task: Task, environment: str) -> Result:
        worker, executor = self._worker, self._executor
        self._seed(task.seed)
        outcome, best, original, trace = executor.execute(
            task, environment, worker.problem, worker.solver, bool(self._draws)
        )
        claim = Claim(_with_output(worker, outcome), best, original, trace)
        if isinstance(executor.error, FileNotFoundError) and worker.folders[self._folder + 1 :]:
            return int(Ending.FILE_MISSING), b""
        if claim.best is None:  # there is nothing to score
            return _final(verified(claim, worker.problem))
        return int(Ending.CLAIM), claim.dumps()

    def _score(self, task: Task, claim: bytes) -> Result:
        target = decode_limits(task.budget).budget.target
        noise = Noise(self._draws, task.seed, self._seed, target) if self._draws else None
        return _final(verified(Claim.loads(claim), self._worker.problem, noise))

    def _seed(self, seed: int) -> None:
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
            and (usage.children(), ended_children()) == self._processes
            and state.unchanged()
        )


_fork = cache(_Fork)
