"""The CPU time and memory of this process and of those below it.

Most figures come from Linux's /proc, which is quick enough to read round every run. On other systems
psutil lists the children, and the figures that only /proc has are 0.
"""

import os
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

_TICKS = os.sysconf("SC_CLK_TCK")
_CPU_FIELDS = slice(11, 15)
"""In /proc/PID/stat, after the name: user and system time, and those of the ended children."""


def children(pid: int | str = "self") -> set[int]:
    """Return the ids of a process's own children, by default of this one's."""
    if pid == "self" and _is_surely_childless():
        return set()
    if not _lists_children():
        import psutil

        try:
            process = psutil.Process(None if pid == "self" else pid)
            return {child.pid for child in process.children()}
        except psutil.Error:
            return set()
    found: set[int] = set()
    with suppress(OSError):
        for thread in os.listdir(f"/proc/{pid}/task"):
            found.update(map(int, _read(f"/proc/{pid}/task/{thread}/children").split()))
    return found


def family(pids: set[int]) -> Iterator[int]:
    """Yield these process ids, and those of all the processes below them."""
    for pid in pids:
        yield pid
        yield from family(children(pid))


def children_cpu_seconds() -> float:
    """Return the CPU time of all processes below this one, whether they have ended or still live."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    ticks = 0
    for pid in family(children()):
        after_name = _read(f"/proc/{pid}/stat").rpartition(b")")[2].split()
        ticks += sum(map(int, after_name[_CPU_FIELDS]))
    return ended.ru_utime + ended.ru_stime + ticks / _TICKS


def ended_children_peak_bytes() -> int:
    """Return the peak memory of the largest child that has ended. This record cannot be reset."""
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss


def cpus_per_run() -> int:
    """Return how many cores a run in this process has been given."""
    return int(os.environ.get("RUNNER_CPUS", "1"))


def waiting_seconds() -> float:
    """Return how long this thread has been ready to run, but without a core."""
    return int((_read("/proc/thread-self/schedstat") or b"0 0").split()[1]) / 1e9


def resident_bytes() -> int:
    """Return how much memory this process holds now."""
    return int((_read("/proc/self/statm") or b"0 0").split()[1]) * resource.getpagesize()


def peak_bytes(pid: int | str = "self") -> int:
    """Return the most memory that a process has held, or 0 if the system does not say."""
    words = _read(f"/proc/{pid}/status").partition(b"VmHWM:")[2].split(None, 1)
    return 1024 * int(words[0]) if words else 0


def forget_peak() -> None:
    """Have the system count this process's peak afresh, from what it holds now."""
    with suppress(OSError), open("/proc/self/clear_refs", "wb", buffering=0) as file:
        file.write(b"5")


def _is_surely_childless() -> bool:
    """Tell the usual case with one system call. macOS lacks it before Python 3.13."""
    if not hasattr(os, "waitid"):
        return False
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return True
    return False


@cache
def _lists_children() -> bool:
    return os.path.exists("/proc/thread-self/children")


def _read(path: str) -> bytes:
    """Return a small file's content, or nothing if it or its process has gone."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            return os.read(descriptor, 2**16)
        finally:
            os.close(descriptor)
    return b""
