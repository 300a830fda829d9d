"""A run's stopwatch, which stands still during loading and JIT compilation."""

import sys
import threading
from collections.abc import Callable
from functools import cache
from time import perf_counter
from typing import Any


class Clock:
    __slots__ = ("_depth", "_paused_at", "on_pause", "origin")

    def __init__(self) -> None:
        self.origin = perf_counter()
        self.on_pause: Callable[[bool], None] | None = None
        self._paused_at = 0.0
        self._depth = 0

    @property
    def paused(self) -> bool:
        return self._depth > 0

    def read(self) -> float:
        return (self._paused_at if self._depth else perf_counter()) - self.origin

    def pause(self) -> None:
        if not self._depth:
            self._paused_at = perf_counter()
            if self.on_pause:
                self.on_pause(True)
        self._depth += 1

    def resume(self) -> None:
        if self._depth == 1:
            _watch_numba()
            if self.on_pause:
                self.on_pause(False)
            self.origin += perf_counter() - self._paused_at
        self._depth -= 1

    def start(self) -> None:
        """Count from zero. Until `stop`, this thread's Numba compilations pause the clock."""
        _watch_numba()
        _thread.clock = self
        self.origin = perf_counter()

    def stop(self) -> None:
        _thread.clock = None
        if not self._depth:
            self._paused_at = perf_counter()
        self._depth += 1


_thread = threading.local()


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
