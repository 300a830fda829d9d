"""A supervisor's handle on one worker process."""

import fcntl
import os
import pickle
import select
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from algorithms.core.usage import children
from runner.worker.leftovers import descendants, reap
from runner.worker.programs.keeper import GRACE_SECONDS, adopt_orphans, end_all
from runner.worker.protocol import (
    HEADER,
    OUTPUT_TAIL_BYTES,
    TICKET,
    Salvage,
    batch_file,
    take_output,
)
from storage.records import Task

_THREAD_VARIABLES = (
    "RUNNER_CPUS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_PIPE_BYTES = 2**18  # a user's pipes have 64 MiB between them, after which new ones are tiny
_MAX_OUTPUT_BYTES = 2**23
# Leaves a shell waiting on standard input, which ends only if the supervisor dies. The shell then
# removes the scratch folder ($0) and kills the process group, however stuck the solver is, and
# whatever has left the group but still has the worker's environment.
_WITH_LIFELINE = """
exec 3<&0 </dev/null
( (
    read -r _ <&3
    rm -rf "$0"
    kill -9 $(grep -lsxzF "RUNNER_SCRATCH=$0" /proc/[0-9]*/environ | cut -d/ -f3) 0
) & )
export RUNNER_SCRATCH="$0"
exec "$@" 3<&-
"""


class WorkerProcess:
    def __init__(
        self, folder: Path, cpus: int, environ: Mapping[str, str], cwd: str | None, isolate: bool
    ) -> None:
        self._folder = folder
        adopt_orphans()
        self._others = children()
        self._batches = 0
        self._buffer = bytearray()
        self._tickets, self._tickets_in = os.pipe()
        self._events, events_in = os.pipe()
        os.set_blocking(self._tickets, False)
        os.set_blocking(self._tickets_in, False)
        self._unsent = bytearray()
        if sys.platform == "linux":
            with suppress(OSError):
                fcntl.fcntl(self._events, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._output = os.open(folder / "output", os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND)
        threads = dict.fromkeys(_THREAD_VARIABLES, str(cpus))
        # -P: a user's own storage.py in the working folder must not shadow ours.
        command = [
            sys.executable,
            "-P",
            "-m",
            "runner.worker",
            folder,
            self._tickets,
            events_in,
            isolate,
        ]
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _WITH_LIFELINE, folder, *map(str, command)],
            env={**environ, **threads, "RUNNER_SCRATCH": "", "PYTHONHASHSEED": "0"},
            cwd=cwd,
            stdin=subprocess.PIPE,
            stdout=self._output,
            stderr=self._output,
            pass_fds=(self._tickets, events_in),
            start_new_session=True,
        )
        os.close(events_in)

    def submit(self, jobs: Sequence[Task | Salvage]) -> None:
        self._batches += 1
        (self._folder / batch_file(self._batches)).write_bytes(pickle.dumps(jobs))
        self._unsent += b"".join(TICKET.pack(self._batches, i) for i in range(len(jobs)))
        self._send()

    def _send(self) -> None:
        """As much as fits. Waiting for room would deadlock with a worker that waits to be heard."""
        with suppress(BlockingIOError):
            while self._unsent:  # writes of up to 512 bytes are never split
                del self._unsent[: os.write(self._tickets_in, self._unsent[: 64 * TICKET.size])]

    def take_back(self) -> int:
        """Withdraw the jobs not yet started. They are the last ones submitted; returns how many."""
        tickets, self._unsent = self._unsent, bytearray()
        with suppress(BlockingIOError):
            tickets += os.read(self._tickets, _PIPE_BYTES)
        return len(tickets) // TICKET.size

    def events(self, wait: float) -> Iterator[tuple[int, int, float, bytes]]:
        """Event, run, time and payload of everything sent so far."""
        self._send()
        poll = select.poll()
        poll.register(self._events, select.POLLIN)
        if poll.poll(1000 * wait):
            self._buffer += os.read(self._events, _PIPE_BYTES)
        start = 0
        while start + HEADER.size <= len(self._buffer):
            event, length, run, time = HEADER.unpack_from(self._buffer, start)
            end = start + HEADER.size + length
            if end > len(self._buffer):
                break
            yield event, run, time, bytes(self._buffer[end - length : end])
            start = end
        del self._buffer[:start]

    def ending(self) -> str | None:
        """How the process ended; None while it lives."""
        code = self._process.poll()
        if code is None:
            return None
        if code >= 0:
            return f"exited with code {code}"
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        return f"was killed by {name}" + (" (out of memory?)" if name == "SIGKILL" else "")

    def memory(self) -> int:
        """Resident bytes, with those of any processes it started."""
        try:
            process = psutil.Process(self._process.pid)
            return sum(p.memory_info().rss for p in [process, *process.children(recursive=True)])
        except psutil.Error:
            return 0

    def trim_output(self) -> None:
        size = os.fstat(self._output).st_size
        if size > _MAX_OUTPUT_BYTES:
            tail = os.pread(self._output, OUTPUT_TAIL_BYTES, size - OUTPUT_TAIL_BYTES)
            os.ftruncate(self._output, 0)
            os.write(self._output, tail)

    def kill(self) -> None:
        """End the process and all it started. What it had sent can still be read."""
        self._process.kill()
        self._process.wait()
        # They have become our own children. An external program may want to tidy up.
        end_all(lambda: descendants(children() - self._others), GRACE_SECONDS + 0.5)
        with suppress(OSError):
            os.killpg(self._process.pid, signal.SIGKILL)
        reap(children() - self._others)

    def close(self) -> str | None:
        """After `kill`: free everything, and return the last of its output."""
        output = take_output(self._output)
        assert self._process.stdin
        self._process.stdin.close()
        for descriptor in (self._tickets, self._tickets_in, self._events, self._output):
            os.close(descriptor)
        for path in self._folder.glob("batch-*"):
            path.unlink()
        for path in self._folder.glob("runner-*"):
            shutil.rmtree(path, ignore_errors=True)
        return output
