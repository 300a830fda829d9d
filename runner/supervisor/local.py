"""Processes for users' code that work for this very process, with no Ray: to plan, or to make one run."""

import codecs
import logging
import os
import pickle
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import TextIO

from runner.identity.definitions import Fetch
from runner.identity.provenance import environment
from runner.protocol import Step
from runner.supervisor.bases import Start
from runner.supervisor.batch_runner import Job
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
    """Return a function that starts processes with this one's working folder, module path and environment.

    They get stored files from `fetch`, and print to `streams` if those are given.
    """
    with process_state:
        environ = worker_environ(os.environ, 1)
        surroundings = os.getcwd(), sys.path.copy(), environ
    fixed = frozenset(item for item in environ.items() if item[0].startswith(_READ_AT_START))
    told: set[str] = set()

    def warn(warning: str) -> None:
        if warning not in told:
            told.add(warning)
            log.warning("%s", warning)

    def start(_: float | None) -> Process:
        with process_state:
            root = _root(os.getpid(), fixed)
        process = root.new_process(Client(fetch, warn, None, streams))
        process.call(Step.ENTER, *surroundings)
        return process

    return start


def run_once(task: Task, fetch: Fetch) -> Outcome:
    """Make a run as a worker would, but on our standard streams, and return its outcome.

    `fetch` gives definitions by their keys, as well as files by their digests.
    """
    with ExitStack() as stack:
        streams = [
            _input(stack),
            stack.enter_context(_relayed(sys.stdout)),
            stack.enter_context(_relayed(sys.stderr)),
        ]
        schedule = Schedule(local_start(fetch, streams), fetch, environment)
        stack.callback(schedule.close)
        schedule.waiting.append(Job(task))
        while schedule.unfinished:
            schedule.begin()
            schedule.listen(wait=0.05)
    reply = schedule.reply
    return reply.crashes[0] if reply.crashes else Outcome._make(pickle.loads(reply.outcomes[0]))


@lru_cache(maxsize=1)
def _root(*_: object) -> Root:
    """Return the root process. Starting one takes half a second, so it is kept while the arguments stay."""
    return Root(worker_environ(os.environ, 1))


def _input(stack: ExitStack) -> int:
    """Return our own standard input, so that `breakpoint()` works, or /dev/null if we have none."""
    try:
        os.fstat(0)
    except OSError:
        return stack.enter_context(open(os.devnull)).fileno()
    return 0


@contextmanager
def _relayed(stream: TextIO | None) -> Iterator[int]:
    """Yield a descriptor that writes to the stream, which in a notebook has none of its own."""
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
