"""The file or folder at a program's {checkpoint}, whose content goes into the run's checkpoints."""

import fcntl
import signal
import sys
from pathlib import Path

Content = dict[str, bytes]
"""Files by their paths below the checkpoint's own. The path "." is the checkpoint as one file."""


def read_checkpoint(path: Path) -> Content | None:
    """Return what is at the path, or None if there is nothing yet, or the program is writing there."""
    try:
        files = [file for file in (path, *path.rglob("*")) if file.is_file()]
        return {str(file.relative_to(path)): _read_whole(file) for file in files} or None
    except (BlockingIOError, FileNotFoundError):
        return None


def write_checkpoint(path: Path, content: Content) -> None:
    """Put back what `read_checkpoint` has returned."""
    for name, data in content.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(data)


def _read_whole(path: Path) -> bytes:
    """Read a file, but never half of a write. Raise BlockingIOError if it is open for writing.

    Linux grants a lease only on a file that no one is writing, and holds up whoever then tries to.
    """
    with path.open("rb") as file:
        if sys.platform == "linux":
            try:
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # the usual SIGIO would kill us
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            except BlockingIOError:
                raise
            except OSError:  # this file system has no leases
                pass
        return file.read()
