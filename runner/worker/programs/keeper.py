"""Runs one program and sees that nothing it started outlives it: `keeper.py CHANNEL ARGV...`.

The channel is a socket. We write a byte to it when about to start; once its other end closes,
for whatever reason, the program is ended.
"""

import ctypes
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

import psutil

GRACE_SECONDS = 2.0
_PR_SET_CHILD_SUBREAPER = 36


def end_all(find: Callable[[], Iterable[psutil.Process]], grace: float) -> None:
    """SIGTERM, then SIGKILL for whatever is left after `grace` seconds."""
    deadline, told = time.monotonic() + grace, set[psutil.Process]()
    while (living := list(filter(_lives, find()))) and time.monotonic() < deadline + 2:
        for process in living:
            with suppress(psutil.Error):
                if time.monotonic() > deadline:
                    process.kill()
                elif process not in told:
                    process.terminate()
        told.update(living)
        time.sleep(0.005)


def _lives(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def adopt_orphans(adopt: bool = True) -> None:
    """So that a daemonised grandchild stays our descendant."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, int(adopt), 0, 0, 0)


def main(channel: int, command: list[str]) -> int:
    adopt_orphans()
    woken, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake)
    for number in (signal.SIGTERM, signal.SIGCHLD):
        signal.signal(number, lambda *_: None)
    os.write(channel, b".")
    try:
        program = subprocess.Popen(command, process_group=0)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        return 127
    while program.poll() is None:
        if channel in select.select([channel, woken], [], [])[0]:
            break
        if signal.SIGTERM in os.read(woken, 1024):
            break
    end_all(lambda: psutil.Process().children(recursive=True), GRACE_SECONDS)
    with suppress(OSError):  # where there are no subreapers
        os.killpg(program.pid, signal.SIGKILL)
    code = program.wait()
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    with suppress(OSError):
        os.write(channel, str(code).encode())
    return 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:]))
