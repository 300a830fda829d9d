"""Keeps a run from being given to a SLURM job that would end before the run does.

Workers live in batch jobs with a time limit, and a detached driver is such a job too.
All moments here are by `time.monotonic`.
"""

import time
from collections.abc import Iterable

from runner.cluster.pool import Worker
from runner.errors import SweepError
from runner.identity.limits import decode_limits
from storage.records import Outcome, Task

_MARGIN_SECONDS = 3
_MAX_UNUSED_JOBS = 5
"""If so many jobs in a row have time for no run at all, then none ever will."""


class TimeLimits:
    """Estimates how long runs take, and tells which fit before a worker's job or `driver_end`."""

    def __init__(self, driver_end: float) -> None:
        self._driver_end = driver_end
        self._longest_of_pair: dict[tuple[str, str], float] = {}
        self._longest = 0.0
        self._used_jobs: set[str | None] = set()
        self._unused_jobs: set[str | None] = set()

    def record(self, task: Task, outcome: Outcome) -> None:
        """Learn from how long a finished run has taken."""
        pair = (task.problem, task.solver)
        seconds = outcome.seconds or 0
        self._longest_of_pair[pair] = max(self._longest_of_pair.get(pair, 0), seconds)
        self._longest = max(self._longest, seconds)

    def estimate(self, task: Task) -> float:
        """Return the seconds to allow for a run: its budget, or longer if its like took longer.

        Its like are the runs of its solver on its problem. If none has ended and its budget has no
        seconds, they are all the runs so far.
        """
        budget = decode_limits(task.budget).budget.seconds or 0
        fallback = 0 if budget else self._longest
        seen = self._longest_of_pair.get((task.problem, task.solver), fallback)
        return max(budget, seen) + _MARGIN_SECONDS

    def admit(self, worker: Worker, tasks: Iterable[Task]) -> int:
        """Return how many of `tasks`, from the first on, would each end in time on `worker`."""
        seconds_left = self._seconds_left(worker)
        count = 0
        for task in tasks:
            if self.estimate(task) >= seconds_left:
                break
            count += 1
        if count:
            self._used_jobs.add(worker.job)
            self._unused_jobs.clear()
        return count

    def outlasts_driver(self, task: Task) -> bool:
        """Return whether the driver's own job would end before this run, if it began now."""
        return time.monotonic() + self.estimate(task) > self._driver_end

    def record_too_short(self, worker: Worker, task: Task) -> None:
        """Record that the worker's job has no time for `task`.

        Raises:
            SweepError: If job after job has had no time even for its first run.
        """
        if worker.job not in self._used_jobs:
            self._unused_jobs.add(worker.job)
        if len(self._unused_jobs) >= _MAX_UNUSED_JOBS:
            raise SweepError(
                f"a run may take {self.estimate(task):.0f} s, but jobs have only "
                f"{self._seconds_left(worker):.0f} s left once they have started. "
                "Raise time under [slurm]."
            )

    def _seconds_left(self, worker: Worker) -> float:
        return min(worker.job_end, self._driver_end) - time.monotonic()
