"""A supervisor's handle on one worker process.

The process carries out one step at a time (see protocol.py). While it does, the handle answers its
requests for files, and kills it if it passes its deadline or its memory limit.
"""

import math
import mmap
import os
import select
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

import psutil

from algorithms import InputError
from runner.channel import Channel
from runner.identity.definitions import Fetch
from runner.protocol import Event, Failure, Step, output_tail

_FORK_SECONDS = 0.01
"""About what a fork costs, from its start to its end."""
_GRACE_SECONDS = 1.0
_EXIT_SECONDS = 10.0
_KEPT_OUTPUT_BYTES = 2**23


class Client(NamedTuple):
    """Whoever a process works for: where it gets stored files, and where its warnings and output go."""

    fetch: Fetch
    warn: Callable[[str], None]
    memory: int | None = None
    """The most that a busy process and its children may use."""
    streams: Sequence[int] | None = None
    """Standard input, output and error. Without them, what a process prints is kept in a file."""


class StepFailed(InputError):
    """A step raised an error."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.message)
        self.failure = failure


class Crashed(InputError):
    """The process has ended, or was ended for passing a limit. A `cause` of None means its time."""

    def __init__(self, cause: str | None, output: str | None) -> None:
        _, fatal, stack = (output or "").rpartition("Fatal Python error")
        details = f"\n{fatal}{stack.split('Extension modules')[0].rstrip()}" if fatal else ""
        super().__init__((cause or "it took too long") + details)
        self.cause, self.output = cause, output


class Process:
    """Sends steps to a worker process, and reads what it answers.

    Args:
        connection: Our end of its socket.
        output: The file that it prints to, unless the client has streams.
        client: Whoever it works for.
        parent: The process that started it, and that alone can collect its exit code. None for a root.
    """

    def __init__(
        self, connection: socket.socket, output: int, client: Client, parent: "Process | None"
    ) -> None:
        self.pid = 0
        self.folder: str = parent.folder if parent else ""
        self.deadline = math.inf
        """When it will be killed if it is still busy, by time.monotonic."""
        self.start_seconds = _FORK_SECONDS
        """What it has cost to bring the process to where it is."""
        self.output_start = 0
        """How much of its output belongs to earlier runs."""
        self.busy = True
        self.closed = False
        self.root: object = None
        """Keeps the root that it came from alive."""
        self.children: list[Process] = []
        self.channel = Channel(connection)
        self._output, self._client, self._parent = output, client, parent
        self.lock = threading.RLock()
        self._interval = 0.05 if client.memory else 0.25  # between looks at the process
        self._next_inspection = time.monotonic() + self._interval
        self._freed = 0

    def send(self, step: Step, *arguments: Any, descriptors: Sequence[int] = ()) -> None:
        """Begin a step, whose events must then be read to their end."""
        self.busy = True
        with suppress(OSError):  # reading will tell how it has ended
            self.channel.send((str(step), arguments), descriptors)

    def call(
        self, step: Step, *arguments: Any, seconds: float | None = None, **options: Any
    ) -> Any:
        """Carry out a step within `seconds`, and return its result. Raises StepFailed or Crashed."""
        with self.lock:
            self.send(step, *arguments, **options)
            return self.answer(seconds)

    def answer(self, seconds: float | None = None) -> Any:
        """Wait for the step under way to end, and return its result."""
        began = time.monotonic()
        self.deadline = began + (seconds or math.inf)
        while True:
            for event, value in self.events(wait=0.1):
                if event == Event.RETURNED:
                    self.start_seconds += time.monotonic() - began
                    return value

    def events(self, wait: float = 0.0) -> Iterator[tuple[int, Any]]:
        """Yield the events that have come, waiting up to `wait` seconds for the first.

        Requests for files, warnings and deadlines are dealt with here. Raises StepFailed or Crashed.
        """
        while self.busy and self.has_news(wait):
            try:
                messages = self.channel.receive()
            except (EOFError, OSError):
                raise self._crashed() from None
            wait = 0.0
            for event, value in messages:
                if event == Event.FETCH:
                    self._give(self._client.fetch(value))
                elif event == Event.WARNING:
                    self._client.warn(value)
                elif event == Event.DEADLINE:
                    self.deadline = value
                elif event == Event.RAISED:
                    self.busy = False
                    raise StepFailed(value)
                else:
                    self.busy = event != Event.RETURNED
                    yield event, value
        if self.busy and time.monotonic() > self._next_inspection:
            self._inspect()

    def has_news(self, wait: float = 0.0) -> bool:
        """Tell whether it has sent something or has ended, waiting up to `wait` seconds for that."""
        if self.closed:
            return True
        poll = select.poll()
        poll.register(self.channel.socket, select.POLLIN)
        return bool(poll.poll(1000 * wait))

    @property
    def is_ready(self) -> bool:
        """Whether it is alive and waits for a step."""
        return not (self.busy or self.has_news())

    def start_child(self, step: Step, client: Client | None = None) -> "Process | None":
        """Have it start another process by FORK or SPAWN. Return None if a fork would not be sound."""
        client = client or self._client
        began = time.monotonic()
        ours, theirs = socket.socketpair()
        child = Process(ours, new_output(self.folder), client, self)
        with theirs, open(os.devnull) as nothing, ExitStack() as on_failure:
            on_failure.callback(child._release)
            streams = client.streams or (nothing.fileno(), child._output, child._output)
            child.pid = self.call(step, descriptors=[*streams, theirs.fileno()])
            if not child.pid:
                return None
            on_failure.pop_all()
        self.children.append(child)
        child.answer()
        child.start_seconds = _FORK_SECONDS if step == Step.FORK else time.monotonic() - began
        return child

    def close(self) -> int | None:
        """End it and all that it started, and return its exit code if that can be known.

        An idle process ends as a script does. A busy one is killed.
        """
        if self.closed:
            return None
        for child in self.children.copy():
            child.close()
        with suppress(OSError):
            if not self.busy:
                self.channel.socket.shutdown(socket.SHUT_WR)
                deadline = time.monotonic() + _EXIT_SECONDS
                while not self.has_news(0.05) and self._lives() and time.monotonic() < deadline:
                    pass
        self._release()
        if parent := self._parent:
            with parent.lock, suppress(InputError):
                parent.children.remove(self)
                if parent.is_ready:
                    return parent.call(Step.REAP, self.pid)
        with suppress(OSError):
            os.killpg(self.pid, signal.SIGKILL)
        return None

    def _release(self) -> None:
        self.closed = True
        self.channel.socket.close()
        os.close(self._output)

    def _give(self, content: bytes) -> None:
        with suppress(OSError):
            self.channel.send(content)

    def _lives(self) -> bool:
        with suppress(psutil.Error):
            return bool(psutil.Process(self.pid).status() != psutil.STATUS_ZOMBIE)
        return False

    def _inspect(self) -> None:
        """Raise Crashed if the process has died or has passed a limit."""
        now = time.monotonic()
        limit = self._client.memory
        self._next_inspection = now + self._interval
        # A child of its own may be holding the socket open.
        if not self._lives() and not self.has_news():
            raise self._crashed()
        if self._parent and not self._parent._lives():  # no one would end what it leaves
            raise self._crashed()
        if now > self.deadline + _GRACE_SECONDS and not self.has_news():
            raise self._crashed(overdue=True)
        if limit and not self.children and self._memory() > limit:
            raise self._crashed(f"out of memory: the run used more than its {limit / 1e6:,.0f} MB")
        self._free_old_output()

    def _memory(self) -> int:
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            return sum(p.memory_info().rss for p in [process, *process.children(recursive=True)])
        return 0

    def _free_old_output(self) -> None:
        """Give back the disk space of old output, by making a hole in the file.

        The file keeps its size and its end, so this cannot race with whoever writes to it.
        """
        old = (os.fstat(self._output).st_size // _KEPT_OUTPUT_BYTES - 1) * _KEPT_OUTPUT_BYTES
        if old > self._freed:
            try:
                with mmap.mmap(self._output, old - self._freed, offset=self._freed) as pages:
                    pages.madvise(mmap.MADV_REMOVE)
                self._freed = old
            except (OSError, AttributeError):  # here a file cannot have holes
                if old > 32 * _KEPT_OUTPUT_BYTES:
                    os.ftruncate(self._output, 0)

    def _crashed(self, cause: str | None = None, overdue: bool = False) -> Crashed:
        """Close the process, and return the error that says how it ended."""
        output = None if self.closed else output_tail(self._output, self.output_start)[0]
        code = self.close()
        if overdue:
            return Crashed(None, output)
        return Crashed(cause or f"the worker process {_ending(code)}", output)


def new_output(folder: str) -> int:
    """Return the descriptor of a new file in the folder, which has no name and is only appended to."""
    descriptor, path = tempfile.mkstemp(dir=folder)
    os.close(descriptor)
    descriptor = os.open(path, os.O_RDWR | os.O_APPEND)
    os.unlink(path)
    return descriptor


def _ending(code: int | None) -> str:
    if code is None:
        return "was lost"
    if code >= 0:
        return f"exited with code {code}"
    name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
    return f"was killed by {name}" + (" (out of memory?)" if name == "SIGKILL" else "")
