"""Turns the signals that ask a driver to end into a request it can honour in good order."""

import signal
import threading
from collections.abc import Callable
from typing import Self

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Interrupts:
    """The first signal asks to stop, the second to hurry; the third raises KeyboardInterrupt."""

    def __init__(self) -> None:
        self.count = 0
        self.on_hurry: Callable[[], None] = lambda: None
        on_main = threading.current_thread() is threading.main_thread()
        self._previous = {number: signal.getsignal(number) for number in _SIGNALS if on_main}
        if self._previous.get(signal.SIGHUP) == signal.SIG_IGN:  # under nohup
            del self._previous[signal.SIGHUP]

    def __enter__(self) -> Self:
        self.install()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def install(self) -> None:
        """Call it again after starting Ray, whose C++ core sets a handler of its own."""
        for number in self._previous:
            signal.signal(number, self._receive)

    def _receive(self, *_: object) -> None:
        self.count += 1
        if self.count == 2:
            self.on_hurry()
        elif self.count > 2:
            raise KeyboardInterrupt
