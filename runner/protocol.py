"""What passes between a supervisor and the processes that it starts.

The supervisor sends a step and its arguments. The process sends events, of which the last is
RETURNED or RAISED. Nothing that is sent up holds an object of the user's, except as opaque bytes.

A job is one run to make, or one claim to score. A claim is a run's result as the solver has it; it
becomes an outcome once the problem has scored its solution, in a process that no solver has run in.
"""

import os
import pickle
from collections.abc import Sequence
from enum import IntEnum, StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from algorithms.core.recording.record import Best
from runner.build import ProblemFacts
from runner.usercode.source import Source
from storage.records import Outcome, Point, storable

OUTPUT_TAIL_BYTES = 8192
SETUP_SECONDS = 900
"""How long loading, compiling or scoring may take in a run that has a timeout."""
SUSPEND_FILE = "suspend"
"""While a file of this name is in a worker's folder, a run stops at its next checkpoint."""
MAX_ERROR_CHARACTERS = 20_000


class Step(StrEnum):
    """What a process can be asked to do: each is a function in runner.worker, documented there."""

    FORK = "forks:fork"
    SPAWN = "forks:spawn"
    REAP = "forks:reap"
    ENTER = "forks:enter"
    IMPORT = "load:import_code"
    ENVIRONMENT = "load:environment_with"
    PRELOAD = "load:preload"
    BUILD = "load:build"
    SOLVE = "batches:solve"
    SCORE = "batches:score"
    SOLVE_BUILT_IN = "batches:solve_built_in"
    DISCOVER = "questions.planning:discover"
    VARIABLES = "questions.planning:variables"
    SURVEY = "questions.planning:survey"
    CHECK_FIT = "questions.planning:check_fit"
    SIGNATURE = "questions.parameters:signature"
    CHECK_VALUE = "questions.parameters:check_value"
    RESTORE_VALUE = "questions.parameters:restore_value"
    VIEW = "questions.stored:view"
    SCORE_STORED = "questions.stored:score"


class Event(IntEnum):
    """What a process sends, each with one value."""

    RETURNED = 0
    """The step's result."""
    RAISED = 1
    """A Failure."""
    FETCH = 2
    """The digest of a file, whose content the process then waits for."""
    WARNING = 3
    """A warning for the user."""
    DEADLINE = 4
    """When the present job must have ended, by time.monotonic."""
    PROGRESS = 5
    """A Progress."""
    CHECKPOINT = 7
    """A Checkpoint of the run under way or None, and whether the run now waits to be killed."""
    ENDED = 6
    """A tuple of four: a JobEnding and its bytes for each job that has ended; the time; whether the
    process goes on to the next job; and how many bytes it has printed so far."""


class JobEnding(IntEnum):
    """How a job ended."""

    OUTCOME = 0
    """With a pickled outcome, as a plain tuple."""
    CLAIM = 1
    """With a pickled Claim, which is still to be scored."""
    FILE_MISSING = 2
    """It should be made again in the next of its working folders."""
    FILE_CHANGED = 3
    """With the outcome to store if loading the store's copy of the data does not help."""


class Failure(NamedTuple):
    """An error in a step: what to tell the user, and a run's `cause` and `error`."""

    message: str
    cause: str
    error: str
    is_about_a_file: bool


class Progress(NamedTuple):
    """What a run has found since it last said."""

    new_points: list[Point]
    best: Best | None
    evaluations: int
    original: bytes | None
    is_resumable: bool
    """Whether its solver offers checkpoints."""


class Claim(NamedTuple):
    """A run's result as the solver has it."""

    outcome: Outcome
    best: Best | None = None
    original: bytes | None = None
    """The solution pickled in the solver's own form, or None if that is its stored form."""
    trace: Sequence[Point] = ()

    def dumps(self) -> bytes:
        """Return the claim pickled as plain tuples, which is several times quicker."""
        best = tuple(self.best) if self.best else None
        return pickle.dumps((tuple(self.outcome), best, self.original, self.trace))

    @classmethod
    def loads(cls, content: bytes) -> "Claim":
        """Return the claim that `dumps` turned into these bytes."""
        outcome, best, original, trace = pickle.loads(content)
        return cls(Outcome._make(outcome), best and Best._make(best), original, trace)


