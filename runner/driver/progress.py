"""Shows a sweep's progress: a bar on a terminal or in a notebook, and plain lines elsewhere."""

import sys
import time
from collections import deque
from contextlib import suppress
from typing import NamedTuple, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from runner.notebook import Bar, in_notebook

_BAR_INTERVAL = 0.25
_LINE_INTERVAL = 5.0
_RATE_WINDOW_SECONDS = 60.0
_RATE_WINDOW_RUNS = 10
"""The rate is taken over at least so long and so many runs, so that slow runs still give one."""


def duration(seconds: float) -> str:
    """Return a length of time in the largest unit that it is at least two of, such as "2.5 h"."""
    for unit, size in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.3g} s" if seconds < 10 else f"{seconds:.0f} s"


class _Sample(NamedTuple):
    time: float
    finished: int


class ProgressDisplay:
    """Shows how many of `total` runs have ended, within a `with` block, if it is `enabled`."""

    def __init__(self, total: int, enabled: bool) -> None:
        self._total = total
        self._enabled = enabled
        self._samples: deque[_Sample] = deque()
        self._next_draw = 0.0
        self._notebook_bar = Bar(total) if enabled and in_notebook() else None
        self._terminal_bar: Progress | None = None
        if enabled and sys.stderr.isatty() and not in_notebook():
            self._terminal_bar = Progress(
                BarColumn(),
                TextColumn("{task.description}", markup=False),
                console=Console(stderr=True),
                transient=True,
                auto_refresh=False,
                redirect_stdout=False,
            )
            self._task = self._terminal_bar.add_task("starting workers", total=total)

    def __enter__(self) -> Self:
        if self._terminal_bar is not None:
            self._terminal_bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._terminal_bar is not None:
            with suppress(OSError):  # the terminal may have hung up
                self._terminal_bar.stop()

    def update(self, left: int, failures: int, jobs: str = "") -> None:
        """Show how many runs are `left` and have failed, unless that was shown a moment ago.

        `jobs` is the state of the batch jobs, in words.
        """
        now = time.monotonic()
        if not self._enabled or now < self._next_draw:
            return
        has_bar = self._notebook_bar is not None or self._terminal_bar is not None
        self._next_draw = now + (_BAR_INTERVAL if has_bar else _LINE_INTERVAL)
        finished = max(0, self._total - left)
        text = f"{finished:,}/{self._total:,} runs"
        rate = self._recent_rate(_Sample(now, finished))
        if rate:
            decimals = 0 if rate >= 100 else 2
            text += f", {rate:,.{decimals}f}/s, ETA {duration(left / rate)}"
        text += f", {failures:,} failed"
        if jobs:
            text += f"; {jobs}"
        with suppress(OSError):  # the terminal may have hung up
            self._draw(finished, text)

    def end(self, left: int, failures: int) -> None:
        """Show how things ended, in a notebook. Only there does the bar stay afterwards."""
        if self._notebook_bar is not None:
            finished = max(0, self._total - left)
            text = f"{finished:,}/{self._total:,} runs, {failures:,} failed"
            self._notebook_bar.update(finished, text)

    def _recent_rate(self, now: _Sample) -> float:
        """Add a sample, and return the runs per second since the start of the window."""
        samples = self._samples
        samples.append(now)
        while (
            len(samples) > 2
            and now.time - samples[1].time > _RATE_WINDOW_SECONDS
            and now.finished - samples[1].finished >= _RATE_WINDOW_RUNS
        ):
            samples.popleft()
        start = samples[0]
        return (now.finished - start.finished) / max(now.time - start.time, 1e-9)

    def _draw(self, finished: int, text: str) -> None:
        if self._notebook_bar is not None:
            self._notebook_bar.update(finished, text)
        elif self._terminal_bar is not None:
            self._terminal_bar.update(
                self._task, completed=finished, description=text, refresh=True
            )
        else:
            print(text, file=sys.stderr, flush=True)
