"""A user's function as `my.py:name`: a snapshot of its file and of the siblings it imports."""

import ast
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from algorithms.core.errors import InputError, located, suggest
from algorithms.reading.text import read_bytes
from algorithms.usercode import importer
from algorithms.usercode.tracebacks import user_traceback


def is_reference(name: str) -> bool:
    return bool(re.search(r"\.py(:[^:/\\]*)?$", name.strip(), re.IGNORECASE))


@dataclass(frozen=True)
class Source:
    folder: Path
    entry: str
    function: str
    files: Mapping[str, bytes]
    """By path below `folder`."""

    @classmethod
    def read(cls, reference: str, base: Path) -> "Source":
        file, _, function = reference.strip().rpartition(":")
        if not file or not function:
            raise InputError(f"name a function too, as in '{reference.rstrip(':')}:solve'")
        path = (base / Path(file).expanduser()).resolve()
        files: dict[str, bytes] = {}
        waiting = [path.name]
        while waiting:
            if (name := waiting.pop()) not in files:
                with located(path.parent / name):
                    files[name] = read_bytes(path.parent / name)
                    waiting += _sibling_imports(path.parent, name, files[name])
        return cls(path.parent, path.name, function, files)

    def on_disk(self) -> "Source":
        """This snapshot, moved to a temporary folder unless its own still matches it.

        Numba's cache and `inspect` read source files for themselves.
        """
        with suppress(OSError):
            if all((self.folder / name).read_bytes() == c for name, c in self.files.items()):
                return self
        return replace(self, folder=Path(_written(tuple(self.files.items())).name).resolve())

    def activate(self) -> None:
        """Make `import` find this snapshot's files, whatever is on disk by now."""
        importer.install(self.folder, self.entry, self.files)

    def load(self) -> Callable[..., Any]:
        self.activate()
        try:
            module = importer.import_entry(self.folder, self.entry)
        except (Exception, SystemExit) as error:
            raise InputError(f"importing {self.entry} failed:\n{user_traceback(error)}") from None
        function = getattr(module, self.function, None)
        if not callable(function):
            own = [
                name
                for name, value in vars(module).items()
                if getattr(value, "__module__", None) == module.__name__
            ]
            raise InputError(
                f"{self.entry} has no function '{self.function}'. {suggest(self.function, own)}"
            )
        return function


@cache
def _written(files: tuple[tuple[str, bytes], ...]) -> TemporaryDirectory[str]:
    folder = TemporaryDirectory(prefix="runner-code-", dir=os.environ.get("RUNNER_SCRATCH"))
    for name, content in files:
        path = Path(folder.name, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return folder


def _sibling_imports(folder: Path, name: str, content: bytes) -> Iterator[str]:
    for parts in _imports(name, content):
        for depth in range(1, len(parts) + 1):
            stem = "/".join(parts[:depth])
            for candidate in (f"{stem}/__init__.py", f"{stem}.py"):
                if (folder / candidate).is_file():
                    yield candidate
                    break


def _imports(name: str, content: bytes) -> Iterator[tuple[str, ...]]:
    """The dotted name, in parts, of everything that the file may import."""
    try:
        tree = ast.parse(importer.source_text(content))
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: SyntaxError: {error.msg}") from None
    package = PurePosixPath(name).parent.parts
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            root = package[: len(package) - node.level + 1] if node.level else ()
            root += tuple(node.module.split(".")) if node.module else ()
            yield from ((*root, alias.name) for alias in node.names)