class Batch(NamedTuple):
    """Jobs on one problem with one solver, for a process to take as many of as it may."""

    jobs: list[tuple[tuple[Any, ...], int, bytes | None]]
    """Each is a task, the number of its working folder, and any claim to score."""
    until: float
    """No job but the first is begun after this time, by time.monotonic."""
    start_seconds: float
    """What it would cost to start another such process."""
    allowance: float
    """A process takes a second job only if starting another would cost more than this."""
    environment: str
    """The key of the machine and the versions that the jobs are done with."""
    checkpoint_seconds: float
    """How often a run takes a checkpoint."""


class BatchEnd(NamedTuple):
    """The state that a batch has left its process in."""

    reusable: bool
    """Whether the process may take another batch."""
    restart_seconds: float
    """What it would cost to start another, and to compile there what this one has."""
    libraries: list[str]
    """The libraries that it had to import."""


class ParameterFacts(NamedTuple):
    """What planning needs of a `Parameter`, with nothing of the user's own in it."""

    name: str
    default: Any
    stored_default: Any
    integral: bool
    takes_solution: bool
    type_name: str
    annotation: Any
    """None unless a driver can check values against it by itself."""


class Signature(NamedTuple):
    """What planning needs of a user's function. All but the first two are a solver's."""

    parameters: list[ParameterFacts]
    open: bool
    endless: bool = False
    problem_classes: set[str] | None = None
    has_checks: bool = False
    version: int = 1


class Findings(NamedTuple):
    """What importing some code, or building a problem, turned out to depend on."""

    source: Source
    libraries: set[str]
    read: list[Path]
    """The files that it read and did not write."""
    cwd: Path | None
    """The folder that they were opened from, if any path was relative."""
    wrote: bool
    """Whether it made a file that it may read the next time, such as a cache."""


class Part(NamedTuple):
    """A piece of a problem, by the name that holds it, for comparing two builds."""

    name: str
    exact: int
    """A hash of its content."""
    lenient: int
    """A hash without the process's id or a temporary name in any text, as those name scratch files."""


class Survey(NamedTuple):
    """What building a user's problem has shown."""

    findings: Findings
    facts: ProblemFacts
    parts: list[Part]
    numbers: dict[str, str]
    """Digests of its numbers, by the names that hold them."""
    drew: bool
    """Whether importing or building drew from the global random generators."""


def failed(outcome: Outcome, cause: str, error: str) -> Outcome:
    """Return the outcome as a failure, with the text `error`. Failures are grouped by `cause`."""
    if len(error) > MAX_ERROR_CHARACTERS:
        half = MAX_ERROR_CHARACTERS // 2
        error = f"{error[:half]}\n...\n{error[-half:]}"
    return outcome._replace(
        status="failed",
        stop_reason="error",
        solved=False,
        bound=None,
        cause=storable(cause),
        error=storable(error),
    )


def timed_out(outcome: Outcome, timeout: float | None) -> Outcome:
    """Return the outcome as that of a run which was stopped at its hard limit, `timeout` seconds."""
    message = f"timeout: the run was still going after {timeout:g} s"
    return outcome._replace(status="timeout", stop_reason="timeout", cause="timeout", error=message)


def output_tail(descriptor: int, start: int) -> tuple[str | None, int]:
    """Return the end of the text that a file has gained since it had `start` bytes, and its size now."""
    try:
        size = os.lseek(descriptor, 0, os.SEEK_END)
        if size <= start:
            return None, size
        start = max(start, size - OUTPUT_TAIL_BYTES)
        return storable(os.pread(descriptor, size - start, start).decode(errors="replace")), size
    except OSError:  # it is a pipe or a terminal
        return None, 0
