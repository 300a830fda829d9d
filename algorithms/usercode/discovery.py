"""Finds all the code and data that a user's function depends on, by importing it."""

import importlib
import inspect
import os
import sys
import types
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from algorithms.core.errors import InputError
from algorithms.core.scratch import scratch
from algorithms.core.seeding import own_random_numbers
from algorithms.usercode.fingerprint import Fingerprint
from algorithms.usercode.importer import own_file
from algorithms.usercode.objects import Settings, name_of, pack
from algorithms.usercode.ownership import distributions, is_own_loaded
from algorithms.usercode.scan import imports
from algorithms.usercode.source import File, Source
from algorithms.usercode.workspace import Workspace

T = TypeVar("T")


class Reads(NamedTuple):
    files: list[Path]
    cwd: Path | None = None
    """The folder that they were opened from, if any path was relative."""


class Discovered(NamedTuple):
    source: Source
    value: Any
    """What it names, from an import of its own."""
    reads: Reads
    packages: list[str]
    """The installed distributions that it imports."""
    fingerprint: str | None = None
    """What identifies a pickled object."""


def discover(what: Any, base: Path, starts: Sequence[Path]) -> Discovered:
    """`what` is `my.py:f`, `package.module:f` or an object; `base` is the sweep file's folder.

    Relative paths in the code begin at the first of `starts` that works.
    """
    importlib.invalidate_caches()
    if isinstance(what, str):
        return _import(Source.read(what, base), base, starts, [])[0]

    def attempt(settings: Settings, by_value: Collection[str]) -> tuple[Discovered, Workspace]:
        pickled, fingerprint = pack(what, settings, by_value)
        names = fingerprint.modules
        source = Source(base, "", name_of(what), modules=_live_files(names), pickled=pickled)
        found, workspace = _import(source, base, starts, names)
        return found._replace(fingerprint=fingerprint.digest), workspace

    # Workers import the user's modules from their files, but the caller means them as they are now.
    found, workspace = attempt({}, ())
    settings, stale = _changed_since_import(found.source, workspace)
    if settings or stale:
        found, _ = attempt({name: settings[name] for name in settings.keys() - stale}, stale)
    for name in stale & found.source.modules.keys():
        raise InputError(
            f"the module {name} is not as {found.source.modules[name].path} now defines it. "
            "Import it again, with importlib.reload or in a new process."
        )
    return found


def from_any(starts: Sequence[Path], action: Callable[[Path], T]) -> T:
    """The action's result in the first folder in which it finds its files."""
    for folder in starts[:-1]:
        try:
            return action(folder)
        except InputError as error:
            if not isinstance(error.__cause__, OSError):
                raise
    return action(starts[-1])


@contextmanager
def recording(workspace: Workspace, cwd: Path) -> Iterator[list[Reads]]:
    """The list gets one item at the end: the files that the code read and did not write."""
    read: dict[Path, bool] = {}
    written: set[Path] = set()

    def note(given: str, writing: bool) -> None:
        path = Path(os.path.abspath(given))
        if writing:
            written.add(path)
        elif not path.is_relative_to(scratch()):
            read[path] = read.get(path, False) or not os.path.isabs(given)

    result: list[Reads] = []
    before, workspace.on_open = workspace.on_open, note
    try:
        yield result
    finally:
        workspace.on_open = before
    files = [path for path in read if path not in written and path.is_file()]
    result.append(Reads(files, cwd if any(map(read.get, files)) else None))


def completed(
    source: Source, workspace: Workspace, names: Iterable[str] = ()
) -> tuple[Source, list[str]]:
    """With the modules that it has imported, and those that it may; and their distributions."""
    known = source.named_files()
    files = known | workspace.unknown
    waiting = [tuple(name.split(".")) for name in names if name]
    unread, tried, foreign = list(files), set(), set()
    while unread or waiting:
        if unread:
            file = files[name := unread.pop()]
            if not file.is_compiled:
                package = name.split(".") if file.is_package else name.split(".")[:-1]
                with suppress(InputError):  # Python will say so, if it is ever imported
                    waiting += imports(package, file.content)
                if package and any(word in file.content for word in _BY_NAME):
                    waiting += _whole_package(package, file)
        elif (parts := waiting.pop()) not in tried:
            tried.add(parts)
            found = dict(_locate(parts, files, workspace))
            unread += found.keys() - files.keys()
            files = found | files
            foreign |= {parts[0]} if parts and not found else set()
    others = {name: file for name, file in files.items() if name not in known}
    return replace(source, modules={**source.modules, **others}), distributions(foreign)


