"""A running program, and the lines that it prints."""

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
from typing import NamedTuple

from runner.programs import keeper

_TAIL_BYTES = 6_000
_SECRETS = {
    *("RUNNER_DB", "RUNNER_TOKEN", "PGPASSWORD", "PGPASSFILE", "POSTGRES_PASSWORD"),
    *("RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH", "RAY_JOB_CONFIG_JSON_ENV_VAR"),
}
_COLOURS = re.compile(rb"\x1b\[[0-9;?]*[A-Za-z]")


def without_secrets(environ: Mapping[str, str]) -> dict[str, str]:
    """Solvers have no use for the keys to our store, cluster and dashboard."""
    return {name: value for name, value in environ.items() if name not in _SECRETS}


class Ending(NamedTuple):
    code: int
    """The exit code, or minus the signal."""
    cpu_seconds: float | None = None
    memory: int | None = None


class Process:
    def __init__(self, command: Sequence[str], folder: str) -> None:
        """Returns just as the program starts."""
        self.printed = 0
        self._tail, self._partial = b"", bytearray()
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
        """The end of both streams."""
        return self._tail.decode(errors="replace")

    def lines(self, wait: float) -> list[str]:
        """What has been completed on standard output."""
        found: list[bytearray] = []
        poll = select.poll()
        for descriptor in self._open:
            poll.register(descriptor, select.POLLIN)
        ready = poll.poll(1000 * wait)
        if not ready and self._keeper.poll() is not None and not poll.poll(0):
            self._open.clear()  # something that escaped is holding the streams
        for descriptor, _ in ready:
            data = b""
            with suppress(OSError):  # how a terminal says that it is closed
                data = os.read(descriptor, 2**16)
            self.printed += len(data)
            self._tail = (self._tail + data)[-_TAIL_BYTES:]
            if not data:
                self._open.remove(descriptor)
            if descriptor == self._output:
                first, *rest = re.split(rb"[\r\n]", data or b"\n")
                self._partial += first
                for part in rest:
                    found.append(self._partial)
                    self._partial = bytearray(part)
        return [_COLOURS.sub(b"", line).decode("utf-8-sig", "replace") for line in found if line]

    def interrupt(self) -> None:
        """Have it sent SIGTERM, and a little later SIGKILL."""
        with suppress(OSError):
            self._channel.shutdown(socket.SHUT_WR)

    def close(self) -> Ending:
        """Wait until nothing of it is left."""
        self.interrupt()
        while self.running:
            self.lines(0.1)
        ending = self._keeper.wait()
        with self._channel:
            words = self._channel.recv(128).split()
        os.close(self._output)
        os.close(self._errors)
        return Ending(int(words[0]), float(words[1]), int(words[2])) if words else Ending(ending)
