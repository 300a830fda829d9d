"""Keeps the main file of a SQLite store sound and recent, so that it can be copied by itself.

A commit goes to the write-ahead log. To *fold* the log is to write its pages into the main file,
which SQLite calls a checkpoint. Left alone, SQLite folds only after 4 MB of commits. And if a reader
still sees an earlier commit, it folds only some pages, which leaves a main file that is corrupt
without its log. So our connections turn that off, and we fold the whole log or none of it.

SQLite has no call that tells whether a reader is in the way. Its index of the log, the `-shm` file,
does. All versions share that file's format, which is at https://www.sqlite.org/walformat.html.
"""

import fcntl
import os
import sqlite3
import struct
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from storage.backends.sqlite_files import beside

INTERVAL_SECONDS = 2.0
"""The main file rests for so long between folds, since a copy that overlaps one may be unsound."""
PATIENCE_SECONDS = 1.0
"""How long writing may be held up while readers finish."""
_LONGEST_PAUSE_SECONDS = 30.0

# A frame is one page in the log. The index has the numbers of the last frame, of the last one that
# is folded, and of the last one that is seen by the readers in each of five slots.
_INDEX_HEADER = struct.Struct("=16xI76xI5I")
_FIRST_SLOT_LOCK = 123
"""A reader locks this byte of the index, plus its slot's number."""
_LINUX_FLOCK = struct.Struct("hhqqi4x")

_open_indexes: dict[tuple[int, int], int] = {}
"""Descriptors by device and inode. Closing one would drop the locks that SQLite holds for us."""
_open_indexes_lock = threading.Lock()


class Log:
    """The write-ahead log of the file `store`, if it has one. `connect` opens that for writing."""

    def __init__(self, store: Path, connect: Callable[[], sqlite3.Connection]) -> None:
        self._store = store
        self._connect = connect
        self._pause = INTERVAL_SECONDS
        self._no_waiting_until = 0.0

    def fold_if_due(self, patience: float) -> None:
        """Do as `fold` does, unless some process has changed the main file only just now."""
        with suppress(OSError):
            if abs(time.time() - self._store.stat().st_mtime) >= INTERVAL_SECONDS:
                self.fold(patience)

    def fold(self, patience: float) -> bool:
        """Fold the whole log or none of it, and return whether the main file now has every commit.

        It waits up to `patience` seconds for readers, but ever more rarely while that is in vain.
        It never raises, because what is in the log is safe there.
        """
        if time.monotonic() < self._no_waiting_until:
            patience = 0
        try:
            is_folded = self._fold(patience)
        except (OSError, sqlite3.Error, struct.error):
            return False
        if is_folded:
            self._pause, self._no_waiting_until = INTERVAL_SECONDS, 0.0
        elif patience:
            self._no_waiting_until = time.monotonic() + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
        return is_folded

    def _fold(self, patience: float) -> bool:
        index = _open_index(beside(self._store, "-shm"))
        if index is None or _is_folded(index):
            return True
        if not patience and _has_reader_behind(index):
            return False
        with closing(self._connect()) as gate, closing(self._connect()) as connection:
            # While no one can commit, no further reader can fall behind.
            gate.execute(f"PRAGMA busy_timeout = {int(patience * 1000)}")
            gate.execute("BEGIN IMMEDIATE")
            deadline = time.monotonic() + patience
            while True:
                if not _has_reader_behind(index):
                    connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
                    if _is_folded(index):
                        return True
                if time.monotonic() >= deadline:
                    return False
                time.sleep(0.005)


def _open_index(path: Path) -> int | None:
    """Return a descriptor of the index, or None if there is none. It must not be closed."""
    with _open_indexes_lock:
        for key, descriptor in list(_open_indexes.items()):
            if os.fstat(descriptor).st_nlink == 0:  # SQLite removes it once no one uses it
                os.close(_open_indexes.pop(key))
        try:
            status = path.stat()
        except FileNotFoundError:
            return None
        key = status.st_dev, status.st_ino
        if key not in _open_indexes:
            _open_indexes[key] = os.open(path, os.O_RDONLY)
        return _open_indexes[key]


def _read_header(index: int) -> tuple[int, ...]:
    return _INDEX_HEADER.unpack(os.pread(index, _INDEX_HEADER.size, 0))


def _is_folded(index: int) -> bool:
    last_frame, last_folded, *_ = _read_header(index)
    return last_folded == last_frame


def _has_reader_behind(index: int) -> bool:
    """Return whether any reader, in any process, sees the store as it was before the last commit."""
    last_frame, _, *last_seen = _read_header(index)
    return any(
        frame < last_frame and _is_locked(index, _FIRST_SLOT_LOCK + slot)
        for slot, frame in enumerate(last_seen)
    )


def _is_locked(descriptor: int, byte: int) -> bool:
    """Return whether someone has locked this byte. Only Linux tells of this process's locks too."""
    if sys.platform != "linux":
        return False
    question = _LINUX_FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, byte, 1, 0)
    kind, *_ = _LINUX_FLOCK.unpack(fcntl.fcntl(descriptor, fcntl.F_OFD_GETLK, question))
    return bool(kind != fcntl.F_UNLCK)
