"""What a fork does: make runs, or score them, for as long as that leaves it as it was."""

import logging
import os
import pickle
import threading
import time
from functools import cache

import numpy as np

from algorithms.core import usage
from algorithms.core.seeding import seed_globals, seed_numba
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
_CHANGED = "{} has changed since the sweep was planned. Sweep again, to run on it as it is now."


def work(worker: Worker, batch: Batch) -> Leaving:
    """Make the batch's runs and send their claims; or score its claims and send their outcomes."""
    return _fork(worker).work(batch)


def work_built_in(worker: Worker, batch: Batch) -> Leaving:
    """Make and score runs in which no code of the user's takes part."""
    runs = _built_in_runs(worker)
    for number, (task, _, claim) in enumerate(batch.jobs, 1):
        printed = os.fstat(1).st_size
        outcome = runs.outcome(
            Task._make(task), batch.environment, Claim.loads(claim) if claim else None
        )
        flush_files()
        if output := output_tail(1, printed):
            outcome = outcome._replace(output=output)
        if not _end_job(worker, batch, number, Ending.OUTCOME, pickle.dumps(tuple(outcome)), True):
            break
    return Leaving(True, 0.0, [])


def _end_job(
    worker: Worker, batch: Batch, number: int, ending: Ending, content: bytes, reusable: bool
) -> bool:
    """Send a job's result. Returns whether to go on to the next."""
    now = time.monotonic()
    goes_on = reusable and number < len(batch.jobs) and now < batch.until
    worker.reporter.answer(Event.ENDED, (int(ending), content, now, goes_on, os.fstat(1).st_size))
    return goes_on


@cache
def _built_in_runs(worker: Worker) -> BuiltInRuns:
    return BuiltInRuns(worker.reporter.fetch, worker.alarm, worker.reporter.observe)


class _Fork:
    def __init__(self, worker: Worker) -> None:
        assert worker.state and worker.imports
        self._worker, self._state, self._imports = worker, worker.state, worker.imports
        self._executor = Executor(worker.alarm, worker.reporter.observe)
        self._draws = worker.definitions[0].get("noisy", 0)
        # A noisy problem's own generators are seeded for each run, wherever it keeps them.
        self._generators = self._state.unseeded + [g for g, _ in self._state.seeded if self._draws]
        self._untimed_seconds = 0.0
        self._processes = usage.children(), ended_children()
        self._threads = threading.active_count() + 1  # with the reporter's

    def work(self, batch: Batch) -> Leaving:
        worker = self._worker
        for number, (task, folder, claim) in enumerate(batch.jobs, 1):
            os.chdir(worker.folders[folder])
            began = time.perf_counter()
            if claim:
                ending, content = self._score(Task._make(task), claim)
            else:
                ending, content = self._solve(Task._make(task), folder, batch.environment)
            seconds = time.perf_counter() - began - self._executor.untimed_seconds
            worker.files.after_job()
            if worker.files.changed:
                blank = Outcome(task[0], "failed", batch.environment)
                outcome = failed(
                    blank, "a data file changed", _CHANGED.format(worker.files.changed)
                )
                ending, content = Ending.FILE_CHANGED, pickle.dumps(tuple(outcome))
            self._untimed_seconds = max(self._untimed_seconds, self._executor.untimed_seconds)
            restart = batch.start_seconds + self._untimed_seconds
            reusable = self._is_reusable(seconds, restart, batch.allowance)
            if not _end_job(worker, batch, number, ending, content, reusable):
                break
        return Leaving(reusable, restart, self._imports.libraries)

    def _solve(self, task: Task, folder: int, environment: str) -> tuple[Ending, bytes]:
        worker, printed = self._worker, os.fstat(1).st_size
        self._seed(task.seed)
        claim = self._executor.execute(
            task, environment, worker.problem, worker.solver, bool(self._draws)
        )
        flush_files()
        if isinstance(self._executor.error, FileNotFoundError) and worker.folders[folder + 1 :]:
            return Ending.FILE_MISSING, b""
        if output := output_tail(1, printed):
            claim = claim._replace(outcome=claim.outcome._replace(output=output))
        if claim.best is None:  # there is nothing to score
            return Ending.OUTCOME, pickle.dumps(tuple(verified(claim, worker.problem)))
        return Ending.CLAIM, claim.dumps()

    def _score(self, task: Task, claim: bytes) -> tuple[Ending, bytes]:
        noise = None
        if self._draws:
            noise = Noise(
                self._draws, task.seed, self._seed, decode_limits(task.budget).budget.target
            )
        outcome = verified(Claim.loads(claim), self._worker.problem, noise)
        return Ending.OUTCOME, pickle.dumps(tuple(outcome))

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

    def _is_reusable(self, seconds: float, restart: float, allowance: float) -> bool:
        """Whether another job here would pay, and would find nothing changed."""
        state = self._state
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
            restart > allowance
            and not self._worker.files.changed
            and threading.active_count() <= self._threads
            and (usage.children(), ended_children()) == self._processes
            and state.unchanged()
        )


_fork = cache(_Fork)
