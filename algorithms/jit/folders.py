"""Where compiled kernels are kept on disk.

The cache's root has a folder for each version of each module, named `<module>-<digest>`. Machine
code that was compiled from other source lies in another folder, so it is never found.
"""

import hashlib
import os
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

from algorithms.jit.digest import source_digest

_PACKAGE = Path(__file__).parents[1]
_KEEP_SECONDS = 24 * 60 * 60


def folder_of(module: str) -> Path:
    """Return the folder for the kernels of the named module, as its source now stands."""
    return cache_root() / f"{module}-{source_digest(module)}"


def remove_old_folders(module: str) -> None:
    """Delete the folders of the module's other versions that were last written over a day ago."""
    for folder in cache_root().glob(f"{module}-*"):
        age = time.time() - folder.stat().st_mtime
        if folder != folder_of(module) and age > _KEEP_SECONDS:
            shutil.rmtree(folder)


@cache
def cache_root() -> Path:
    """Return the first possible root that this user owns and can write to, creating it."""
    for root in _possible_roots():
        with suppress(OSError, RuntimeError):  # the second is for a user without a home
            root = root.expanduser().absolute()
            root.mkdir(0o700, parents=True, exist_ok=True)
            if root.lstat().st_uid == os.getuid():  # what is loaded from it gets executed
                tempfile.TemporaryFile(dir=root).close()
                return root
    return Path(tempfile.mkdtemp(prefix="solver-runner-"))


def _possible_roots() -> list[Path]:
    """List them, the best first. In a place that installs share, each has a root of its own."""
    install = hashlib.sha256(f"{_PACKAGE}{sys.version}".encode()).hexdigest()[:12]
    user_cache = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    roots = [
        _PACKAGE / "__pycache__" / "kernels",
        Path(user_cache, "solver-runner", install),
        Path(tempfile.gettempdir(), f"solver-runner-{os.getuid()}-{install}"),
    ]
    if numba.config.CACHE_DIR:
        roots.insert(0, Path(numba.config.CACHE_DIR, f"solver-runner-{install}"))
    return roots
