"""Temporary files that last as long as this process."""

import hashlib
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

_LEAST_KEPT, _KEPT_BYTES = 8, 2**25
_kept: dict[Path, int] = {}
os.register_at_fork(after_in_child=_kept.clear)  # those files are the parent's to remove


def new_folder(prefix: str) -> Path:
    """An empty folder that goes when this process does."""
    return Path(tempfile.mkdtemp(prefix=prefix, dir=scratch()))


def scratch() -> Path:
    """This process's own folder. Below RUNNER_SCRATCH it is named by the process's id, and
    whoever started the process removes it.
    """
    if not (parent := os.environ.get("RUNNER_SCRATCH")):
        return Path(_temporary(os.getpid()).name).resolve()
    folder = Path(parent, str(os.getpid()))
    folder.mkdir(exist_ok=True)
    return folder


@cache
def _temporary(_: int) -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="runner-", ignore_cleanup_errors=True)


def kept_file(name: str, content: bytes) -> Path:
    """A file with this name and content. It is written again if anything has changed it.

    Those asked for longest ago are removed, or each worker would keep a copy of every instance.
    """
    path = scratch() / hashlib.sha256(content).hexdigest()[:20] / name
    if not holds(path, content):
        path.parent.mkdir(exist_ok=True)
        path.unlink(missing_ok=True)
        path.write_bytes(content)
    _kept[path] = _kept.pop(path, len(content))
    while len(_kept) > _LEAST_KEPT and sum(_kept.values()) > _KEPT_BYTES:
        del _kept[oldest := next(iter(_kept))]
        oldest.unlink(missing_ok=True)
    return path


def holds(path: Path, content: bytes) -> bool:
    with suppress(OSError):
        return path.stat().st_size == len(content) and path.read_bytes() == content
    return False
