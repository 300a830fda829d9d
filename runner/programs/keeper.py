"""A small script that runs one program, and sees that nothing it started outlives it.

It is started as `keeper.py CHANNEL ARGV...`, where CHANNEL is the descriptor of a socket. It writes a
byte there when it is about to start the program. Once the other end closes, for whatever reason, it
ends the program. Last it writes the program's exit code, CPU seconds and peak memory in bytes.

It imports nothing of ours, so that it starts quickly.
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
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024
"""The unit of `ru_maxrss`."""
_libc = ctypes.CDLL(None)


def end_all(find: Callable[[], Iterable[psutil.Process]], grace: float) -> None:
    """Send SIGTERM to the processes that `find` gives, and SIGKILL to any left after `grace` seconds."""
    deadline = time.monotonic() + grace
    told: set[psutil.Process] = set()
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


def adopt_orphans() -> None:
    """Have Linux make orphaned descendants our own children, so that a daemon cannot escape."""
    if sys.platform == "linux":
        _libc.prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def main(channel: int, command: list[str]) -> int:
    """Run the command until it ends or the channel closes. Return this script's own exit code."""
    adopt_orphans()
    signals = _signals_as_a_pipe()
    os.write(channel, b".")
    try:
        program = subprocess.Popen(command, process_group=0)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        return 127
    # The system's record of a child's peak includes our own memory from before it became the
    # program. So until the program has grown past that, we look at its memory ourselves.
    inherited = _peak(os.getpid())
    seen = _wait(program, channel, signals, inherited)
    code = _end_everything(program)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    recorded = _MAXRSS_BYTES * used.ru_maxrss
    memory = recorded if recorded > 1.05 * inherited or not seen else seen
    with suppress(OSError):
        os.write(channel, f"{code} {used.ru_utime + used.ru_stime} {memory}".encode())
    return 0


def _signals_as_a_pipe() -> int:
    """Return a descriptor from which each SIGTERM and SIGCHLD can be read as a byte."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing)
    for number in (signal.SIGTERM, signal.SIGCHLD):
        signal.signal(number, lambda *_: None)
    return reading


def _wait(program: subprocess.Popen[bytes], channel: int, signals: int, inherited: int) -> int:
    """Wait until the program ends or is to be ended, and return the largest peak that was seen."""
    seen, interval = 0, 0.001
    while program.poll() is None:
        timeout = interval if seen <= inherited else None
        ready = select.select([channel, signals], [], [], timeout)[0]
        if channel in ready or (ready and signal.SIGTERM in os.read(signals, 1024)):
            break
        seen = max([seen, *map(_peak, _family(program.pid))])
        interval = min(1.5 * interval, 0.05)
    return seen


def _end_everything(program: subprocess.Popen[bytes]) -> int:
    """End the program and all that it has started, and return its exit code."""
    end_all(lambda: psutil.Process().children(recursive=True), GRACE_SECONDS)
    with suppress(OSError):  # where there are no subreapers
        os.killpg(program.pid, signal.SIGKILL)
    code = program.wait()
    with suppress(ChildProcessError):  # only those that were waited for count in our usage
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    return code


def _peak(pid: int) -> int:
    """Return a process's peak memory in bytes, or 0 if the system does not say."""
    with suppress(OSError, IndexError), open(f"/proc/{pid}/status") as status:
        return 1024 * int(status.read().partition("VmHWM:")[2].split()[0])
    return 0


def _family(pid: int) -> Iterator[int]:
    yield pid
    with suppress(OSError), open(f"/proc/{pid}/task/{pid}/children") as children:
        for child in children.read().split():
            yield from _family(int(child))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:]))
