"""A worker's runs in turn, each reported once it is known to be untouched by those before it."""

import ctypes
import os
import pickle
import sys
import time
from contextlib import suppress
from typing import Any

import numpy as np
from xxhash import xxh3_128

from algorithms import Problem
from algorithms.usercode.fingerprint import Fingerprint
from runner.identity.limits import decode_limits
from runner.worker.alarm import Alarm
from runner.worker.execute import Executor
from runner.worker.guard import Guard
from runner.worker.library import Library
from runner.worker.protocol import Event, Salvage, take_output
from runner.worker.reporter import SETUP_SECONDS, Reporter
from runner.worker.stage import Stage
from runner.worker.verdict import Claim, failure
from storage.records import Outcome, Task

_HOLD_SECONDS = 0.5
_libc = ctypes.CDLL(None)


class Shift:
    """Comparing a large problem with what it was takes longer than a tiny run. So the outcomes of
    such runs are held, and it is compared once for all of them. If it has changed they are made
    again, with a comparison after each.
    """

    def __init__(self, library: Library, reporter: Reporter, alarm: Alarm) -> None:
        self._library, self._reporter = library, reporter
        self._executor = Executor(library, alarm, reporter.observe)
        self._output = os.dup(1)
        self._held: list[tuple[Task, Outcome]] = []
        self._guard: Guard | None = None
        self._held_since = 0.0
        self._environments: set[str] = set()
        library.on_built = self._built

    @property
    def spoilt(self) -> bool:
        return self._executor.spoilt

    def work(self, job: Task | Salvage) -> None:
        scene = self._library.scene
        if isinstance(job, Salvage) or not scene or scene.keys != (job.problem, job.solver):
            self.release()
            scene = self._guard = None  # so that its problem can be freed
        if isinstance(job, Salvage):
            self._reporter.begin(job.task.run, SETUP_SECONDS)
            self._reporter.finish(self._salvaged(job))
            return
        self._reporter.begin(job.run, decode_limits(job.budget).timeout)
        outcome = self._with_output(self._executor.execute(job, may_check=not self._held))
        if self._executor.checked and not self._held:
            self._reporter.finish(outcome)
            return
        if not self._held:
            self._guard, self._held_since = scene.guard if scene else None, time.monotonic()
        self._held.append((job, outcome))
        guard, age = self._guard, time.monotonic() - self._held_since
        if not guard or not guard.usable or guard.due or age > _HOLD_SECONDS:
            self.release()

    def rest(self) -> None:
        self.release()
        self._reporter.flush()

    def release(self) -> None:
        held, self._held = self._held, []
        if not held:
            return
        if self._guard and not self._guard.changed_slow_groups():
            for _, outcome in held:
                self._reporter.finish(outcome)
            return
        if (scene := self._library.scene) and scene.guard:
            scene.guard.careful = True
            scene.guard.reset(thorough=True)
        for task, _ in held:
            self.work(task)

    def _with_output(self, outcome: Outcome) -> Outcome:
        with suppress(OSError, ValueError):  # a solver may have closed them
            sys.stdout.flush()
            sys.stderr.flush()
        _libc.fflush(None)
        scene = self._library.scene
        if scene and scene.environment.key not in self._environments:
            self._environments.add(scene.environment.key)
            self._reporter.send(Event.ENVIRONMENT, pickle.dumps(scene.environment))
        printed = take_output(self._output)
        return outcome._replace(output=printed) if printed else outcome

    def _salvaged(self, job: Salvage) -> Outcome:
        try:
            scene = self._library.load(job.task.problem, job.task.solver)
            original = job.original and pickle.loads(job.original)
        except Exception as error:
            return failure(job.outcome, error)
        if scene.starts:
            os.chdir(scene.starts[0])
        outcome = job.outcome._replace(environment=scene.environment.key)
        self._executor.checked = True
        claim = Claim(outcome, job.best, original, job.trace)
        return self._with_output(self._executor.fairly(claim, job.task, scene))

    def _built(self, key: str, problem: Problem, stage: Stage) -> None:
        """Planning cannot see a problem that depends on the process or the host. The driver can."""
        digest = xxh3_128()

        def tell(_: str, value: Any, piece: bytes) -> None:
            if isinstance(value, np.ndarray):
                digest.update(b"" if stage.leaves_memory_unset else piece)
            elif _is_numbers(value if isinstance(value, list | tuple) else [value]):
                digest.update(piece)

        Fingerprint(problem, stage.defines, tell, generators=False)
        self._reporter.send(Event.BUILT, pickle.dumps((key, digest.hexdigest())))


def _is_numbers(items: Any) -> bool:
    """Text is left out, as it may hold paths."""
    return {int, float}.issuperset(map(type, items))
