"""A run's peak memory: that of its largest process, as GNU time reports it."""

import ctypes
import gc
import resource

from algorithms.core import usage

LARGE_BYTES = 2**25
_libc = ctypes.CDLL(None)


class Peak:
    """Reading and resetting the system's record takes as long as a tiny run. It can only have
    moved if there was a page fault, which is quick to ask.
    """

    def __init__(self) -> None:
        self.stuck = False
        """A child has set a record that cannot be reset, and that would hide later children's."""
        self._faults, self._before, self._peak, self._children = -1, 0, 0, 0
        self._fresh = False

    def begin(self) -> None:
        if not self._fresh or _faults() != self._faults:
            if self._peak > self._before + LARGE_BYTES:
                release_memory()
            usage.forget_peak()
            self._peak = self._before = usage.peak_bytes()
            self._faults, self._fresh = _faults(), True
        self._children = _ended_children()

    def end(self, living: set[int]) -> int | None:
        """`living` are the children that the run has started and left."""
        if _faults() != self._faults:
            self._peak, self._fresh = usage.peak_bytes(), False
        ended = _ended_children()
        self.stuck = ended > max(self._children, self._peak + LARGE_BYTES)
        others = map(usage.peak_bytes, usage.family(living)) if living else ()
        return max(self._peak, ended * (ended > self._children), *others) if self._peak else None


def release_memory() -> None:
    """Hand what is free back to the system, or it would count towards later runs."""
    gc.collect()
    if hasattr(_libc, "malloc_trim"):
        _libc.malloc_trim(0)


def _faults() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt


def _ended_children() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
