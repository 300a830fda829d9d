"""Decides which runs a SLURM job has time for, and when a run must leave it for the next job.

Workers live in batch jobs with a time limit, and a detached driver is such a job too. A run that
fits in a job waits for one that has enough time left. A *long* run, which fits in none, starts all
the same. It is suspended shortly before each job ends, and so it must take checkpoints.

A job's *span* is the time that it has left once it is ready for runs. A worker's *turn* begins
whenever it is given runs. All moments here are by `time.monotonic`.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from runner.cluster.pool import Worker
from runner.errors import SweepError
from runner.identity.limits import decode_limits
from runner.supervisor.schedule import Reply
from storage.records import Checkpoint, Outcome, Task

_MARGIN_SECONDS = 3
_LAST_SECONDS = 2
"""With less than this left, a job is as good as over."""
_MAX_LEAD_SECONDS = 60
"""How long before a job's end its runs are suspended, unless that is over a quarter of its span."""
_MAX_TRIAL_SECONDS = 300
"""How long a long run gets to offer its first checkpoint, unless that is over half a span."""
_MAX_UNUSED_JOBS = 3
"""If so many jobs in a row have time for no run at all, then we have expected too much of jobs."""
_ADVICE = "Raise time under [slurm], or have the solver call run.checkpoint (docs/checkpoints.md)."


class RunTooLong(SweepError):
    """A run can neither end within a job nor go on in the next."""


@dataclass
class _Turn:
    """What a worker was last given.

    Attributes:
        task: The longest of the runs.
        seconds: How long its job had left.
        due: When the runs should have ended, or None if they are not expected to in this job.
        has_progressed: Whether a run has ended since, or has got further at a checkpoint.
        unsaved_seconds: How long the run under way has lasted, if it offers no checkpoints.
        is_resumable: Whether the run under way offered checkpoints at the last reply.
        was_suspended: Whether `task` has been suspended. A program may have saved nothing.
    """

    task: Task
    seconds: float
    due: float | None
    has_progressed: bool = False
    unsaved_seconds: float = 0.0
    is_resumable: bool = False
    was_suspended: bool = False


