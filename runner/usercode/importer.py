"""Imports users' modules from snapshots in memory, so a file edited mid-sweep changes nothing."""

import builtins
import linecache
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from importlib.abc import MetaPathFinder
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from algorithms.references import source_text
from algorithms.system.scratch import kept_file
from runner.usercode.ownership import is_own_module, snapshot_files
from runner.usercode.source import File

Around = Callable[[str, bool], AbstractContextManager[None]]
"""Is entered while a module is loaded. It gets the name, and whether the module is the user's."""


class Finder(MetaPathFinder):
    """Serves the user's modules from `files`. Put first on `sys.meta_path`, it hears of every import.

    Args:
        folders: Where to look when sys.path has no such module.
        around: A context manager to enter while any module is loaded.
    """

    def __init__(self, folders: Sequence[Path], around: Around) -> None:
        self.files: dict[str, File] = {}
        """The modules of the snapshots, by name."""
        self.unknown: dict[str, File] = {}
        """The user's modules that were imported, but are not among `files`."""
        self.aliases: dict[str, Mapping[str, str]] = {}
        """For each module, the names by which it gets those of its neighbours that have namesakes."""
        self.ambiguous: dict[str, str] = {}
        """The names that several modules have, each with the error to give."""
        self._folders, self._around = folders, around

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        """Return how to load the module of this name, or None if there is none."""
        if name in self.ambiguous:
            raise ImportError(self.ambiguous[name])
        file = self.files.get(name) or self._bare_package(name)
        spec = None if file else self.on_disk(name, path)
        if spec and (file := own_file(spec)):
            self.unknown[name] = file
        if file:
            spec = _spec(name, file, self.aliases.get(name, {}))
        if spec and hasattr(spec.loader, "exec_module"):
            around = partial(self._around, name, bool(file))
            spec.loader = _Observed(spec.loader, around)  # type: ignore[assignment]
        return spec

    def on_disk(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        """Find a module as Python would, or else beside the user's files. `path` is its package's."""
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            if spec := finder.find_spec(name, path):
                return spec
        if path is not None or name in sys.stdlib_module_names:
            return None
        spec = PathFinder.find_spec(name, list(map(str, self._folders)))
        if not spec or spec.origin:
            return spec
        # A plain folder is a package if it holds code.
        places = [
            str(folder / name) for folder in self._folders if any(folder.glob(f"{name}/*.py"))
        ]
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = places
        return spec if places else None

    def _bare_package(self, package: str) -> File | None:
        """Return an empty __init__.py for a package that has modules in the snapshot but no such file."""
        for name, file in self.files.items():
            if name.startswith(f"{package}."):
                depth = name.count(".") - package.count(".") + file.is_package
                return File(file.path.parents[depth - 1] / "__init__.py", b"")
        return None


def own_file(spec: ModuleSpec) -> File | None:
    """Read the module's file, if it is one of the user's."""
    origin = spec.origin
    if not origin or not spec.has_location:
        return None
    path = Path(origin).absolute()
    is_code = path.suffix == ".py" or File(path, b"").is_compiled
    if is_own_module(spec.name, str(path)) and is_code and path.is_file():
        return File(path, path.read_bytes())
    return None


def _spec(name: str, file: File, aliases: Mapping[str, str]) -> ModuleSpec:
    loader: Any = _Loader(name, file, aliases)
    if file.is_compiled:  # from a copy, as a build would overwrite the file under our feet
        loader = ExtensionFileLoader(name, str(kept_file(file.path.name, file.content)))
    spec = ModuleSpec(name, loader, origin=loader.path)
    spec.has_location = True
    if file.is_package:
        spec.submodule_search_locations = [str(file.path.parent)]
    return spec


class _Loader(SourceFileLoader):
    """Runs a module from the snapshot's text, under the path that its file has."""

    def __init__(self, name: str, file: File, aliases: Mapping[str, str]) -> None:
        super().__init__(name, str(file.path))
        self._content, self._aliases = file.content, aliases

    def get_source(self, fullname: str) -> str:
        return source_text(self._content)

    def exec_module(self, module: ModuleType) -> None:
        text = self.get_source(self.name)
        snapshot_files.add(self.path)
        # With no modification time, tracebacks keep showing the lines that actually ran.
        linecache.cache[self.path] = (len(text), None, text.splitlines(True), self.path)
        if self._aliases:
            vars(module)["__builtins__"] = builtins_with(self._aliases)
        exec(compile(text, self.path, "exec", dont_inherit=True), vars(module))


def builtins_with(aliases: Mapping[str, str]) -> dict[str, Any]:
    """Return the built-ins for a module whose `import` statements must give other modules for some names.

    Two of the user's modules can have one name only so. `aliases` has the name that each really has.
    """

    def aliased(name: str, *arguments: Any, **options: Any) -> ModuleType:
        is_relative = len(arguments) > 3 and arguments[3]  # __import__'s `level`
        name = name if is_relative else renamed(name, aliases)
        return builtins.__import__(name, *arguments, **options)

    return vars(builtins) | {"__import__": aliased}


def renamed(module: str, aliases: Mapping[str, str]) -> str:
    """Return a dotted name with its first part replaced by any alias for that."""
    top, dot, rest = module.partition(".")
    return aliases.get(top, top) + dot + rest


class _Observed:
    """Stands in for a loader until its module has been run, so that `around` encloses the loading."""

    def __init__(self, loader: Any, around: Callable[[], AbstractContextManager[None]]) -> None:
        self._loader, self._around = loader, around

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> Any:
        with self._around():
            return self._loader.create_module(spec)

    def exec_module(self, module: ModuleType) -> None:
        if spec := getattr(module, "__spec__", None):
            module.__loader__ = spec.loader = self._loader
        with self._around():
            self._loader.exec_module(module)
