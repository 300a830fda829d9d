"""Runs one program and sees that nothing it started outlives it: `keeper.py CHANNEL ARGV...`.

The channel is a socket. We write a byte to it when about to start; once its other end closes,
for whatever reason, the program is ended. Last we write its exit code, CPU time and peak memory.
"""

import ctypes
import os
import resource
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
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
    # The system's record of a child's peak includes our own memory from before it became the
    # program. So until the program has grown past that, we look at its memory ourselves.
    inherited, seen, wait = _peak(os.getpid()), 0, 0.001
    while program.poll() is None:
        ready = select.select([channel, woken], [], [], wait if seen <= inherited else None)[0]
        if channel in ready or (ready and signal.SIGTERM in os.read(woken, 1024)):
            break
        seen, wait = max([seen, *map(_peak, _family(program.pid))]), min(1.5 * wait, 0.05)
    end_all(lambda: psutil.Process().children(recursive=True), GRACE_SECONDS)
    with suppress(OSError):  # where there are no subreapers
        os.killpg(program.pid, signal.SIGKILL)
    code = program.wait()
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    with suppress(OSError):
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        memory = used.ru_maxrss if used.ru_maxrss > 1.05 * inherited or not seen else seen
        os.write(channel, f"{code} {used.ru_utime + used.ru_stime} {1024 * memory}".encode())
    return 0


def _peak(pid: int) -> int:
    """In KiB."""
    with suppress(OSError, IndexError), open(f"/proc/{pid}/status") as status:
        return int(status.read().partition("VmHWM:")[2].split()[0])
    return 0


def _family(pid: int) -> Iterator[int]:
    yield pid
    with suppress(OSError), open(f"/proc/{pid}/task/{pid}/children") as children:
        for child in children.read().split():
            yield from _family(int(child))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:]))
