"""Turns the signals that ask a driver to end into a request that it can honour in good order."""

import signal
import threading
from collections.abc import Callable
from typing import Any, Self

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Interrupts:
    """Counts Ctrl-C and the like within a `with` block, and then puts the old handlers back.

    The first signal asks to stop, the second to hurry, and the third raises KeyboardInterrupt.
    Outside the main thread, where Python allows no handlers, this does nothing.

    Attributes:
        count: How many signals have come.
        on_hurry: What to call at the second.
    """

    def __init__(self) -> None:
        self.count = 0
        self.on_hurry: Callable[[], None] = lambda: None
        self._previous: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            self._previous = {number: signal.getsignal(number) for number in _SIGNALS}
        if self._previous.get(signal.SIGHUP) == signal.SIG_IGN:  # under nohup it stays ignored
            del self._previous[signal.SIGHUP]

    def __enter__(self) -> Self:
        self.install()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            # None stands for a handler that native code had set, which Python cannot put back.
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def install(self) -> None:
        """Set our handlers. Call it again after starting Ray, whose C++ core sets one of its own."""
        for number in self._previous:
            signal.signal(number, self._receive)

    def _receive(self, *_: object) -> None:
        self.count += 1
        if self.count == 2:
            self.on_hurry()
        elif self.count > 2:
            raise KeyboardInterrupt
