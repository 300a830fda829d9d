"""What passes between a supervisor and its worker process.

Jobs go down as files. For each job a ticket goes into a pipe that both can read, so the
supervisor can take back jobs that have not started without asking a worker that may be stuck.
Events come up another pipe.
"""

import os
import struct
from enum import IntEnum
from typing import NamedTuple

from algorithms.core.run import Best
from storage.records import Outcome, Point, Task, storable

TICKET = struct.Struct("<II")
"""A batch's number, and a job's place in it."""
HEADER = struct.Struct("<BIqd")
"""An event, the length of its payload, its run, and a reading of time.monotonic."""

OUTPUT_TAIL_BYTES = 8192


class Event(IntEnum):
    READY = 0
    STARTED = 1
    DEADLINE = 2
    """Its time is when the run must have ended."""
    PROGRESS = 3
    FINISHED = 4
    """It may wait until later runs have started, and the run is known to have changed nothing."""
    NOTICE = 5
    """A warning for the user, which the driver shows once however many workers send it."""
    ENVIRONMENT = 6
    BUILT = 7
    """A problem's key, and a digest of the numbers in it."""
    SPENT = 8
    """The worker will take no more jobs, and is to be replaced."""


class Progress(NamedTuple):
    new_points: list[Point]
    best: Best | None
    evaluations: int
    original: bytes | None
    """The best solution in the solver's own form. Only a worker may unpickle it."""


class Salvage(NamedTuple):
    """A job to verify the last solution that a killed run sent."""

    task: Task
    outcome: Outcome
    best: Best
    original: bytes | None
    trace: list[Point]


def batch_file(number: int) -> str:
    return f"batch-{number}"


def take_output(descriptor: int) -> str | None:
    """The end of the file that a worker prints to, which is then emptied."""
    size = os.lseek(descriptor, 0, os.SEEK_END)
    if not size:
        return None
    tail = os.pread(descriptor, OUTPUT_TAIL_BYTES, max(0, size - OUTPUT_TAIL_BYTES))
    os.ftruncate(descriptor, 0)
    return storable(tail.decode(errors="replace"))
