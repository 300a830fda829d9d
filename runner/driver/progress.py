"""A sweep's progress: a bar on a terminal or in a notebook, plain lines elsewhere."""

import sys
import time
from collections import deque
from contextlib import suppress
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from runner.notebook import Bar, in_notebook

_LINE_INTERVAL = 5.0
_RATE_WINDOW = 60.0


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.3g} s" if seconds < 10 else f"{seconds:.0f} s"


class ProgressDisplay:
    def __init__(self, total: int, enabled: bool) -> None:
        self._total = total
        self._enabled = enabled
        self._history: deque[tuple[float, int]] = deque()
        self._next_draw = 0.0
        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            disable=not (enabled and sys.stderr.isatty()) or in_notebook(),
        )
        self._cell = Bar(total) if enabled and in_notebook() else None
        self._task = self._bar.add_task("starting workers", total=total)

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            with suppress(OSError):
                self._bar.stop()

    def end(self, left: int, failures: int) -> None:
        """A notebook keeps its bar, so that must show how things ended."""
        if self._cell:
            finished = max(0, self._total - left)
            self._cell.update(finished, f"{finished:,}/{self._total:,} runs, {failures:,} failed")

    def update(self, left: int, failures: int, jobs: str = "") -> None:
        now, finished = time.monotonic(), max(0, self._total - left)
        if not self._enabled or now < self._next_draw:
            return
        self._next_draw = now + (_LINE_INTERVAL if self._bar.disable and not self._cell else 0.25)
        self._history.append((now, finished))
        # Keep an old enough point that slow runs still give a rate.
        history = self._history
        while (
            len(history) > 2 and now - history[1][0] > _RATE_WINDOW and finished > history[1][1] + 9
        ):
            history.popleft()
        text = f"{finished:,}/{self._total:,} runs"
        if rate := (finished - history[0][1]) / max(now - history[0][0], 1e-9):
            text += f", {rate:,.{0 if rate >= 100 else 2}f}/s, ETA {duration(left / rate)}"
        text += f", {failures:,} failed" + f"; {jobs}" * bool(jobs)
        with suppress(OSError):  # the terminal may have hung up
            if self._cell:
                self._cell.update(finished, text)
            elif self._bar.disable:
                print(text, file=sys.stderr, flush=True)
            else:
                self._bar.update(self._task, completed=finished, description=text, refresh=True)
