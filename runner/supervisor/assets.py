"""Puts definitions and files into a worker's folder. Workers on one machine share a large file."""

import fcntl
import os
import time
from contextlib import suppress
from pathlib import Path

PREFIX = "runner-worker-"
_LARGE_BYTES = 2**14
_DIGEST_LENGTH = 64


def put(folder: Path, name: str, content: bytes) -> None:
    """Put a definition or file into a worker's folder, under its key or digest as the `name`.

    A large file that another worker here has already becomes a hard link to that one. The link lasts
    as long as any worker has the file, so no one has to clear up last.
    """
    path = folder / name
    if len(content) < _LARGE_BYTES or len(name) != _DIGEST_LENGTH:
        path.write_bytes(content)
        return
    lock = os.open(folder.parent, os.O_RDONLY)
    try:
        _acquire(lock)
        for other in folder.parent.glob(f"{PREFIX}*"):
            with suppress(OSError):
                if other.stat().st_uid == os.geteuid():
                    os.link(other / name, path)
                    return
        partial = folder / "partial"
        partial.write_bytes(content)
        partial.chmod(0o400)
        partial.replace(path)
    finally:
        os.close(lock)


def _acquire(lock: int) -> None:
    """Try for two seconds to lock the descriptor. Without the lock, the worst is a second copy."""
    for _ in range(200):
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.01)
        except OSError:
            return
        else:
            return
