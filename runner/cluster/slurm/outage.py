"""Waits out the failures of SLURM's commands.

Their messages differ between releases and sites, so none is taken as a sign that another try would
fail too. Only time tells.
"""

import logging
import time
from collections.abc import Callable
from typing import TypeVar

from runner.errors import SweepError

log = logging.getLogger("runner")

FIRST_JOB_SECONDS = 30
"""How long sbatch may refuse the very first job while squeue works. That is most likely a mistake."""
_MIN_TRIES = 3
"""So that one command that hangs cannot use up all our patience."""
_MAX_PAUSE_SECONDS = 60
T = TypeVar("T")


class Refused(SweepError):
    """One of SLURM's commands has failed. The message is in SLURM's own words."""


class Outage:
    """The failures in a row of one command.

    Attributes:
        failures: How many there have been since it last worked.
    """

    def __init__(self) -> None:
        self.failures = 0
        self._began = 0.0
        self._next_try = 0.0
        self._shown: set[str] = set()

    @property
    def pause(self) -> float:
        """How many seconds are left to wait before the next try."""
        return max(0.0, self._next_try - time.monotonic())

    def record(self, error: Refused) -> None:
        """Count a failure, and show its message if that is new."""
        if not self.failures:
            self.restart_clock()
        pause = min(_MAX_PAUSE_SECONDS, 0.5 * 1.5 ** min(self.failures, 20))
        self._next_try = time.monotonic() + pause
        self.failures += 1
        if str(error) not in self._shown:
            self._shown.add(str(error))
            log.warning("A command of SLURM's has failed, and will be tried again:\n%s", error)

    def restart_clock(self) -> None:
        """Count its length from now, because it has held nothing up so far."""
        self._began = time.monotonic()

    def end(self) -> None:
        """Record that the command has worked."""
        self.failures = 0
        self._next_try = 0.0

    def has_lasted(self, seconds: float) -> bool:
        """Return whether the command has kept failing for so long."""
        return self.failures >= _MIN_TRIES and time.monotonic() - self._began >= seconds


def keep_trying(call: Callable[[], T], seconds: float) -> T:
    """Return what `call` returns, or raise its `Refused` once it has failed for so many `seconds`."""
    outage = Outage()
    while True:
        try:
            return call()
        except Refused as error:
            outage.record(error)
            if outage.has_lasted(seconds):
                raise
        time.sleep(outage.pause)
