"""Sends batches of jobs to one process at a time, and follows which job is under way.

A job is a run to make, or a run's claimed result to score. The process does them in order and tells
of each as it ends. So if it crashes or hangs, the first of the jobs that are left is the cause.
"""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from algorithms.core.recording.record import Best
from algorithms.core.recording.series import Series
from runner.identity.limits import decode_limits
from runner.protocol import SETUP_SECONDS, Batch, BatchEnd, Event, Progress, Step
from runner.supervisor.process import Process
from storage.records import Checkpoint, Outcome, Point, Task

BATCH_SECONDS = 0.2
"""A process begins no job later than this after it was sent the batch."""
_MAX_BATCH = 2000


@dataclass(slots=True)
class Job:
    """A run on its way to an outcome."""

    task: Task
    folder: int = 0
    """Which of its working folders it is made in."""
    claim: bytes | None = None
    """Once the solver has ended, its pickled Claim."""
    reloaded: bool = False
    """Whether it is being made again, because a data file had changed."""
    fallback: Outcome | None = None
    """For a run that was killed, what to store if its last solution cannot be scored either."""

    @property
    def setup_seconds(self) -> float | None:
        """How long loading or scoring may take for it."""
        return SETUP_SECONDS if decode_limits(self.task.budget).timeout else None


@dataclass
class PartialResult:
    """What the run under way has sent so far. It is shown live, and stored if the run is killed."""

    best: Best | None = None
    original: bytes | None = None
    """The best solution, pickled in the solver's own form."""
    evaluations: int = 0
    is_resumable: bool = False
    """Whether its solver offers checkpoints."""
    trace: Series[Point] = field(default_factory=Series)
    unshown: list[Point] = field(default_factory=list)
    """The points that the driver has not had yet."""
    shown: int | None = None
    """How many points the driver has had; None until it has heard of the run."""

    def add(self, progress: Progress) -> None:
        """Take in the run's latest report."""
        self.evaluations = progress.evaluations
        self.is_resumable = progress.is_resumable
        if progress.best:
            self.best, self.original = progress.best, progress.original
        self.unshown += progress.new_points
        for point in progress.new_points:
            self.trace.append(point)


class BatchRunner:
    """Has a process carry out `step` on batches of jobs. The first of `jobs` is the one under way."""

    def __init__(self, step: Step, checkpoint_seconds: float) -> None:
        self.checkpoint: Checkpoint | None = None
        """The last that has come, until the caller takes it."""
        self.is_suspended = False
        """Whether the run under way has sent its last checkpoint, and waits to be killed."""
        self._checkpoint_seconds = checkpoint_seconds
        self.process: Process | None = None
        self.jobs: deque[Job] = deque()
        self.not_begun: list[Job] = []
        """The jobs of the last batch that its process has left undone."""
        self.batch_end: BatchEnd | None = None
        """Set when a batch has ended."""
        self.partial: PartialResult | None = None
        self.size = 1
        """How many jobs are worth sending at once."""
        self._step = step
        self._began = 0.0
        self._ended = 0
        """How many jobs of the present batch have ended."""

    @property
    def busy(self) -> bool:
        """Whether a batch is under way."""
        return bool(self.process and self.process.busy)

    @property
    def age(self) -> float:
        """How many seconds the job under way has lasted."""
        return time.monotonic() - self._began if self.jobs else 0.0

    def begin(self, jobs: Sequence[Job], allowance: float, environment: str) -> None:
        """Send a batch to the process. See `Batch` for the other arguments."""
        assert self.process
        self.jobs, self._ended = deque(jobs), 0
        self._start_timing(time.monotonic())
        sent = [(tuple(job.task), job.folder, job.claim) for job in jobs]
        until, cost = self._began + BATCH_SECONDS, self.process.start_seconds
        batch = Batch(sent, until, cost, allowance, environment, self._checkpoint_seconds)
        self.process.send(self._step, batch)

    def results(self) -> Iterator[tuple[Job, int, bytes]]:
        """Yield each job that has ended since the last call, with its JobEnding and that one's bytes.

        Raises StepFailed or Crashed, and then the first of `jobs` is to blame.
        """
        assert self.process
        for event, value in self.process.events():
            if event == Event.ENDED:
                results, at, goes_on, self.process.output_start = value
                ended = [(self.jobs.popleft(), ending, content) for ending, content in results]
                self._ended += len(ended)
                if not goes_on:
                    self.not_begun, self.jobs = list(self.jobs), deque()
                self._start_timing(at)
                yield from ended
                if goes_on and not self.jobs:  # it has begun one that was taken back
                    self.close()
                    return
            elif event == Event.CHECKPOINT:
                checkpoint, self.is_suspended = value
                self.checkpoint = checkpoint or self.checkpoint
            elif event == Event.PROGRESS:
                self.partial = self.partial or PartialResult()
                self.partial.add(value)
            else:  # the step has returned
                self.batch_end = value
                self.size = min(2 * self._ended + 8, _MAX_BATCH) if value.reusable else 1

    def take_back(self) -> list[Job]:
        """Remove and return the jobs behind the one under way, which has outlasted the batch's time."""
        jobs = list(self.jobs)
        self.jobs = deque(jobs[:1])
        return jobs[1:]

    def close(self) -> None:
        """End the process, if there is one."""
        if self.process:
            self.process.close()
        self.process, self.size = None, 1
        self.is_suspended = False

    def _start_timing(self, began: float) -> None:
        """Note that the first of `jobs` began at this time, and set the process's deadline for it."""
        assert self.process
        self._began, self.partial = began, None
        seconds = self.jobs[0].setup_seconds if self.jobs else None
        self.process.deadline = began + (seconds or math.inf)
