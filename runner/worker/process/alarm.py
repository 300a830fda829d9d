"""Interrupts a solver that is in Python or asleep. One stuck in C is left to its supervisor."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from algorithms import Run
from algorithms.core.run import clock_of, on_stop_in_thread

uninterruptible = threading.Lock()
"""While this is held, the alarm waits."""
_GRACE_SECONDS = 1.0


class Alarm:
    """It rings at a run's timeout, and when the solver waits for threads that have been stopped."""

    def __init__(self) -> None:
        self._run: Run | None = None
        self._timeout: float | None = None
        self._stopping = self._installed = False

    @contextmanager
    def installed(self) -> Iterator[None]:
        """It can ring only inside this block, and only if that is in the main thread."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous, self._installed = signal.signal(signal.SIGALRM, self._ring), True
        try:
            yield
        finally:
            signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)

    def set(self, run: Run, timeout: float | None) -> None:
        """Watch over this run until `clear`."""
        if self._installed:
            self._run, self._timeout, self._stopping = run, timeout, False
            on_stop_in_thread(run, self._stopped_in_thread)
            if timeout:
                signal.signal(signal.SIGALRM, self._ring)  # an earlier solver may have set its own
                signal.setitimer(signal.ITIMER_REAL, timeout)

    def clear(self) -> None:
        """The run has ended."""
        if self._run and (self._timeout or self._stopping):
            signal.setitimer(signal.ITIMER_REAL, 0)
        self._run = None

    def _stopped_in_thread(self) -> None:
        if self._run and not self._stopping:
            self._stopping = True
            signal.setitimer(signal.ITIMER_REAL, _GRACE_SECONDS)

    def _ring(self, *_: object) -> None:
        if not (run := self._run):
            return
        left = (
            self._timeout - clock_of(run).wall() if self._timeout else 1.0
        )  # the clock may have stood still
        signal.setitimer(signal.ITIMER_REAL, 0.05 if self._stopping else max(left, 0.05))
        if uninterruptible.locked() or clock_of(run).paused:
            return
        if left <= 0:
            run.stop_reason = "timeout"
        if left <= 0 or self._stopping:
            run.stop("timeout")
