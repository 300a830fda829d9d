"""Temporary files that last as long as this process.

The processes of one worker share a folder, which RUNNER_SCRATCH names. Each has its own folder in
there, and whoever started the process removes that. Any other process makes a temporary folder.
"""

import hashlib
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

_LEAST_KEPT = 8
_KEPT_BYTES = 2**25
_kept: dict[Path, int] = {}
"""The size of each kept file, from the one that was asked for longest ago."""
os.register_at_fork(after_in_child=_kept.clear)  # those files are the parent's to remove


def new_folder(prefix: str) -> Path:
    """Make an empty folder that goes when this process does, and return its path."""
    return Path(tempfile.mkdtemp(prefix=prefix, dir=scratch()))


def worker_folder() -> str:
    """Return the folder that all of this worker's processes share; empty text outside a worker."""
    return os.environ.get("RUNNER_SCRATCH", "")


def scratch() -> Path:
    """Return this process's own folder."""
    if not worker_folder():
        return Path(_temporary(os.getpid()).name).resolve()
    folder = Path(worker_folder(), str(os.getpid()))
    folder.mkdir(exist_ok=True)
    return folder


@cache
def _temporary(pid: int) -> tempfile.TemporaryDirectory[str]:
    """Make one folder for each `pid`, so that a fork does not take its parent's."""
    return tempfile.TemporaryDirectory(prefix="runner-", ignore_cleanup_errors=True)


def kept_file(name: str, content: bytes) -> Path:
    """Return the path of a file with this name and content. It is written again if it has been changed.

    Those asked for longest ago are removed, or each worker would keep a copy of every instance.
    """
    path = scratch() / hashlib.sha256(content).hexdigest()[:20] / name
    if not holds(path, content):
        path.parent.mkdir(exist_ok=True)
        path.unlink(missing_ok=True)
        path.write_bytes(content)
    _kept[path] = _kept.pop(path, len(content))
    while len(_kept) > _LEAST_KEPT and sum(_kept.values()) > _KEPT_BYTES:
        oldest = next(iter(_kept))
        del _kept[oldest]
        oldest.unlink(missing_ok=True)
    return path


def holds(path: Path, content: bytes) -> bool:
    """Tell whether the file exists and has exactly this content."""
    with suppress(OSError):
        return path.stat().st_size == len(content) and path.read_bytes() == content
    return False
