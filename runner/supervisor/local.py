"""Processes for users' code that work for this very process: to plan, or to make a single run."""

import codecs
import logging
import os
import pickle
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import lru_cache
from typing import TextIO

from runner.identity.definitions import Fetch
from runner.identity.provenance import environment
from runner.protocol import Step
from runner.supervisor.bases import Start
from runner.supervisor.lane import Job
from runner.supervisor.process import Client, Process
from runner.supervisor.root import Root, worker_environ
from runner.supervisor.schedule import Schedule
from runner.threads import process_state
from storage.records import Outcome, Task

log = logging.getLogger("runner")

_READ_AT_START = (
    *("PYTHON", "LD_", "DYLD_", "LC_", "LANG", "TZ", "HOME", "TMPDIR", "RUNNER_FORK"),
    *("OMP_", "OPENBLAS_", "MKL_", "NPY_", "NUMPY_", "GLIBC_", "MALLOC_"),
)
"""A root cannot take on a change to the variables that begin so."""


def local_start(fetch: Fetch, streams: Sequence[int] | None = None) -> Start:
    """Starts processes with this one's present working folder, module path and environment."""
    with process_state:
        surroundings = os.getcwd(), sys.path.copy(), (environ := worker_environ(os.environ, 1))
    fixed = frozenset(item for item in environ.items() if item[0].startswith(_READ_AT_START))
    told: set[str] = set()

    def notify(notice: str) -> None:
        if notice not in told:
            told.add(notice)
            log.warning("%s", notice)

    def start(_: float | None) -> Process:
        with process_state:
            root = _root(os.getpid(), fixed)
        process = root.new_process(Client(fetch, notify, None, streams))
        process.call(Step.ENTER, *surroundings)
        return process

    return start


def run_once(task: Task, fetch: Fetch) -> Outcome:
    """Make a run as a worker would, but with our standard streams. `fetch` gives definitions too."""
    with ExitStack() as stack:
        streams = [
            _input(stack),
            *(stack.enter_context(_relayed(s)) for s in (sys.stdout, sys.stderr)),
        ]
        schedule = stack.enter_context(
            closing(Schedule(local_start(fetch, streams), fetch, environment))
        )
        schedule.waiting.append(Job(task))
        while schedule.unfinished:
            schedule.begin()
            schedule.listen(wait=0.05)
    reply = schedule.reply
    return reply.crashes[0] if reply.crashes else Outcome._make(pickle.loads(reply.outcomes[0]))


@lru_cache(maxsize=1)
def _root(*_: object) -> Root:
    """It is kept for later calls, as starting one takes about half a second."""
    return Root(worker_environ(os.environ, 1))


def _input(stack: ExitStack) -> int:
    """Ours, so that `breakpoint()` works."""
    try:
        os.fstat(0)
    except OSError:
        return stack.enter_context(open(os.devnull)).fileno()
    return 0


@contextmanager
def _relayed(stream: TextIO | None) -> Iterator[int]:
    """A descriptor that writes to the stream, which in a notebook has none of its own."""
    if stream and id(stream) in (id(sys.__stdout__), id(sys.__stderr__)):
        stream.flush()
        yield stream.fileno()
        return
    source, descriptor = os.pipe()

    def relay() -> None:
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        with open(source, "rb", buffering=0) as pipe:
            while content := pipe.read(2**16):
                print(decoder.decode(content), end="", file=stream, flush=True)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield descriptor
    finally:
        os.close(descriptor)
        thread.join(5)
