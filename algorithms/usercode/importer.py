"""Imports users' modules from snapshots in memory, so a file edited mid-sweep changes nothing."""

import importlib.abc
import linecache
import re
import sys
from collections.abc import Callable, Sequence
from functools import lru_cache
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from algorithms.core.scratch import kept_file
from algorithms.core.seeding import own_random_numbers
from algorithms.usercode import numba_cache
from algorithms.usercode.ownership import is_own_module
from algorithms.usercode.scan import source_text
from algorithms.usercode.source import File

user_files: set[str] = set()
"""The name of every file that has been imported from a snapshot."""
_CACHES = re.compile(rb"""\bcache["']?\s*[=:]""")
_extensions: dict[tuple[str, bytes], ModuleType] = {}


class Finder(importlib.abc.MetaPathFinder):
    def __init__(self, on_unknown: Callable[[str, File], None] | None = None) -> None:
        """With `on_unknown`, it also takes charge of users' modules that are not in `files`."""
        self.files: dict[str, File] = {}
        self.folders: list[Path] = []
        """Looked in when sys.path has no such module."""
        self.imported: list[str] = []
        self.in_run = False
        self._on_unknown = on_unknown

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        file = self.files.get(name)
        if file is None and (folder := self._folder_of(name)):
            file = File(folder / "__init__.py", b"")
        if file is None and self._on_unknown:
            found = self.on_disk(name, path)
            if not found or not (file := own_file(found)):
                return found
            self._on_unknown(name, file)
        if file is None:
            return None
        self.imported.append(name)
        loader = _Extension(name, file) if file.is_compiled else _Loader(name, file, self.in_run)
        spec = ModuleSpec(name, loader, origin=str(file.path), is_package=file.is_package)
        spec.has_location = True
        if file.is_package:
            spec.submodule_search_locations = [str(file.path.parent)]
        return spec

    def on_disk(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        """As Python would find it, or else beside the user's files."""
        for finder in sys.meta_path:
            if not isinstance(finder, Finder) and (spec := finder.find_spec(name, path)):
                return spec
        if path is not None or name in sys.stdlib_module_names:
            return None
        spec = PathFinder.find_spec(name, list(map(str, self.folders)))
        if spec and not spec.origin:  # a plain folder, which is a package if it holds code
            places = [folder / name for folder in self.folders if any((folder / name).glob("*.py"))]
            spec = ModuleSpec(name, None, is_package=True) if places else None
            if spec:
                spec.submodule_search_locations = list(map(str, places))
        return spec

    def _folder_of(self, package: str) -> Path | None:
        """Of a package that has modules in the snapshot but no __init__.py."""
        for name, file in self.files.items():
            if name.startswith(f"{package}."):
                depth = name.count(".") - package.count(".") + file.is_package
                return file.path.parents[depth - 1]
        return None


def own_file(spec: ModuleSpec) -> File | None:
    """The module's file, if it is one of the user's."""
    origin = spec.origin if spec.has_location else None
    if origin and is_own_module(spec.name, str(path := Path(origin).absolute())):
        file = File(path, b"")
        if (path.suffix == ".py" or file.is_compiled) and path.is_file():
            return File(path, path.read_bytes())
    return None


class _Loader(SourceFileLoader):
    def __init__(self, name: str, file: File, in_run: bool) -> None:
        super().__init__(name, str(file.path))
        self._file, self._in_run = file, in_run

    def get_source(self, fullname: str) -> str:
        return source_text(self._file.content)

    def get_code(self, fullname: str) -> CodeType:
        code, lines = _compiled(self._file)
        user_files.add(self.path)
        # With no modification time, tracebacks keep showing the lines that actually ran.
        linecache.cache[self.path] = (len(self._file.content), None, lines, self.path)
        return code

    def exec_module(self, module: ModuleType) -> None:
        if _CACHES.search(text := self._file.content) and (
            b"numba" in text or "numba" in sys.modules
        ):
            numba_cache.keep_out(user_files)
        if not self._in_run:
            exec(self.get_code(self.name), vars(module))
            return
        with own_random_numbers(0):  # or the module would depend on the run that imported it
            exec(self.get_code(self.name), vars(module))


class _Extension(ExtensionFileLoader):
    """Compiled code cannot be initialised twice, so the same bytes give the same module."""

    def __init__(self, name: str, file: File) -> None:
        # From a copy: the system would not load a rebuilt file again, and a build overwrites it.
        super().__init__(name, str(kept_file(file.path.name, file.content)))
        self._key = name, file.content

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        copy = ModuleSpec(spec.name, self, origin=self.path)
        return _extensions.get(self._key) or super().create_module(copy)

    def exec_module(self, module: ModuleType) -> None:
        if self._key not in _extensions:
            super().exec_module(module)
            _extensions[self._key] = module


@lru_cache(maxsize=1024)
def _compiled(file: File) -> tuple[CodeType, list[str]]:
    text = source_text(file.content)
    return compile(text, file.path, "exec", dont_inherit=True), text.splitlines(True)