_BY_NAME = (b"import_module", b"__import__")
"""Code that imports by a computed name may want any module of its package."""


def _whole_package(package: list[str], file: File) -> Iterator[tuple[str, ...]]:
    top = file.path.parents[len(package) - 1]
    for path in top.rglob("*.py"):
        yield (package[0], *path.relative_to(top).with_suffix("").parts)


def _locate(
    parts: tuple[str, ...], files: dict[str, File], workspace: Workspace
) -> Iterator[tuple[str, File]]:
    """The user's modules that importing this name would run. Nothing is imported."""
    path: list[str] | None = None
    for depth in range(1, len(parts) + 1):
        name = ".".join(parts[:depth])
        if not (file := files.get(name)):
            if name in sys.stdlib_module_names or parts[depth - 1] == "__init__":
                return
            spec = None
            with suppress(KeyError, ImportError, AttributeError):  # finders that need the parent
                spec = workspace.finder.on_disk(name, path)
            if spec and not spec.origin and spec.submodule_search_locations is not None:
                places = spec.submodule_search_locations
                path = list(getattr(places, "_path", places))
                continue
            if not spec or not (file := own_file(spec)):
                return
        yield name, file
        if not file.is_package:
            return
        path = [str(file.path.parent)]


def _import(
    source: Source, base: Path, starts: Sequence[Path], names: Iterable[str]
) -> tuple[Discovered, Workspace]:
    def attempt(cwd: Path) -> tuple[Discovered, Workspace]:
        workspace = Workspace([source], folders=[base])
        with workspace.active(), own_random_numbers(0):
            with recording(workspace, cwd) as reads:
                value = workspace.load(source, cwd)
            whole, packages = completed(source, workspace, [*names, source.entry_module])
        return Discovered(whole, value, reads[0], packages), workspace

    return from_any(starts, attempt)


def _live_files(names: Iterable[str]) -> dict[str, File]:
    """Of the user's modules that the caller has imported, wherever it found them."""
    found = {}
    for name in names:
        while name:
            path = Path(getattr(sys.modules.get(name), "__file__", None) or "")
            if is_own_loaded(name, sys.modules.get(name)) and path.is_file():
                found[name] = File(path, path.read_bytes())
            name = name.rpartition(".")[0]
    return found


def _changed_since_import(source: Source, workspace: Workspace) -> tuple[Settings, set[str]]:
    """The variables that differ from a fresh import, and the modules whose code does."""
    live = {n: sys.modules[n] for n in source.modules if is_own_loaded(n, sys.modules.get(n))}
    now = {name: _values(module) for name, module in live.items()}
    with workspace.active(), own_random_numbers(0):
        for name in live:  # some are imported only inside a function
            with suppress(Exception):
                importlib.import_module(name)
        fresh = {name: _values(sys.modules[name]) for name in live if name in sys.modules}
    settings: Settings = {}
    stale = set()
    for name, values in fresh.items():
        for key, value in vars(live[name]).items():
            if now[name].get(key) == values.get(key) or isinstance(value, types.ModuleType):
                continue
            if _is_defined_in(value, name):
                stale.add(name)
            else:
                settings.setdefault(name, {})[key] = value
    return settings, stale


def _values(module: types.ModuleType) -> dict[str, str]:
    """A digest of each variable; of a function or class, one of its own code."""

    def digest(value: Any) -> str:
        value = (
            getattr(value, "py_func", None) or inspect.unwrap(value) if callable(value) else value
        )
        if isinstance(value, types.FunctionType) and _is_defined_in(value, module.__name__):
            return Fingerprint((value.__code__, value.__defaults__, value.__kwdefaults__)).digest
        if isinstance(value, type) and _is_defined_in(value, module.__name__):
            members = {k: v for k, v in vars(value).items() if callable(v) or k[0] != "_"}
            return str([(k, digest(v)) for k, v in members.items() if not isinstance(v, type)])
        return Fingerprint(value, generators=False).digest

    return {key: digest(v) for key, v in list(vars(module).items()) if not key.startswith("__")}


def _is_defined_in(value: Any, module: str) -> bool:
    named = isinstance(value, type) or (callable(value) and hasattr(value, "__qualname__"))
    return named and getattr(value, "__module__", None) == module
