"""Tells whether an array has changed, without reading a large one.

A fork shares each page of memory with its parent until it writes there. Linux says which pages are
still shared, so an array that the parent made is unchanged if all its pages are.
"""

import mmap
import os
from contextlib import suppress
from typing import Any

import numpy as np
from xxhash import xxh3_128_intdigest

from runner.worker.process.memory import page_faults

_LARGE_BYTES = 2**18
_OWN_PAGE = np.uint64(1 << 56 | 1 << 62)  # in /proc/self/pagemap: mapped here alone, or swapped out


class ArrayContent:
    """An array's content as it is now, to be compared with later."""

    def __init__(self, array: Any) -> None:
        self._array = array.view(np.ndarray)
        self._digest = _digest(self._array)
        self._maker = os.getpid()
        self._faults_when_shared = -1
        self._is_large = array.flags.owndata and array.nbytes > _LARGE_BYTES
        if self._is_large:
            # The first and last pages also hold other things, so those parts are read.
            content = self._array.ravel("K").view(np.uint8)
            self._ends = content[: mmap.PAGESIZE], content[-mmap.PAGESIZE :]
            self._ends_then = [end.tobytes() for end in self._ends]

    def unchanged(self) -> bool:
        """Tell whether it still holds the same bytes."""
        if self._is_large and os.getpid() != self._maker and self._is_still_shared():
            return [end.tobytes() for end in self._ends] == self._ends_then
        return _digest(self._array) == self._digest

    def _is_still_shared(self) -> bool:
        """Tell whether this fork has written to none of the pages that lie wholly in the array."""
        if page_faults() == self._faults_when_shared:  # a first write to a page is a fault
            return True
        address = self._array.ctypes.data
        first = address // mmap.PAGESIZE + 1
        count = (address + self._array.nbytes) // mmap.PAGESIZE - first
        just_written = bytearray(1)
        with suppress(OSError), open("/proc/self/pagemap", "rb", buffering=0) as pages:
            # Some sandboxes call every page shared, so first ask about one that is not.
            is_truthful = _has_own_page(pages.fileno(), id(just_written) // mmap.PAGESIZE, 1)
            faults = page_faults()
            if is_truthful and not _has_own_page(pages.fileno(), first, count):
                self._faults_when_shared = faults
                return True
        return False


def _has_own_page(pagemap: int, first: int, count: int) -> bool:
    """Tell whether any of `count` pages, from the number `first`, is this process's alone."""
    entries = np.frombuffer(os.pread(pagemap, 8 * count, 8 * first), np.uint64)
    return bool(np.bitwise_or.reduce(entries) & _OWN_PAGE)


def _digest(array: Any) -> int:
    if array.nbytes < 4096 or array.dtype.hasobject:
        return xxh3_128_intdigest(array.tobytes())
    return xxh3_128_intdigest(array.ravel("K").view(np.uint8))
