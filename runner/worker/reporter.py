"""A worker process's side of the event pipe."""

import logging
import os
import pickle
import threading
import time
from bisect import bisect_right
from contextlib import suppress
from operator import itemgetter
from typing import Self

from algorithms import Run
from algorithms.core.run import clock_of, given, watch
from runner.worker.alarm import uninterruptible
from runner.worker.protocol import HEADER, Event, Progress
from storage.records import Outcome

SETUP_SECONDS = 900
"""How long loading, compiling or re-scoring may take in a run that has a timeout."""
_EAGER_IMPROVEMENTS = 4
_EAGER_INTERVAL = 0.05


class Notices(logging.Handler):
    def __init__(self, reporter: "Reporter") -> None:
        super().__init__(logging.WARNING)
        self._reporter = reporter

    def emit(self, record: logging.LogRecord) -> None:
        self._reporter.send(Event.NOTICE, record.getMessage().encode(errors="replace"))


class Reporter:
    def __init__(self, descriptor: int) -> None:
        self._pipe = os.fdopen(descriptor, "wb", 2**16)
        self._id, self._pid = 0, os.getpid()
        self._run: Run | None = None
        self._timeout: float | None = None
        self._sent_at = 0.0
        self._sent_until = -1.0
        self._improvements = 0
        threading.Thread(target=self._keep_reporting, daemon=True).start()

    def send(self, event: Event, payload: bytes = b"", at: float | None = None) -> None:
        if os.getpid() == self._pid:  # a forked child must not write into the middle of ours
            with uninterruptible:
                self._write(event, payload, at)

    def finish(self, outcome: Outcome) -> None:
        """It goes out with the next event, or at `flush`."""
        self._id = outcome.run
        self.send(Event.FINISHED, pickle.dumps(tuple(outcome)))

    def flush(self) -> None:
        with uninterruptible:
            self._pipe.flush()

    def begin(self, run: int, timeout: float | None) -> None:
        self._id = run
        self.send(Event.STARTED)
        if timeout:
            self.send(Event.DEADLINE, at=time.monotonic() + SETUP_SECONDS)

    def observe(self, run: Run, timeout: float | None) -> Self:
        """For a `with` block. It is no generator, as every tiny run would pay for one."""
        self._sent_at, self._sent_until, self._improvements = time.monotonic(), -1.0, 0
        self._run, self._timeout = run, timeout
        return self

    def __enter__(self) -> None:
        if self._run and self._timeout:
            watch(self._run, self._improved, self._set_deadline)
            self._set_deadline(paused=False)

    def __exit__(self, *_: object) -> None:
        with uninterruptible:
            self._run = None
        if self._timeout:
            self._set_deadline(paused=True)

    def _set_deadline(self, paused: bool) -> None:
        left: float = SETUP_SECONDS
        if not paused and self._run and self._timeout:
            left = self._timeout - clock_of(self._run).wall()
        self.send(Event.DEADLINE, at=time.monotonic() + left)

    def _improved(self) -> None:
        """The reporting thread cannot run once C code holds the GIL, so send while we can."""
        self._improvements += 1
        overdue = time.monotonic() - self._sent_at > _EAGER_INTERVAL
        if overdue or self._improvements <= _EAGER_IMPROVEMENTS:
            self._report()

    def _keep_reporting(self) -> None:
        while True:
            time.sleep(0.25)
            run = self._run
            if run and time.monotonic() - self._sent_at > 0.25:
                self._report()

    def _report(self) -> None:
        with uninterruptible:
            if not (run := self._run):
                return
            best = run.best
            points = []
            if best and best.seconds > self._sent_until:
                trace = run.trace
                start = bisect_right(trace, self._sent_until, key=itemgetter(1))
                points = [point for point in trace[start:] if point[1] < best.seconds]
                points.append((best.evaluations, best.seconds, best.objective, best.violation))
                self._sent_until = best.seconds
            original = None
            if points and given(run) is not None:
                with suppress(Exception):  # whatever a class raises to refuse
                    original = pickle.dumps(given(run))
            progress = Progress(points, best if points else None, run.evaluations, original)
            self._write(Event.PROGRESS, pickle.dumps(progress))
            self._sent_at = time.monotonic()

    def _write(self, event: Event, payload: bytes, at: float | None = None) -> None:
        self._pipe.write(
            HEADER.pack(event, len(payload), self._id, at or time.monotonic()) + payload
        )
        if event is not Event.FINISHED:
            self._pipe.flush()
