"""Feeds one worker process and answers for it.

No user code runs here, so a supervisor outlives any solver and can tell which run hung or crashed.
"""

import math
import os
import pickle
import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from algorithms.core.run import Best
from algorithms.core.series import Series
from runner.identity.limits import decode_limits
from runner.worker.assets import PREFIX, put
from runner.worker.process import WorkerProcess
from runner.worker.programs.process import without_secrets
from runner.worker.protocol import Event, Salvage
from runner.worker.verdict import failed, timed_out
from storage.records import Environment, LiveTrace, Outcome, Point, Task

LONG_RUN_SECONDS = 0.5
"""Past this a run is shown live, and the runs queued behind it go back to the driver."""
_GRACE_SECONDS = 1.0
_HOLD_SECONDS = 0.5
_STARTUP_ATTEMPTS = 3


class Settings(NamedTuple):
    cpus: int = 1
    memory: int | None = None
    isolate: bool = False
    gpus: float = 0
    niceness: int | None = None
    scratch: str | None = None
    """These three are the driver's own on its machine, and unset on a cluster."""
    environ: Mapping[str, str] | None = None
    cwd: str | None = None


@dataclass
class Reply:
    outcomes: list[bytes] = field(default_factory=list)
    """Pickled as the worker sent them: only the driver needs to look inside."""
    crashes: list[Outcome] = field(default_factory=list)
    """What to store for each run that ended its worker, should the driver not try it again."""
    returned: list[int] = field(default_factory=list)
    live: list[LiveTrace] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    environments: list[Environment] = field(default_factory=list)
    built: list[tuple[str, str]] = field(default_factory=list)
    """Problems' keys, each with a digest of what this worker made of it."""
    seconds_per_run: float | None = None


@dataclass
class _Current:
    run: int
    started: float
    deadline: float = math.inf
    best: Best | None = None
    original: bytes | None = None
    evaluations: int = 0
    trace: Series[Point] | None = None
    unsent: list[Point] = field(default_factory=list)
    sent: int = 0
    shown: bool = False


