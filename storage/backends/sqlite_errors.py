"""Turns SQLite's errors into ours, with a hint at the cause where its own words give none."""

import os
from pathlib import Path

from storage.backends.presence import LockFiles
from storage.backends.sqlite_files import beside
from storage.errors import NotInSchema, StoreError, StoreUnavailable, Unstorable

_REFUSED_VALUES = ("SQLITE_TOOBIG", "SQLITE_CONSTRAINT", "SQLITE_MISMATCH")
_TRANSIENT = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_PROTOCOL")
_FAILED_WRITES = [f"SQLITE_IOERR_{step}" for step in ("WRITE", "FSYNC", "TRUNCATE", "SHMSIZE")]


def code_of(error: BaseException) -> str:
    """Return SQLite's name for the error, such as SQLITE_BUSY, or "" if it has none."""
    return getattr(error, "sqlite_errorname", "")


def explain(error: BaseException, store: Path) -> tuple[str, type[StoreError]]:
    """Return a message for an `error` in using the file `store`, and which of our errors it is."""
    code = code_of(error)
    if code.startswith(_REFUSED_VALUES):
        return str(error), Unstorable
    if str(error).startswith(("no such table", "no such column")):  # they have no code of their own
        return str(error), NotInSchema
    kind = StoreUnavailable if code.startswith(_TRANSIENT) else StoreError
    return f"{error}{_hint(code, store)}", kind


def _hint(code: str, store: Path) -> str:
    """Return the words that continue SQLite's message, or "" if we know no more."""
    if code in _FAILED_WRITES:
        return " (is the disk full?)"
    if code.startswith("SQLITE_BUSY"):
        pid = LockFiles(store).suspended_driver()
        if pid:
            return f" by the suspended driver with process id {pid}; resume it with fg, or end it"
    if code.startswith("SQLITE_IOERR") and code.endswith("LOCK"):
        return " (this file system has no working locks; put the store on another, or use Postgres)"
    if code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
        files = [beside(store, "-wal"), beside(store, "-shm")]
        theirs = [file.name for file in files if file.exists() and not os.access(file, os.W_OK)]
        if theirs:
            return f" (you may not write {' and '.join(theirs)}, which another user has left)"
    return ""
