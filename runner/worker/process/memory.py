"""A run's peak memory: that of its largest process, as GNU time reports it."""

import ctypes
import gc
import resource

from algorithms.system import usage

LARGE_BYTES = 2**25
_libc = ctypes.CDLL(None)


class Peak:
    """Reading and resetting the system's record takes as long as a tiny run. It can only have
    moved if there was a page fault, which is quick to ask.
    """

    def __init__(self) -> None:
        self._faults, self._before, self._peak, self._children = -1, 0, 0, 0
        self._fresh = False

    def begin(self) -> None:
        """Forget what earlier runs have used."""
        if not self._fresh or page_faults() != self._faults:
            if self._peak > self._before + LARGE_BYTES:
                release_memory()
            usage.forget_peak()
            self._peak = self._before = usage.peak_bytes()
            self._faults, self._fresh = page_faults(), True
        self._children = ended_children()

    def end(self) -> int | None:
        """The peak since `begin`, in bytes; None where the system does not say."""
        if page_faults() != self._faults:
            self._peak, self._fresh = usage.peak_bytes(), False
        ended = ended_children()
        others = map(usage.peak_bytes, usage.family(usage.children()))
        return max(self._peak, ended * (ended > self._children), *others) if self._peak else None


def release_memory() -> None:
    """Hand what is free back to the system, or it would count towards later runs."""
    gc.collect()
    if hasattr(_libc, "malloc_trim"):
        _libc.malloc_trim(0)


def page_faults() -> int:
    """How often this process has touched a page that was not yet its own."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt


def ended_children() -> int:
    """The peak of the largest child that has ended. The system cannot reset this record."""
    return 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
