"""Hears SLURM give *notice* that the job which this process is the script of is about to end.

SLURM's early signals go only to a job's *steps*, which are what srun starts. That holds for the
SIGTERM at the start of a pre-empted job's grace time, and for a plain `scancel --signal`. Our own
processes are in no step, since that signal would end Ray and the solvers at once. Instead a step that
does nothing else passes the news on.
"""

import os
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2)
# It waits on its input, so it ends when we do.
_STEP = "trap 'echo notice; exit 0' TERM INT HUP USR1 USR2; read -r _; exit 0"
_SRUN = ["srun", "--overlap", "--nodes=1", "--ntasks=1", "--mpi=none", "--job-name=notice"]

_received: set[int | None] = set()
"""The signals that this process has had, and None for any that the step has had."""


def is_given() -> bool:
    """Return whether notice has been given, since `listening` began."""
    return bool(_received)


def is_terminated() -> bool:
    """Return whether this process itself has had SIGTERM, which SIGKILL soon follows."""
    return signal.SIGTERM in _received


@contextmanager
def listening() -> Iterator[None]:
    """Listen for notice within a block. From now on, the signals that give it end nothing."""
    for number in _SIGNALS:
        signal.signal(number, lambda number, _: _received.add(number))
    with ExitStack() as stack:
        with suppress(OSError):  # without srun, only signals to the script itself are heard
            step = _start_step()
            assert step.stdin
            stack.callback(step.stdin.close)
            threading.Thread(target=_relay, args=[step], name="notice", daemon=True).start()
        yield


@contextmanager
def children_shielded() -> Iterator[None]:
    """Keep SIGUSR1 and SIGUSR2 from the processes that are started in this block.

    `scancel --full` sends its signal to the script's whole process group.
    """
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGUSR1, signal.SIGUSR2})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_step() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [*_SRUN, "/bin/sh", "-c", _STEP],
        env={name: value for name, value in os.environ.items() if not name.startswith("SRUN_")},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )


def _relay(step: subprocess.Popen[bytes]) -> None:
    assert step.stdout
    with step.stdout:
        for line in step.stdout:
            if line.rstrip().endswith(b"notice"):
                _received.add(None)
    step.wait()
