"""A run's stopwatch, which stands still during loading and JIT compilation."""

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
    """`read` gives wall time, or with `cpu` the CPU time of this process and its children."""

    def __init__(self, cpu: bool = False) -> None:
        self.origin = perf_counter()
        self.on_pause: Callable[[bool], None] | None = None
        self.read = self._read_cpu if cpu else self.wall
        self.only_children = False
        """Set it during a pause, where this process only watches the one that does the work."""
        self._paused_at = 0.0
        self._depth = 0
        self._cpu_origin = self._cpu_paused_at = 0.0
        self._children = self._children_until = self._latest = 0.0

    @property
    def paused(self) -> bool:
        return self._depth > 0

    def wall(self) -> float:
        return (self._paused_at if self._depth else perf_counter()) - self.origin

    def cpu(self) -> float:
        return max(
            0.0, (self._cpu_paused_at if self._depth else self._cpu_now()) - self._cpu_origin
        )

    def pause(self) -> None:
        if not self._depth:
            self._halt()
            if self.on_pause:
                self.on_pause(True)
        self._depth += 1

    def resume(self) -> None:
        if self._depth == 1:
            _watch_numba()
            if self.on_pause:
                self.on_pause(False)
            self._cpu_origin += self._cpu_now() - self._cpu_paused_at
            self._children_until = 0.0
            self.origin += perf_counter() - self._paused_at
        self._depth -= 1

    def start(self) -> None:
        """Count from zero. Until `stop`, this thread's Numba compilations pause the clock."""
        _watch_numba()
        _thread.clock = self
        self._cpu_origin, self._latest = self._cpu_now(), 0.0
        self.origin = perf_counter()

    def stop(self) -> None:
        _thread.clock = None
        if not self._depth:
            self._halt()
        self._depth += 1

    def _own(self) -> float:
        return 0.0 if self.only_children else process_time()

    def _cpu_now(self) -> float:
        return self._own() + usage.children_cpu_seconds()

    def _halt(self) -> None:
        self._paused_at = perf_counter()
        self._cpu_paused_at = self._cpu_now()

    def _read_cpu(self) -> float:
        """Asking after children takes too long to do at every evaluation."""
        if self._depth:
            return max(self._latest, self.cpu())
        if (now := perf_counter()) > self._children_until:
            self._children, self._children_until = (
                usage.children_cpu_seconds(),
                now + _REFRESH_SECONDS,
            )
        self._latest = max(self._latest, self._own() + self._children - self._cpu_origin)
        return self._latest


_thread = threading.local()


@contextmanager
def paused() -> Iterator[bool]:
    """Stop the clock of the run that this thread is making. Gives whether there is such a run."""
    if clock := getattr(_thread, "clock", None):
        clock.pause()
    try:
        yield bool(clock)
    finally:
        if clock:
            clock.resume()


def _watch_numba() -> None:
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
