"""A worker process's end of the channel to its supervisor."""

import logging
import os
import pickle
import socket
import threading
import time
from bisect import bisect_right
from contextlib import suppress
from operator import itemgetter
from typing import Any, Self

import cloudpickle

from algorithms import Run
from algorithms.core.run import clock_of, given, watch
from runner.protocol import SETUP_SECONDS, Channel, Event, Progress
from runner.worker.process.alarm import uninterruptible

_EAGER_IMPROVEMENTS = 4
_EAGER_INTERVAL = 0.05


def pickled_solution(solution: Any) -> bytes | None:
    """A solution in the solver's own form, for the process that scores it. None if it has none."""
    for module in (pickle, cloudpickle) if solution is not None else ():
        with suppress(Exception):  # whatever a class raises to refuse
            return module.dumps(solution)
    return None


class Notices(logging.Handler):
    """Passes warnings on to the user."""

    def __init__(self, reporter: "Reporter") -> None:
        super().__init__(logging.WARNING)
        self._reporter = reporter

    def emit(self, record: logging.LogRecord) -> None:
        """Send one warning."""
        self._reporter.send(Event.NOTICE, record.getMessage())


class Reporter:
    """Sends answers, and the progress and deadline of the run under way."""

    channel: Channel

    def __init__(self) -> None:
        self._pid = 0
        self._thread: threading.Thread | None = None
        self._run: Run | None = None
        self._timeout: float | None = None
        self._sent_at, self._sent_until, self._improvements = 0.0, -1.0, 0

    def connect(self, descriptor: int) -> None:
        """From now on, this process talks through this socket."""
        if self._pid:
            self.channel.socket.close()
        os.set_inheritable(descriptor, False)
        self.channel, self._pid = Channel(socket.socket(fileno=descriptor)), os.getpid()

    def receive(self) -> Any:
        """The supervisor's next message; None if it has closed the channel."""
        with suppress(EOFError, OSError):
            while not (messages := self.channel.receive()):
                pass
            return messages[0]
        return None

    def send(self, event: Event, value: Any) -> None:
        """Nothing is sent from a solver's own forks, which would write into the middle of ours."""
        if os.getpid() == self._pid:
            with uninterruptible:
                self._write(event, value)

    def answer(self, event: Event, value: Any) -> None:
        """As `send`, at the end of a step or job. A solver's own fork that gets this far is ended."""
        if os.getpid() != self._pid:
            os._exit(0)
        self.send(event, value)

    def fetch(self, digest: str) -> bytes:
        """A stored file's content."""
        self.send(Event.FETCH, digest)
        return self.receive()

    def observe(self, run: Run, timeout: float | None) -> Self:
        """For a `with` block round the run. It is no generator, as every tiny run would pay."""
        self._sent_at, self._sent_until, self._improvements = time.monotonic(), -1.0, 0
        self._run, self._timeout = run, timeout
        if not self._thread:  # not sooner, as a process with threads cannot fork
            self._thread = threading.Thread(target=self._keep_reporting, daemon=True)
            self._thread.start()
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
        self.send(Event.DEADLINE, time.monotonic() + left)

    def _improved(self) -> None:
        """The reporting thread cannot run once C code holds the GIL, so send while we can."""
        self._improvements += 1
        overdue = time.monotonic() - self._sent_at > _EAGER_INTERVAL
        if overdue or self._improvements <= _EAGER_IMPROVEMENTS:
            self._report()

    def _keep_reporting(self) -> None:
        while True:
            time.sleep(0.25)
            if self._run and time.monotonic() - self._sent_at > 0.25:
                self._report()

    def _report(self) -> None:
        with uninterruptible:
            if not (run := self._run):
                return
            best, progress = run.best, Progress([], None, run.evaluations, None)
            if best and best.seconds > self._sent_until:
                trace = run.trace
                start = bisect_right(trace, self._sent_until, key=itemgetter(1))
                points = [point for point in trace[start:] if point[1] < best.seconds]
                points.append((best.evaluations, best.seconds, best.objective, best.violation))
                self._sent_until = best.seconds
                progress = Progress(points, best, run.evaluations, pickled_solution(given(run)))
            self._write(Event.PROGRESS, progress)
            self._sent_at = time.monotonic()

    def _write(self, event: Event, value: Any) -> None:
        try:
            self.channel.send((int(event), value))
        except OSError:  # the supervisor has gone
            os._exit(1)
