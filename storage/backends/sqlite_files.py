"""The files of a SQLite store, as the operating system sees them.

Beside the database, SQLite keeps either a write-ahead log (`-wal`) with its index (`-shm`), or a
rollback journal (`-journal`). They are there only while the store is in use, or after a crash.
"""

import fcntl
import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path


def beside(store: Path, suffix: str) -> Path:
    """Return the path of the store's companion file with this suffix, such as `-wal`."""
    return store.with_name(store.name + suffix)


def create_if_missing(store: Path) -> None:
    """Make an empty file for the store, and its folder.

    What a removed store of that name has left is deleted, or its log would be taken for ours.
    """
    if store.exists():
        return
    store.parent.mkdir(parents=True, exist_ok=True)
    folder = os.open(store.parent, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(folder, fcntl.LOCK_EX)
        if not store.exists():  # another process may have made it while we waited for the lock
            for suffix in ("-wal", "-shm", "-journal"):
                beside(store, suffix).unlink(missing_ok=True)
            store.touch(0o644)
    finally:
        os.close(folder)


def is_in_wal_mode(store: Path) -> bool:
    """Return whether the store uses a write-ahead log, without making one.

    We cannot read the file's header, because closing a descriptor of our own would drop this
    process's locks. So SQLite is asked to open it without locks, which it refuses in that mode.
    """
    try:
        with closing(sqlite3.connect(f"{store.as_uri()}?mode=ro&nolock=1", uri=True)) as probe:
            probe.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return getattr(error, "sqlite_errorname", "").startswith("SQLITE_CANTOPEN")
    return False


def remove_stray_log(store: Path, owner: int) -> None:
    """Remove an empty log of ours from beside the store of `owner`, who could not write to it.

    Reading leaves one if the owner closes the store just as we open it.
    """
    log = beside(store, "-wal")
    with suppress(OSError):
        status = log.stat()
        is_ours = status.st_uid == os.geteuid() and status.st_uid != owner
        if is_ours and status.st_size == 0 and not beside(store, "-shm").exists():
            log.unlink()