class Supervisor:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        if settings.niceness is not None:
            with suppress(OSError):  # only root may undo what a cluster's Ray has added
                os.setpriority(os.PRIO_PROCESS, 0, settings.niceness)
        self._folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=settings.scratch))
        self._jobs: dict[int, Task | Salvage] = {}
        self._current: _Current | None = None
        self._environment: Environment | None = None
        self._reply = Reply()
        self._busy_seconds = 0.0
        self._next_inspection = 0.0
        self._false_starts = 0
        self._spent = False
        self._process = self._start()

    def hello(self) -> Environment:
        while not self._environment:
            self._step()
        return self._environment

    def exchange(self, tasks: Sequence[Task], assets: Mapping[str, bytes], refill_at: int) -> Reply:
        """Queue more runs, and return once only `refill_at` are left or there is news to tell."""
        for name, content in assets.items():
            put(self._folder, name, content)
        self._submit(tasks)
        reply, began = self._reply, time.monotonic()
        while self._jobs and not (reply.crashes or reply.returned):
            self._step()
            if reply.outcomes and len(self._jobs) <= refill_at:
                break
            # The longer a run has gone on, the less often the driver needs to hear of it.
            age = time.monotonic() - self._current.started if self._current else 0.0
            patience = (
                _HOLD_SECONDS if reply.outcomes else min(5.0, max(LONG_RUN_SECONDS, age / 10))
            )
            if time.monotonic() - began > patience:
                break
            if len(self._jobs) > 1:  # waking costs more than reading several events at once
                time.sleep(0.01)
        if reply.outcomes:
            reply.seconds_per_run, self._busy_seconds = (
                self._busy_seconds / len(reply.outcomes),
                0.0,
            )
        self._show_current()
        self._reply = Reply()
        return reply

    def close(self) -> None:
        self._process.kill()
        self._process.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _start(self) -> WorkerProcess:
        settings = self._settings
        environ = without_secrets(settings.environ or os.environ)
        if settings.gpus:  # Ray has named this actor's in its environment
            environ |= {k: v for k, v in os.environ.items() if k.endswith("_VISIBLE_DEVICES")}
        return WorkerProcess(self._folder, settings.cpus, environ, settings.cwd, settings.isolate)

    def _submit(self, jobs: Sequence[Task | Salvage]) -> None:
        if jobs:
            self._jobs.update((j.task.run if isinstance(j, Salvage) else j.run, j) for j in jobs)
            self._process.submit(jobs)

    def _step(self) -> None:
        self._listen(wait=0.1)
        current, now = self._current, time.monotonic()
        if self._spent:
            self._replace()
        elif ending := self._process.ending():
            self._restart(f"the worker process {ending}")
        elif current and now > current.deadline + _GRACE_SECONDS:
            self._restart(None)
        elif now > self._next_inspection:
            self._next_inspection = now + 0.05
            self._process.trim_output()
            limit = self._settings.memory
            if current and limit and self._process.memory() > limit:
                self._restart(f"out of memory: the run used more than its {limit / 1e6:,.0f} MB")
            elif current and now - current.started > LONG_RUN_SECONDS:
                for _ in range(self._process.take_back()):
                    self._reply.returned.insert(0, self._jobs.popitem()[0])

    def _listen(self, wait: float) -> None:
        for event, run, at, payload in self._process.events(wait):
            current = self._current
            if current and event in (Event.STARTED, Event.FINISHED):
                self._busy_seconds += at - current.started
                self._current = None
            if event == Event.STARTED:
                self._current, self._false_starts = _Current(run, at), 0
            elif event == Event.READY:
                self._environment = pickle.loads(payload)
            elif event == Event.NOTICE:
                self._reply.notices.append(payload.decode())
            elif event == Event.FINISHED:
                self._reply.outcomes.append(payload)
                del self._jobs[run]
            elif event == Event.ENVIRONMENT:
                self._reply.environments.append(pickle.loads(payload))
            elif event == Event.BUILT:
                self._reply.built.append(pickle.loads(payload))
            elif event == Event.SPENT:
                self._spent = True
            elif current and event == Event.DEADLINE:
                current.deadline = at
            elif current:
                points, best, current.evaluations, original = pickle.loads(payload)
                if best:
                    current.best, current.original = best, original
                current.unsent += points
                current.trace = current.trace or Series()
                for point in points:
                    current.trace.append(point)

    def _show_current(self) -> None:
        current = self._current
        if not current or time.monotonic() - current.started < LONG_RUN_SECONDS:
            return
        self._reply.seconds_per_run = time.monotonic() - current.started
        if current.unsent or not current.shown:
            points = current.unsent if current.sent < 10_000 else current.unsent[-1:]
            self._reply.live.append(LiveTrace(current.run, current.sent, points))
            current.sent, current.unsent, current.shown = current.sent + len(points), [], True

    def _replace(self) -> None:
        """A new process takes over the jobs. Starting it counts as part of a run's cost."""
        self._process.kill()
        self._process.close()
        self._process, self._spent = self._start(), False
        self._busy_seconds += LONG_RUN_SECONDS
        self._submit(list(self._jobs.values()))

    def _restart(self, cause: str | None) -> None:
        """Replace the process. A `cause` of None means that its run has timed out."""
        suspect = self._current
        self._process.kill()
        self._listen(wait=0)
        output = self._process.close()
        # If the overdue run did end just now, the one after it is not to blame.
        current = self._current if cause or self._current is suspect else None
        job = self._jobs.pop(current.run) if current else None
        self._reply.returned += self._jobs
        self._jobs, self._current, self._spent = {}, None, False
        self._false_starts += not current
        if self._false_starts > _STARTUP_ATTEMPTS and not self._environment:
            raise RuntimeError(f"{cause} before it was ready:\n{output or ''}")
        self._process = self._start()
        if current and job:
            self._blame(current, job, cause, output)

    def _blame(
        self, current: _Current, job: Task | Salvage, cause: str | None, output: str | None
    ) -> None:
        if isinstance(job, Salvage):
            self._reply.outcomes.append(pickle.dumps(tuple(job.outcome)))
            return
        assert self._environment
        outcome = Outcome(
            job.run,
            "failed",
            self._environment.key,
            evaluations=current.evaluations,
            seconds=time.monotonic() - current.started,
            output=output,
        )
        if cause:
            _, fatal, stack = (output or "").rpartition("Fatal Python error")
            details = f"\n{fatal}{stack.split('Extension modules')[0].rstrip()}" if fatal else ""
            self._reply.crashes.append(failed(outcome, cause, cause + details))
            return
        timeout = decode_limits(job.budget).timeout
        outcome = timed_out(outcome._replace(seconds=timeout), timeout)
        if current.best and current.trace:
            self._submit(
                [Salvage(job, outcome, current.best, current.original, current.trace.points())]
            )
        else:
            self._reply.outcomes.append(pickle.dumps(tuple(outcome)))
