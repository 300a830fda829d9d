"""A run's stopwatch, which stands still during loading and compiling.

Pauses may nest. A pause moves the clock's origin forward by its length, so that reading the clock
is one subtraction.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from time import perf_counter, process_time
from typing import Any

from algorithms.system import usage

_REFRESH_SECONDS = 0.01


class Clock:
    """Measures a run's wall time and CPU time. The CPU time includes that of the process's children.

    Attributes:
        read: Returns the time that the budget counts: CPU time with `cpu`, and otherwise wall time.
        on_pause: If set, it is called with True when the clock stops and False when it goes on.
        only_children: Set it during a pause if this process only watches the one that does the work.
    """

    def __init__(self, cpu: bool = False) -> None:
        self.origin = perf_counter()
        self.on_pause: Callable[[bool], None] | None = None
        self.read = self._read_cpu if cpu else self.wall
        self.only_children = False
        self._paused_at = 0.0
        self._pauses = 0
        self._cpu_origin = 0.0
        self._cpu_paused_at = 0.0
        self._children_cpu = 0.0
        self._children_cpu_expires = 0.0
        self._last_cpu_reading = 0.0

    @property
    def paused(self) -> bool:
        """Whether the clock stands still."""
        return self._pauses > 0

    def wall(self) -> float:
        """Return the wall seconds since the start, without the pauses."""
        return (self._paused_at if self._pauses else perf_counter()) - self.origin

    def cpu(self) -> float:
        """Return the CPU seconds since the start, without the pauses."""
        now = self._cpu_paused_at if self._pauses else self._cpu_now()
        return max(0.0, now - self._cpu_origin)

    def pause(self) -> None:
        """Stand still until there have been as many calls of `resume` as of this."""
        if not self._pauses:
            self._halt()
            if self.on_pause:
                self.on_pause(True)
        self._pauses += 1

    def resume(self) -> None:
        """End one pause."""
        if self._pauses == 1:
            _watch_numba()
            if self.on_pause:
                self.on_pause(False)
            self._cpu_origin += self._cpu_now() - self._cpu_paused_at
            self._children_cpu_expires = 0.0
            self.origin += perf_counter() - self._paused_at
        self._pauses -= 1

    def move_to(self, wall: float, cpu: float) -> None:
        """Have a paused clock show these times, and go on from them when it is resumed."""
        self.origin = self._paused_at - wall
        self._cpu_origin = self._cpu_paused_at - cpu
        self._last_cpu_reading = cpu

    def start(self) -> None:
        """Count from zero. Until `stop`, this thread's Numba compilations pause the clock."""
        _watch_numba()
        _thread.clock = self
        self._cpu_origin = self._cpu_now()
        self._last_cpu_reading = 0.0
        self.origin = perf_counter()

    def stop(self) -> None:
        """Stand still for good, keeping the times that were reached."""
        _thread.clock = None
        if not self._pauses:
            self._halt()
        self._pauses += 1

    def _own_cpu(self) -> float:
        return 0.0 if self.only_children else process_time()

    def _cpu_now(self) -> float:
        return self._own_cpu() + usage.children_cpu_seconds()

    def _halt(self) -> None:
        self._paused_at = perf_counter()
        self._cpu_paused_at = self._cpu_now()

    def _read_cpu(self) -> float:
        """Return about what `cpu` would, and never less than before.

        Asking after children takes too long to do at every evaluation, so their time is kept a while.
        """
        if self._pauses:
            return max(self._last_cpu_reading, self.cpu())
        now = perf_counter()
        if now > self._children_cpu_expires:
            self._children_cpu = usage.children_cpu_seconds()
            self._children_cpu_expires = now + _REFRESH_SECONDS
        reading = self._own_cpu() + self._children_cpu - self._cpu_origin
        self._last_cpu_reading = max(self._last_cpu_reading, reading)
        return self._last_cpu_reading


_thread = threading.local()


@contextmanager
def paused() -> Iterator[bool]:
    """Stop the clock of the run that this thread is making, and yield whether there is such a run."""
    if clock := getattr(_thread, "clock", None):
        clock.pause()
    try:
        yield bool(clock)
    finally:
        if clock:
            clock.resume()


def _watch_numba() -> None:
    """Have compilations pause the clock, but do not import Numba for that."""
    if "numba" in sys.modules:
        _listen()


@cache
def _listen() -> None:
    from numba.core import event

    class Compilation(event.Listener):
        def on_start(self, _: Any) -> None:
            if clock := getattr(_thread, "clock", None):
                clock.pause()

        def on_end(self, _: Any) -> None:
            if clock := getattr(_thread, "clock", None):
                clock.resume()

    # The lock is held both to compile and to load from the disk cache.
    event.register("numba:compiler_lock", Compilation())
