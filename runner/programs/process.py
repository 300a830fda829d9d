"""A running external program, and the lines that it prints. It runs below keeper.py, which ends it."""

import os
import re
import select
import socket
import subprocess
import sys
import tty
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from algorithms.core.recording.record import ProgramUsage
from runner.programs import keeper

_TAIL_BYTES = 6_000
_SECRETS = {
    *("RUNNER_DB", "RUNNER_TOKEN", "PGPASSWORD", "PGPASSFILE", "POSTGRES_PASSWORD"),
    *("RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH", "RAY_JOB_CONFIG_JSON_ENV_VAR"),
}
_COLOURS = re.compile(rb"\x1b\[[0-9;?]*[A-Za-z]")


def without_secrets(environ: Mapping[str, str]) -> dict[str, str]:
    """Return the environment without the keys to our store, cluster and dashboard. No solver needs them."""
    return {name: value for name, value in environ.items() if name not in _SECRETS}


class RunningProgram:
    """Starts `command` in `folder`. The constructor returns just as the program begins."""

    def __init__(self, command: Sequence[str], folder: str) -> None:
        self.printed = 0
        """How many bytes it has printed, on both streams."""
        self._tail = b""
        self._unfinished_line = bytearray()
        self._channel, theirs = socket.socketpair()
        # On a terminal C libraries flush every line, so that improvements arrive when found.
        self._output, output_in = os.openpty()
        tty.setraw(output_in)
        self._errors, errors_in = os.pipe()
        self._open = [self._output, self._errors]
        with theirs:
            self._keeper = subprocess.Popen(
                [sys.executable, "-P", Path(keeper.__file__), str(theirs.fileno()), *command],
                cwd=folder,
                env=without_secrets(os.environ) | {"TMPDIR": folder, "PWD": folder, "TERM": "dumb"},
                stdin=subprocess.DEVNULL,
                stdout=output_in,
                stderr=errors_in,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        os.close(output_in)
        os.close(errors_in)
        self._channel.recv(1)

    @property
    def running(self) -> bool:
        """Whether more can be printed."""
        return bool(self._open)

    @property
    def tail(self) -> str:
        """The end of what it has printed on both streams."""
        return self._tail.decode(errors="replace")

    def lines(self, wait: float) -> list[str]:
        """Return the lines that it has completed on standard output, waiting up to `wait` seconds."""
        poll = select.poll()
        for descriptor in self._open:
            poll.register(descriptor, select.POLLIN)
        ready = poll.poll(1000 * wait)
        if not ready and self._keeper.poll() is not None and not poll.poll(0):
            self._open.clear()  # something that escaped is holding the streams
        found: list[bytearray] = []
        for descriptor, _ in ready:
            data = self._read(descriptor)
            if descriptor == self._output:
                found += self._completed_by(data or b"\n")
        return [_COLOURS.sub(b"", line).decode("utf-8-sig", "replace") for line in found if line]

    def _read(self, descriptor: int) -> bytes:
        """Return what has come on one stream; nothing if it has ended."""
        data = b""
        with suppress(OSError):  # how a terminal says that it is closed
            data = os.read(descriptor, 2**16)
        self.printed += len(data)
        self._tail = (self._tail + data)[-_TAIL_BYTES:]
        if not data:
            self._open.remove(descriptor)
        return data

    def _completed_by(self, data: bytes) -> list[bytearray]:
        """Return the lines that end in this data, and keep the rest for the next."""
        first, *rest = re.split(rb"[\r\n]", data)
        self._unfinished_line += first
        completed = []
        for part in rest:
            completed.append(self._unfinished_line)
            self._unfinished_line = bytearray(part)
        return completed

    def interrupt(self) -> None:
        """Have the program sent SIGTERM, and a little later SIGKILL."""
        with suppress(OSError):
            self._channel.shutdown(socket.SHUT_WR)

    def close(self) -> ProgramUsage:
        """End the program, wait until nothing of it is left, and return what it has used."""
        self.interrupt()
        while self.running:
            self.lines(0.1)
        keepers_code = self._keeper.wait()
        with self._channel:
            words = self._channel.recv(128).split()
        os.close(self._output)
        os.close(self._errors)
        if not words:  # the program could not be started, or the keeper was killed
            return ProgramUsage(keepers_code)
        code, cpu_seconds, memory = words
        return ProgramUsage(int(code), float(cpu_seconds), int(memory))
