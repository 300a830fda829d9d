"""The shared libraries of the user's own that a program is linked with."""

import os
import re
import subprocess
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from algorithms.core.errors import RunFailed
from runner.identity.definitions import file_digest
from runner.usercode.ownership import is_own_data

_RESOLVED = re.compile(r"(?m)^\s*(?:\S+ => )?(\.{0,2}/.*?|[\w.][^\s=]*/.*?) \(0x")
"""The path in a line of ldd's, such as `libown.so => ./lib/libown.so (0x7f...)`."""


def own_libraries(files: Iterable[Path]) -> dict[str, str]:
    """Return the digest of each library that `ldd` finds for these files, by its path.

    The system's own libraries are left out.
    """
    found = {}
    for file in files:
        with suppress(OSError, subprocess.SubprocessError), file.open("rb") as content:
            if content.read(4) == b"\x7fELF":
                listed = subprocess.run(["ldd", file.absolute()], capture_output=True, timeout=60)
                for path in map(os.path.abspath, _RESOLVED.findall(os.fsdecode(listed.stdout))):
                    if is_own_data(os.path.realpath(path)):
                        found[path] = file_digest(Path(path))
    return found


def check_libraries(libraries: Mapping[str, str]) -> None:
    """Fail the run if this machine has one of the libraries, but with another digest."""
    for path, digest in libraries.items():
        with suppress(OSError):
            if _digest(path, os.stat(path).st_ctime_ns) != digest:
                raise RunFailed("a shared library changed", f"{path} is not as when it was planned")


@cache
def _digest(path: str, changed_at: int) -> str:
    """Return the file's digest. It is read again only for another time of change."""
    return file_digest(Path(path))
