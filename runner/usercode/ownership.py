"""Tells the user's own files from installed ones.

The user's own count towards a run's id by their content. Installed ones are only noted by version.
"""

import os
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType

OUR_PACKAGES = ("algorithms", "cli", "runner", "storage")
NEVER_OWN = (*OUR_PACKAGES, "__main__", "__mp_main__", "numpy", "numba", "ray", "scipy")
"""However they are installed, these are never snapshotted."""
_ROOT = Path(__file__).parents[2]
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/run", "/usr/lib", "/usr/lib64", "/usr/share", "/lib")
snapshot_files: set[str] = set()
"""The files that this process has imported from a snapshot."""


def is_user_file(file: str) -> bool:
    """Tell whether code from this file is the user's."""
    return file in snapshot_files or not is_library_file(file)


def is_own_module(name: str, file: str | None) -> bool:
    """Tell whether a module is from an editable install or a folder on the path, and not installed."""
    top = name.partition(".")[0]
    if not file or top in NEVER_OWN or is_library_file(file):
        return False
    root = os.path.dirname(file)
    if os.path.basename(file).startswith("__init__."):
        root = os.path.dirname(root)
    for _ in range(name.count(".")):
        root = os.path.dirname(root)
    return top not in _installed_in(root)


def is_own_loaded(name: str, module: object) -> bool:
    """Do as `is_own_module`, for whatever sys.modules holds under that name."""
    is_real = issubclass(type(module), ModuleType)  # stand-ins abound, and may load on any touch
    file = object.__getattribute__(module, "__dict__").get("__file__") if is_real else None
    return isinstance(file, str) and os.path.isabs(file) and is_own_module(name, file)


@cache
def is_library_file(file: str) -> bool:
    """Tell whether a file is Python's, an installed package's or ours."""
    parts = Path(file).parts
    return (
        file.startswith(("<frozen", *_library_folders()))
        or "site-packages" in parts
        or "dist-packages" in parts
    )


def is_own_data(path: str) -> bool:
    """Tell whether a file may be the user's data.

    The system's and libraries' files are not, nor are caches and settings under the home folder.
    """
    system = (*(f"{folder}/" for folder in _SYSTEM), os.path.expanduser("~/."))
    return path.startswith("/dev/shm/") or not (path.startswith(system) or is_library_file(path))


def distributions(modules: Iterable[str]) -> list[str]:
    """Return the names of the installed distributions that provide these top-level modules."""
    others = set(modules) - {*sys.stdlib_module_names, *NEVER_OWN}
    providers = _providers(tuple(sys.path)) if others else {}
    return sorted({name for module in others for name in providers.get(module, ())})


@cache
def _providers(path: tuple[str, ...]) -> dict[str, list[str]]:
    """Return the distributions of each top-level module. It is worked out again for another `path`."""
    found: dict[str, list[str]] = {}
    for distribution in metadata.distributions():
        if (tops := _tops(distribution)) and (name := distribution.name):
            for top in tops:
                found.setdefault(top, []).append(name)
    return found


def _tops(distribution: metadata.Distribution) -> set[str]:
    """Return a distribution's top-level names. `packages_distributions` is too slow for this."""
    lines = (distribution.read_text("RECORD") or "").splitlines()
    firsts = {line.partition(",")[0].partition("/")[0].partition(".")[0] for line in lines}
    return firsts or set((distribution.read_text("top_level.txt") or "").split())


@cache
def _installed_in(root: str) -> set[str]:
    """Return the packages installed in a folder of PYTHONPATH, as by `pip install --target`."""
    records = Path(root).glob("*.dist-info")
    return {
        top
        for record in records
        for top in _tops(metadata.PathDistribution(record)) or [record.name.partition("-")[0]]
    }


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [str(_ROOT / name) for name in OUR_PACKAGES]
    return tuple(f"{f}/" for folder in folders for f in (folder, os.path.realpath(folder)))
