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
    """A hard link lasts as long as any worker has the file, so no one has to clear up last."""
    path = folder / name
    if len(content) < _LARGE_BYTES or len(name) != _DIGEST_LENGTH:
        path.write_bytes(content)
        return
    turn = os.open(folder.parent, os.O_RDONLY)
    try:
        _wait_for(turn)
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
        os.close(turn)


def _wait_for(turn: int) -> None:
    """Not for long, as the worst outcome is a second copy."""
    for _ in range(200):
        try:
            fcntl.flock(turn, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.01)
        except OSError:
            return
        else:
            return
