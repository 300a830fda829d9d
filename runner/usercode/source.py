"""A user's function or object, with a snapshot of the code that it needs."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from algorithms.core.errors import located
from algorithms.reading.text import read_bytes
from algorithms.references import is_file_reference, split_reference
from runner.usercode.scan import imports


class File(NamedTuple):
    """A module's file: where it was found, and what it held then."""

    path: Path
    content: bytes

    @property
    def is_compiled(self) -> bool:
        """Whether it is an extension module."""
        return self.path.name.endswith(tuple(EXTENSION_SUFFIXES))

    @property
    def is_package(self) -> bool:
        """Whether it is a package's __init__."""
        return self.path.name.startswith("__init__.")


@dataclass(frozen=True)
class Source:
    """The function, and every module of the user's that it may import."""

    folder: Path
    entry: str
    """A file in `folder`, or a module's dotted name; empty for a pickled object."""
    function: str
    files: Mapping[str, bytes] = field(default_factory=dict)
    """The entry file and the siblings that it imports, by path below `folder`."""
    modules: Mapping[str, File] = field(default_factory=dict)
    """The user's other modules, by name."""
    pickled: bytes | None = None

    @classmethod
    def read(cls, reference: str, base: Path) -> "Source":
        """Read the file that a reference such as `my.py:f` names from `base`, and the siblings it imports.

        This runs nothing. `discovery.completed` finds the user's other modules.
        """
        file, function = split_reference(reference)
        if not is_file_reference(reference):
            return cls(base.resolve(), file, function)
        path = (base / Path(file).expanduser()).resolve()
        files: dict[str, bytes] = {}
        waiting = [path.name]
        while waiting:
            name = waiting.pop()
            if name not in files:
                with located(path.parent / name):
                    files[name] = read_bytes(path.parent / name)
                    waiting += _sibling_imports(path.parent, name, files[name])
        return cls(path.parent, path.name, function, files)

    def named_files(self) -> dict[str, File]:
        """Return every module, by the name that it is imported by."""
        siblings = {_module_name(n): File(self.folder / n, c) for n, c in self.files.items()}
        return {**self.modules, **siblings}

    @property
    def entry_module(self) -> str:
        """The name of the module that holds the function; empty for a pickled object."""
        return _module_name(self.entry) if self.files else self.entry


def _module_name(relative: str) -> str:
    parts = PurePosixPath(relative).with_suffix("").parts
    return ".".join(re.sub(r"\W", "_", part) for part in parts).removesuffix(".__init__")


def _sibling_imports(folder: Path, name: str, content: bytes) -> Iterator[str]:
    for parts in imports(PurePosixPath(name).parent.parts, content):
        for depth in range(1, len(parts) + 1):
            stem = "/".join(parts[:depth])
            for candidate in (f"{stem}/__init__.py", f"{stem}.py"):
                if (folder / candidate).is_file():
                    yield candidate
                    break
