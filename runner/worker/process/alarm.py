"""Interrupts a solver that is in Python or asleep. One stuck in C is left to its supervisor."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from algorithms import StopReason
from algorithms.core.recording.record import RunRecord

uninterruptible = threading.Lock()
"""While this is held, the alarm waits."""
_GRACE_SECONDS = 1.0
_RETRY_SECONDS = 0.05


class Alarm:
    """Raises StopRun in the solver's own thread, from a handler of SIGALRM.

    It does so at the run's timeout. It also does so once the run has stopped one of the solver's
    other threads, because the solver might otherwise wait for that thread for ever.
    """

    def __init__(self) -> None:
        self._record: RunRecord | None = None
        self._timeout: float | None = None
        self._has_stopped_a_thread = False
        self._is_installed = False

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Let it ring inside a `with` block. Outside the main thread it cannot, and does nothing."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = signal.signal(signal.SIGALRM, self._ring)
        self._is_installed = True
        try:
            yield
        finally:
            signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)

    def set(self, record: RunRecord, timeout: float | None) -> None:
        """Watch over this run, which may take `timeout` seconds, until `clear`."""
        if not self._is_installed:
            return
        self._record, self._timeout = record, timeout
        self._has_stopped_a_thread = False
        record.on_stop_in_thread = self._thread_stopped
        if timeout:
            signal.signal(signal.SIGALRM, self._ring)  # an earlier solver may have set its own
            signal.setitimer(signal.ITIMER_REAL, timeout)

    def reset(self) -> None:
        """Ring sooner, as the run's clock has jumped forward to a checkpoint."""
        if self._record and self._timeout:
            left = self._timeout - self._record.clock.wall()
            signal.setitimer(signal.ITIMER_REAL, max(left, _RETRY_SECONDS))

    def clear(self) -> None:
        """Stop watching, as the run has ended."""
        if self._record and (self._timeout or self._has_stopped_a_thread):
            signal.setitimer(signal.ITIMER_REAL, 0)
        self._record = None

    def _thread_stopped(self) -> None:
        if self._record and not self._has_stopped_a_thread:
            self._has_stopped_a_thread = True
            signal.setitimer(signal.ITIMER_REAL, _GRACE_SECONDS)

    def _ring(self, *_: object) -> None:
        """End the solver if it is time. Either way ring again, as the solver may catch StopRun."""
        record = self._record
        if not record:
            return
        # Some time is left if the run's clock has stood still since the alarm was set.
        left = self._timeout - record.clock.wall() if self._timeout else _GRACE_SECONDS
        wait = _RETRY_SECONDS if self._has_stopped_a_thread else max(left, _RETRY_SECONDS)
        signal.setitimer(signal.ITIMER_REAL, wait)
        if uninterruptible.locked() or record.clock.paused:
            return
        if left <= 0:
            record.stop_reason = StopReason.TIMEOUT
        if left <= 0 or self._has_stopped_a_thread:
            record.end(StopReason.TIMEOUT)  # which keeps the reason that stopped the thread