class TimeLimits:
    """Estimates how long runs take, and holds that against the time that their jobs have left.

    Args:
        driver_end: When the driver's own job ends.
        expected_span: That of a worker's job, by the time that it asks for. It is 0 if unknown.

    Attributes:
        driver_end: As above. The caller keeps this and the next up to date.
        driver_has_notice: Whether SLURM is about to end the driver's job early.
    """

    def __init__(self, driver_end: float, expected_span: float = 0.0) -> None:
        self.driver_has_notice = False
        self.driver_end = driver_end
        self._driver_span = driver_end - time.monotonic()
        self._expected_span = expected_span
        self._seen_span: float | None = None  # the longest of a worker's job so far
        self._longest_of_pair: dict[tuple[str, str], float] = {}
        self._longest = 0.0
        self._turns: WeakKeyDictionary[Worker, _Turn] = WeakKeyDictionary()
        self._used_jobs: set[str | None] = set()
        self._unused_jobs: set[str | None] = set()

    @property
    def driver_is_over(self) -> bool:
        """Whether the driver's own job has no time left for anything."""
        return self._driver_seconds_left() < _LAST_SECONDS

    def record_ready(self, worker: Worker) -> None:
        """Learn from the time that a new worker has left."""
        span = worker.job_end - time.monotonic()
        if self._seen_span is not None:
            self._seen_span = max(self._seen_span, span)
            return
        self._seen_span = span
        # A successor would wait as long for its workers, unless this wait was out of the ordinary.
        if self._driver_seconds_left() > self._driver_span / 2:
            self._driver_span = self._driver_seconds_left()

    def record(self, task: Task, outcome: Outcome) -> None:
        """Learn from how long a finished run has taken."""
        pair = (task.problem, task.solver)
        seconds = outcome.seconds or 0
        self._longest_of_pair[pair] = max(self._longest_of_pair.get(pair, 0), seconds)
        if not outcome.resumed:  # or runs that we know nothing of would all be taken for long ones
            self._longest = max(self._longest, seconds)

    def record_reply(self, worker: Worker, reply: Reply) -> None:
        """Learn from a worker's reply how its turn is going."""
        turn = self._turns[worker]
        checkpoints = reply.checkpoints.values()
        if reply.outcomes or any(is_further(checkpoint, turn.task) for checkpoint in checkpoints):
            turn.has_progressed = True
        # Without an outcome, `seconds_per_run` is the age of the run under way.
        is_unsaved = not reply.outcomes and not reply.is_resumable
        turn.unsaved_seconds = (reply.seconds_per_run or 0.0) if is_unsaved else 0.0
        run = turn.task.run
        turn.was_suspended = run in reply.returned and (
            run in reply.checkpoints or turn.is_resumable
        )
        turn.is_resumable = reply.is_resumable

    def estimate(self, task: Task) -> float:
        """Return the seconds to allow for a run: its budget, or longer if its like took longer.

        Its like are the runs of its solver on its problem. If none has ended and its budget has no
        seconds, they are all the runs so far.
        """
        budget = _budget_seconds(task)
        fallback = 0 if budget else self._longest
        seen = self._longest_of_pair.get((task.problem, task.solver), fallback)
        done = task.checkpoint.seconds if task.checkpoint else 0
        return max(0, budget - done, seen - done) + _MARGIN_SECONDS

    def admit(self, worker: Worker, tasks: Iterable[Task]) -> int:
        """Return how many of `tasks`, from the first on, the worker has time for, and begin its turn."""
        seconds_left = self._seconds_left(worker)
        admitted = []
        for task in tasks:
            if self._seconds_to_start(task) >= seconds_left:
                break
            admitted.append(task)
        if admitted:
            self._used_jobs.add(worker.job)
            self._unused_jobs.clear()
            longest = max(admitted, key=self.estimate)
            seconds = self.estimate(longest)
            due = time.monotonic() + seconds if seconds < seconds_left else None
            self._turns[worker] = _Turn(longest, seconds_left, due)
        return len(admitted)

    def outlasts_driver(self, task: Task) -> bool:
        """Return whether the driver's own job has too little time left for this run to start."""
        return self._seconds_to_start(task) >= self._driver_seconds_left()

    def must_suspend(self, worker: Worker) -> bool:
        """Return whether the worker's run should leave now, if it takes checkpoints."""
        if worker.has_notice or self.driver_has_notice:
            return True
        return self._seconds_left(worker) < self._lead and not self._may_end_in_time(worker)

    def is_in_vain(self, worker: Worker) -> bool:
        """Return whether the worker's run is known to be lost when the driver's job ends."""
        turn = self._turns[worker]
        return self._has_failed_trial(turn) and _seconds_needed(turn.task) >= self._driver_span

    def record_too_short(self, worker: Worker) -> None:
        """Record that the worker's job has no time for the next run.

        Raises:
            SweepError: If job after job has had no time for anything at all.
        """
        if worker.job not in self._used_jobs and not worker.has_notice:
            self._unused_jobs.add(worker.job)
        if len(self._unused_jobs) < _MAX_UNUSED_JOBS:
            return
        self._unused_jobs.clear()
        span = worker.job_end - time.monotonic()
        if span < 2 * _MARGIN_SECONDS:
            raise SweepError(
                f"jobs have only {max(0, span):.0f} s left once they have started. "
                "Raise time under [slurm]."
            )
        self._expected_span = self._seen_span = span  # so the run counts as long from now on

    def check(self, worker: Worker, is_busy: bool) -> None:
        """Raise RunTooLong if the run that the worker was last given would never end, in any job."""
        turn = self._turns.get(worker)
        if not turn or not (is_busy or turn.was_suspended):
            return
        if self._has_failed_trial(turn) and _seconds_needed(turn.task) >= self._worker_span:
            raise RunTooLong(
                f"a run may take {_budget_seconds(turn.task):g} s, but a job has only "
                f"{self._worker_span:.0f} s for it, and it has offered no checkpoint in its first "
                f"{turn.unsaved_seconds:.0f} s. {_ADVICE}"
            )
        if self._has_wasted_whole_job(worker, turn):
            raise RunTooLong(
                f"a run has had a whole job, of {turn.seconds:.0f} s, and has neither ended nor "
                f"reached a new checkpoint. {_ADVICE}"
            )

    def _has_failed_trial(self, turn: _Turn) -> bool:
        """Return whether a run whose budget outlasts its job has had time to offer a checkpoint."""
        if turn.task.checkpoint or _seconds_needed(turn.task) < turn.seconds:
            return False
        return turn.unsaved_seconds > min(_MAX_TRIAL_SECONDS, self._span / 2)

    def _has_wasted_whole_job(self, worker: Worker, turn: _Turn) -> bool:
        if turn.has_progressed or worker.has_notice or self.driver_has_notice:
            return False
        is_over = turn.was_suspended or self._seconds_left(worker) < _LAST_SECONDS
        had_whole_job = turn.seconds >= (self._seen_span or 0) - self._lead
        return is_over and had_whole_job and not self._may_end_in_time(worker)

    @property
    def _worker_span(self) -> float:
        return max(self._expected_span, self._seen_span or 0)

    @property
    def _span(self) -> float:
        """The most time that a run can have in one piece."""
        return min(self._worker_span, self._driver_span)

    @property
    def _lead(self) -> float:
        return min(_MAX_LEAD_SECONDS, self._span / 4)

    def _seconds_to_start(self, task: Task) -> float:
        """Return how much time a job must have left to be given this run."""
        seconds = self.estimate(task)
        if task.checkpoint or seconds >= self._span:
            return max(2 * self._lead, _MARGIN_SECONDS)  # enough to get somewhere
        return seconds

    def _may_end_in_time(self, worker: Worker) -> bool:
        due = self._turns[worker].due
        return due is not None and time.monotonic() < due

    def _seconds_left(self, worker: Worker) -> float:
        if worker.has_notice:
            return 0.0
        return min(worker.job_end - time.monotonic(), self._driver_seconds_left())

    def _driver_seconds_left(self) -> float:
        return 0.0 if self.driver_has_notice else self.driver_end - time.monotonic()


def is_further(checkpoint: Checkpoint, task: Task) -> bool:
    """Return whether the checkpoint is beyond the point that the task goes on from."""
    before = task.checkpoint or Checkpoint(task.run, 0, 0.0, b"")
    return checkpoint.evaluations > before.evaluations or checkpoint.seconds > before.seconds + 1


def _seconds_needed(task: Task) -> float:
    return _budget_seconds(task) + _MARGIN_SECONDS


def _budget_seconds(task: Task) -> float:
    return decode_limits(task.budget).budget.seconds or 0
