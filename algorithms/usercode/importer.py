"""Imports users' modules from snapshots in memory, so a file edited mid-sweep changes nothing."""

import importlib
import importlib.abc
import importlib.util
import linecache
import re
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import NamedTuple

from algorithms.core.errors import InputError
from algorithms.reading.text import decode

OUR_PACKAGES = ("algorithms", "cli", "runner", "storage")


class _File(NamedTuple):
    path: Path
    content: bytes


class _Snapshots(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self) -> None:
        self.modules: dict[str, _File] = {}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self.modules:
            return None
        file = self.modules[name].path
        spec = ModuleSpec(name, self, origin=str(file), is_package=file.name == "__init__.py")
        spec.has_location = True
        return spec

    def exec_module(self, module: ModuleType) -> None:
        path, content = self.modules[module.__name__]
        text = source_text(content)
        # With no modification time, tracebacks keep showing the lines that actually ran.
        linecache.cache[str(path)] = (len(text), None, text.splitlines(True), str(path))
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))


_snapshots = _Snapshots()


def source_text(content: bytes) -> str:
    try:
        return importlib.util.decode_source(content)
    except (SyntaxError, UnicodeDecodeError):
        return decode(content)


def is_user_file(filename: str) -> bool:
    return any(str(file.path) == filename for file in _snapshots.modules.values())


def install(folder: Path, entry: str, files: Mapping[str, bytes]) -> None:
    if _snapshots not in sys.meta_path:
        sys.meta_path.insert(0, _snapshots)
    wanted: dict[str, _File] = {}
    for relative, content in files.items():
        name = _entry_name(folder, entry) if relative == entry else _module_name(relative)
        top = name.partition(".")[0]
        if _is_taken(top, folder):
            raise InputError(
                f"{folder / relative} clashes with the installed module '{top}'. Rename yours."
            )
        wanted[name] = _File(folder / relative, content)
    for name in list(wanted):
        while name := name.rpartition(".")[0]:  # folders without an __init__.py
            wanted.setdefault(name, _File(folder.joinpath(*name.split("."), "__init__.py"), b""))

    known = _snapshots.modules
    changed = any(known.get(name, file) != file for name, file in wanted.items())
    # Unchanged modules may hold references into changed ones, so all of them go.
    for name in wanted.keys() | known.keys() if changed else wanted.keys() - known.keys():
        sys.modules.pop(name, None)
    known.update(wanted)


def import_entry(folder: Path, entry: str) -> ModuleType:
    return importlib.import_module(_entry_name(folder, entry))


def _module_name(relative: str) -> str:
    return ".".join(PurePosixPath(relative).with_suffix("").parts).removesuffix(".__init__")


def _entry_name(folder: Path, entry: str) -> str:
    """Nothing imports the entry file by name unless it can, so it may go by another."""
    name = re.sub(r"\W", "_", PurePosixPath(entry).stem)
    if name in _snapshots.modules:
        return name
    if _is_taken(name, folder) or name in sys.stdlib_module_names:
        return f"_user_{name}"
    found = None if name in sys.modules else importlib.util.find_spec(name)
    installed = found and found.origin and not Path(found.origin).is_relative_to(folder)
    return f"_user_{name}" if installed else name


def _is_taken(name: str, folder: Path) -> bool:
    if name in OUR_PACKAGES:
        return True
    if name in _snapshots.modules or name not in sys.modules:
        return False
    module = sys.modules[name]
    places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
    return not any(place and Path(place).resolve().parent == folder for place in places)
