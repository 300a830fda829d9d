"""The CPU time and memory of this process and of those below it, as Linux counts them."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

_TICKS = os.sysconf("SC_CLK_TCK")


def children(pid: int | str = "self") -> set[int]:
    if pid == "self":
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:  # the usual case, and by far the quickest to tell
            return set()
    if not _lists_children():
        import psutil

        with suppress(psutil.Error):
            return {p.pid for p in psutil.Process(None if pid == "self" else pid).children()}
    found: set[int] = set()
    with suppress(OSError):
        for thread in os.listdir(f"/proc/{pid}/task"):
            found.update(map(int, _read(f"/proc/{pid}/task/{thread}/children").split()))
    return found


def family(pids: set[int]) -> Iterator[int]:
    """These processes, and all below them."""
    for pid in pids:
        yield pid
        yield from family(children(pid))


def children_cpu_seconds() -> float:
    """Of those that have ended, and those that still live."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    ticks = 0
    for pid in family(living) if (living := children()) else ():
        ticks += sum(map(int, _read(f"/proc/{pid}/stat").rpartition(b")")[2].split()[11:15]))
    return ended.ru_utime + ended.ru_stime + ticks / _TICKS


def waiting_seconds() -> float:
    """How long this thread has been ready to run, but without a core."""
    return int((_read("/proc/thread-self/schedstat") or b"0 0").split()[1]) / 1e9


def resident_bytes() -> int:
    return int((_read("/proc/self/statm") or b"0 0").split()[1]) * resource.getpagesize()


def peak_bytes(pid: int | str = "self") -> int:
    """0 if the system does not say."""
    words = _read(f"/proc/{pid}/status").partition(b"VmHWM:")[2].split(None, 1)
    return 1024 * int(words[0]) if words else 0


def forget_peak() -> None:
    with suppress(OSError), open("/proc/self/clear_refs", "wb", buffering=0) as file:
        file.write(b"5")


@cache
def _lists_children() -> bool:
    return os.path.exists("/proc/thread-self/children")


def _read(path: str) -> bytes:
    """Empty if the process has gone."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            return os.read(descriptor, 2**16)
        finally:
            os.close(descriptor)
    return b""
