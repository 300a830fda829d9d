"""One process at a time that works through batches of jobs: either runs, or their scoring."""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from algorithms.core.recording.series import Series
from algorithms.core.run import Best
from runner.identity.limits import decode_limits
from runner.protocol import SETUP_SECONDS, Batch, Event, Leaving, Progress, Step
from runner.supervisor.process import Process
from storage.records import Outcome, Point, Task

BATCH_SECONDS = 0.2
"""A process begins no job later than this after it was sent the batch."""


@dataclass(slots=True)
class Job:
    """A run on its way to an outcome."""

    task: Task
    folder: int = 0
    """Which of its working folders it is made in."""
    claim: bytes | None = None
    reloaded: bool = False
    """Whether it is being made again, because a data file had changed."""
    fallback: Outcome | None = None
    """For a run that was killed, what to store if its last solution cannot be scored either."""

    @property
    def setup_seconds(self) -> float | None:
        """How long loading or scoring may take for it."""
        return SETUP_SECONDS if decode_limits(self.task.budget).timeout else None


@dataclass
class Found:
    """What the job under way has sent so far."""

    best: Best | None = None
    original: bytes | None = None
    evaluations: int = 0
    trace: Series[Point] = field(default_factory=Series)
    unshown: list[Point] = field(default_factory=list)
    shown: int | None = None
    """How many points the driver has had; None until it has heard of the run."""

    def add(self, progress: Progress) -> None:
        """Take in the latest news."""
        self.evaluations = progress.evaluations
        if progress.best:
            self.best, self.original = progress.best, progress.original
        self.unshown += progress.new_points
        for point in progress.new_points:
            self.trace.append(point)


class Lane:
    """The first of its `jobs` is the one under way."""

    def __init__(self, step: Step) -> None:
        self.process: Process | None = None
        self.jobs: deque[Job] = deque()
        self.unbegun: list[Job] = []
        """Those of the last batch that its process left."""
        self.leaving: Leaving | None = None
        """Set when a batch has ended."""
        self.found: Found | None = None
        self.size = 1
        """How many jobs are worth sending at once."""
        self._step, self._began, self._ended = step, 0.0, 0

    @property
    def busy(self) -> bool:
        """Whether a batch is under way."""
        return bool(self.process and self.process.busy)

    @property
    def age(self) -> float:
        """How long the job under way has lasted."""
        return time.monotonic() - self._began if self.jobs else 0.0

    def begin(self, jobs: Sequence[Job], allowance: float, environment: str) -> None:
        """Send a batch to the process. See `Batch` for the other arguments."""
        assert self.process
        self.jobs, self._ended = deque(jobs), 0
        self._next(time.monotonic())
        sent = [(tuple(job.task), job.folder, job.claim) for job in jobs]
        until, cost = self._began + BATCH_SECONDS, self.process.start_seconds
        self.process.send(self._step, Batch(sent, until, cost, allowance, environment))

    def results(self) -> Iterator[tuple[Job, int, bytes]]:
        """Each job that has ended since the last call, with its Ending and that one's bytes."""
        assert self.process
        for event, value in self.process.events():
            if event == Event.ENDED:
                results, at, goes_on, self.process.output_start = value
                ended = [(self.jobs.popleft(), ending, content) for ending, content in results]
                self._ended += len(ended)
                if not goes_on:
                    self.unbegun, self.jobs = list(self.jobs), deque()
                self._next(at)
                yield from ended
                if goes_on and not self.jobs:  # it has begun one that was taken back
                    self.close()
                    return
            elif event == Event.PROGRESS:
                self.found = self.found or Found()
                self.found.add(value)
            else:
                self.leaving = value
                self.size = min(2 * self._ended + 8, 2000) if value.reusable else 1

    def take_back(self) -> list[Job]:
        """The jobs behind one that has outlasted the batch's time, which will not be begun."""
        return [self.jobs.pop() for _ in range(len(self.jobs) - 1)][::-1]

    def close(self) -> None:
        """End the process, if there is one."""
        if self.process:
            self.process.close()
        self.process, self.size = None, 1

    def _next(self, began: float) -> None:
        assert self.process
        self._began, self.found = began, None
        seconds = self.jobs[0].setup_seconds if self.jobs else None
        self.process.deadline = began + (seconds or math.inf)
