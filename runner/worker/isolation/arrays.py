"""Tells whether an array has changed, without reading a large one."""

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
        self._digest, self._pid, self._faults = _digest(self._array), os.getpid(), -1
        if array.flags.owndata and array.nbytes > _LARGE_BYTES:
            # The first and last pages also hold other things, so those parts are read.
            content = self._array.ravel("K").view(np.uint8)
            self._ends = content[: mmap.PAGESIZE], content[-mmap.PAGESIZE :]
            self._ends_then = [end.tobytes() for end in self._ends]
        else:
            self._pid = 0

    def unchanged(self) -> bool:
        """Whether it still holds the same bytes."""
        if self._pid not in (0, os.getpid()) and self._is_still_shared():
            return [end.tobytes() for end in self._ends] == self._ends_then
        return _digest(self._array) == self._digest

    def _is_still_shared(self) -> bool:
        """A fork shares each page with its parent until it writes there, which is a page fault."""
        if page_faults() == self._faults:
            return True
        address, written = self._array.ctypes.data, bytearray(1)
        first = address // mmap.PAGESIZE + 1
        with suppress(OSError), open("/proc/self/pagemap", "rb", buffering=0) as pages:
            count = (address + self._array.nbytes) // mmap.PAGESIZE - first
            control = _has_own_page(pages.fileno(), id(written) // mmap.PAGESIZE, 1)
            faults = page_faults()
            if control and not _has_own_page(pages.fileno(), first, count):
                self._faults = faults
                return True
        return False


def _has_own_page(pagemap: int, first: int, count: int) -> bool:
    entries = np.frombuffer(os.pread(pagemap, 8 * count, 8 * first), np.uint64)
    return bool(np.bitwise_or.reduce(entries) & _OWN_PAGE)


def _digest(array: Any) -> int:
    if array.nbytes < 4096 or array.dtype.hasobject:
        return xxh3_128_intdigest(array.tobytes())
    return xxh3_128_intdigest(array.ravel("K").view(np.uint8))
