"""The root process, which all of a supervisor's other processes descend from.

It holds no code but ours, and forking it is a hundred times quicker than starting Python.
"""

import logging
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from runner.errors import SweepError
from runner.protocol import Step
from runner.supervisor.assets import PREFIX
from runner.supervisor.process import Client, Crashed, Process, new_output
from storage.records import Environment

_THREAD_VARIABLES = (
    "RUNNER_CPUS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_ATTEMPTS = 4
# Leaves a shell waiting on standard input, which ends only if the supervisor dies. The shell then
# removes the scratch folder ($0) and kills the process group, however stuck the solver is, and
# whatever has left the group but still has the worker's environment.
_WITH_LIFELINE = """
exec 3<&0 </dev/null
( (
    read -r _ <&3
    kill -9 $(grep -lsxzF "RUNNER_SCRATCH=$0" /proc/[0-9]*/environ | cut -d/ -f3)
    rm -rf "$0"
    kill -9 0
) & )
export RUNNER_SCRATCH="$0"
exec "$@" 3<&-
"""


def worker_environ(environ: Mapping[str, str], cpus: int) -> dict[str, str]:
    """Return the environment with what makes results repeatable: thread counts and the order of sets."""
    threads = dict.fromkeys(_THREAD_VARIABLES, str(cpus))
    return {**environ, **threads, "RUNNER_SCRATCH": "", "PYTHONHASHSEED": "0"}


class Root:
    """Gives new worker processes. If the root process dies, it is started again.

    Args:
        environ: The environment of all the processes.
        cwd: Their first working folder.
        scratch: Where to make `folder`.

    Attributes:
        folder: The scratch folder that they share.
        environment: The machine, and the versions that runs are made with.
        close: Ends all the processes and removes the folder. It is also called at exit.
    """

    def __init__(
        self, environ: Mapping[str, str], cwd: str | None = None, scratch: str | None = None
    ) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=scratch)).resolve()
        self._environ, self._cwd = environ, cwd
        self._started = ExitStack()
        self.close = weakref.finalize(self, _close, os.getpid(), self._started, self.folder)
        self._start()

    def new_process(self, client: Client) -> Process:
        """Return a process that has loaded nothing of the user's, and works for this client."""
        with self._process.lock:
            process = self._living()
            child = process.start_child(Step.FORK, client)
            if not child:
                child = process.start_child(Step.SPAWN, client)
        assert child
        child.root = self
        return child

    def environment_with(self, packages: tuple[str, ...]) -> Environment:
        """Return the machine, and the versions of these distributions as its processes find them."""
        while True:
            with self._process.lock, suppress(Crashed):
                return self._living().call(Step.ENVIRONMENT, packages)

    def _living(self) -> Process:
        if not self._process.is_ready:
            self._start()
        return self._process

    def _start(self) -> None:
        for attempt in range(1, _ATTEMPTS + 1):
            self._started.close()
            self._process = self._launch()
            try:
                self.environment = self._process.answer()
                return
            except Crashed as error:
                if attempt == _ATTEMPTS:
                    raise SweepError(
                        f"{error} before it was ready:\n{error.output or ''}"
                    ) from None

    def _launch(self) -> Process:
        ours, theirs = socket.socketpair()
        output = new_output(str(self.folder))
        # -P: a user's own storage.py in the working folder must not shadow ours.
        command = [sys.executable, "-P", "-m", "runner.worker", str(theirs.fileno())]
        with theirs:
            started = subprocess.Popen(
                ["/bin/sh", "-c", _WITH_LIFELINE, self.folder, *command],
                env=self._environ,
                cwd=self._cwd,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        client = Client(lambda _: b"", logging.getLogger("runner").warning)
        process = Process(ours, output, client, None)
        process.pid, process.folder = started.pid, str(self.folder)
        self._started.enter_context(started)
        self._started.callback(process.close)
        return process


def _close(owner: int, started: ExitStack, folder: Path) -> None:
    if os.getpid() == owner:  # and not a fork of the caller's
        started.close()
        shutil.rmtree(folder, ignore_errors=True)
