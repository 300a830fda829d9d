"""A run's peak memory: that of its largest process, as GNU time reports it."""

import ctypes
import gc
import resource

from algorithms.system import usage

LARGE_BYTES = 2**25
_libc = ctypes.CDLL(None)


class PeakMemory:
    """Measures the peak between `begin` and `end`, for one run after another.

    Reading and resetting the system's record takes as long as a tiny run. But the record can only
    have moved if there was a page fault, and that is quick to ask.
    """

    def __init__(self) -> None:
        self._faults_at_reset = -1
        self._bytes_at_reset = 0
        self._own_peak = 0
        self._children_peak_before = 0
        self._is_reset = False

    def begin(self) -> None:
        """Forget what earlier runs have used."""
        if not self._is_reset or page_faults() != self._faults_at_reset:
            if self._own_peak > self._bytes_at_reset + LARGE_BYTES:
                release_memory()
            usage.forget_peak()
            self._own_peak = self._bytes_at_reset = usage.peak_bytes()
            self._faults_at_reset = page_faults()
            self._is_reset = True
        self._children_peak_before = usage.ended_children_peak_bytes()

    def end(self) -> int | None:
        """Return the peak since `begin` in bytes, or None where the system does not say."""
        if page_faults() != self._faults_at_reset:
            self._own_peak = usage.peak_bytes()
            self._is_reset = False
        if not self._own_peak:
            return None
        peaks = [self._own_peak, *map(usage.peak_bytes, usage.family(usage.children()))]
        ended = usage.ended_children_peak_bytes()
        if ended > self._children_peak_before:  # otherwise it is an earlier run's child
            peaks.append(ended)
        return max(peaks)


def release_memory() -> None:
    """Hand what is free back to the system, or it would count towards later runs."""
    gc.collect()
    if hasattr(_libc, "malloc_trim"):
        _libc.malloc_trim(0)


def page_faults() -> int:
    """Return how often this process has touched a page that was not yet its own."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt
