"""A worker process's end of the channel to its supervisor.

While a run goes on, its progress is sent from time to time. So the supervisor can show it live, and
still has its best solution if the process must be killed.
"""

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

from algorithms.core.recording.record import RunRecord
from algorithms.system.scratch import worker_folder
from runner.channel import Channel
from runner.protocol import SETUP_SECONDS, SUSPEND_FILE, Event, Progress
from runner.worker.process.alarm import uninterruptible
from storage.records import Checkpoint

_REPORT_SECONDS = 0.25
"""How often a thread sends the progress of the run under way."""
_EAGER_IMPROVEMENTS = 4
_EAGER_SECONDS = 0.05
"""In a run with a timeout, the solver's own thread sends its first few improvements, and then any
that comes this long after the last report."""


def pickled_solution(solution: Any) -> bytes | None:
    """Pickle a solution in the solver's own form, for the process that scores it.

    Returns None if there is no solution, or it cannot be pickled. Its JSON data is then scored.
    """
    if solution is None:
        return None
    for module in (pickle, cloudpickle):
        with suppress(Exception):  # whatever a class raises to refuse
            return module.dumps(solution)
    return None


class WarningForwarder(logging.Handler):
    """Sends each warning that is logged here to the supervisor, which shows it to the user."""

    def __init__(self, reporter: "Reporter") -> None:
        super().__init__(logging.WARNING)
        self._reporter = reporter

    def emit(self, record: logging.LogRecord) -> None:
        """Send one warning."""
        self._reporter.send(Event.WARNING, record.getMessage())


class Reporter:
    """Sends answers, and the progress and deadline of the run under way."""

    channel: Channel

    def __init__(self) -> None:
        self._pid = 0
        self._thread: threading.Thread | None = None
        self._record: RunRecord | None = None
        self._timeout: float | None = None
        self._sent_at = 0.0
        self._sent_until = -1.0
        """The time, on the run's clock, of the last trace point that was sent."""
        self._improvements = 0

    def connect(self, descriptor: int) -> None:
        """Talk through the socket with this descriptor from now on. A fork calls this with its own."""
        if self._pid:
            self.channel.socket.close()
        os.set_inheritable(descriptor, False)
        self.channel, self._pid = Channel(socket.socket(fileno=descriptor)), os.getpid()

    def receive(self) -> Any:
        """Wait for the supervisor's next message. Return None if it has closed the channel."""
        with suppress(EOFError, OSError):
            while not (messages := self.channel.receive()):
                pass
            return messages[0]
        return None

    def send(self, event: Event, value: Any) -> None:
        """Send an event, unless this is a solver's own fork, which would write into the middle of ours."""
        if os.getpid() == self._pid:
            with uninterruptible:
                self._write(event, value)

    def answer(self, event: Event, value: Any) -> None:
        """Send the event that ends a step or job. A solver's own fork that gets this far is ended."""
        if os.getpid() != self._pid:
            os._exit(0)
        self.send(event, value)

    def fetch(self, digest: str) -> bytes:
        """Ask the supervisor for the stored file with this digest, and return its content."""
        self.send(Event.FETCH, digest)
        return self.receive()

    def send_checkpoint(self, checkpoint: Checkpoint | None, is_last: bool) -> None:
        """Send a checkpoint. After a run's last, wait for the supervisor to kill this process."""
        self.send(Event.CHECKPOINT, (checkpoint, is_last))
        if is_last:
            self.receive()
            os._exit(0)

    def observe(self, record: RunRecord, timeout: float | None) -> Self:
        """Report on this run inside a `with` block. It is no generator, as every tiny run would pay."""
        self._sent_at = time.monotonic()
        self._sent_until = -1.0
        self._improvements = 0
        self._record, self._timeout = record, timeout
        if not self._thread:  # not sooner, as a process with threads cannot fork
            self._thread = threading.Thread(target=self._keep_reporting, daemon=True)
            self._thread.start()
        return self

    def __enter__(self) -> None:
        if self._record and self._timeout:
            self._record.on_improvement = self._improved
            self._record.clock.on_pause = self._set_deadline
            self._set_deadline(paused=False)

    def __exit__(self, *_: object) -> None:
        with uninterruptible:
            self._record = None
        if self._timeout:
            self._set_deadline(paused=True)

    def _set_deadline(self, paused: bool) -> None:
        """Tell the supervisor when to kill this process. A pause gets the time allowed for loading."""
        left: float = SETUP_SECONDS
        if not paused and self._record and self._timeout:
            left = self._timeout - self._record.clock.wall()
        self.send(Event.DEADLINE, time.monotonic() + left)

    def _improved(self) -> None:
        """The reporting thread cannot run once C code holds the GIL, so send while we can."""
        self._improvements += 1
        overdue = time.monotonic() - self._sent_at > _EAGER_SECONDS
        if overdue or self._improvements <= _EAGER_IMPROVEMENTS:
            self._report()

    def _keep_reporting(self) -> None:
        while True:
            time.sleep(_REPORT_SECONDS)
            checkpoints = self._record.checkpoints if self._record else None
            if checkpoints and os.path.exists(os.path.join(worker_folder(), SUSPEND_FILE)):
                checkpoints.make_next_the_last()
            if self._record and time.monotonic() - self._sent_at > _REPORT_SECONDS:
                self._report()

    def _report(self) -> None:
        """Send the count of evaluations, and any best solution and trace points that are new."""
        with uninterruptible:
            record = self._record
            if not record:
                return
            best = record.best
            is_resumable = bool(record.checkpoints and record.checkpoints.in_use)
            progress = Progress([], None, record.evaluations, None, is_resumable)
            if best and best.seconds > self._sent_until:
                # The solver's thread may be adding points, so the last is taken from `best`.
                trace = record.trace.points()
                start = bisect_right(trace, self._sent_until, key=itemgetter(1))
                points = [point for point in trace[start:] if point[1] < best.seconds]
                points.append((best.evaluations, best.seconds, best.objective, best.violation))
                self._sent_until = best.seconds
                original = pickled_solution(record.best_original)
                progress = Progress(points, best, record.evaluations, original, is_resumable)
            self._write(Event.PROGRESS, progress)
            self._sent_at = time.monotonic()

    def _write(self, event: Event, value: Any) -> None:
        try:
            self.channel.send((int(event), value))
        except OSError:  # the supervisor has gone
            os._exit(1)
