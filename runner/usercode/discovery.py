"""Finds all the modules of the user's that some code has imported, or may yet import."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from algorithms.core.errors import InputError
from runner.usercode.importer import Finder, own_file
from runner.usercode.scan import imports
from runner.usercode.source import File, Source

Name = tuple[str, ...]
"""The parts of a dotted name."""

_BY_NAME = (b"import_module", b"__import__")


def completed(source: Source, finder: Finder, names: Iterable[str] = ()) -> tuple[Source, set[str]]:
    """Return the source with all those modules, and the names of the libraries that they import.

    It starts from the source's own modules, those that `finder` has seen imported, and `names`.
    """
    known = source.named_files()
    files = known | finder.unknown
    unread = list(files)
    wanted = [tuple(name.split(".")) for name in names if name]
    tried: set[Name] = set()
    libraries = set()
    while unread or wanted:
        if unread:
            name = unread.pop()
            wanted += _may_import(name, files[name])
            continue
        parts = wanted.pop()
        if parts in tried:
            continue
        tried.add(parts)
        found = dict(_locate(parts, files, finder))
        unread += found.keys() - files.keys()
        files = found | files
        if parts and not found:
            libraries.add(parts[0])
    others = {name: file for name, file in files.items() if name not in known}
    return replace(source, modules={**source.modules, **others}), libraries


def _may_import(name: str, file: File) -> list[Name]:
    """Return all that the module of this name may import, going by its text."""
    if file.is_compiled:
        return []
    package = name.split(".") if file.is_package else name.split(".")[:-1]
    found: list[Name] = []
    with suppress(InputError):  # Python will tell of the syntax error, if it is ever imported
        found += imports(package, file.content)
    # Code that imports by a computed name may want any module of its package. A needless module
    # costs little, but a missing one could be edited without giving new runs.
    if package and any(word in file.content for word in _BY_NAME):
        found += _whole_package(package, file)
    return found


def _whole_package(package: list[str], file: File) -> Iterator[Name]:
    top = file.path.parents[len(package) - 1]
    for path in top.rglob("*.py"):
        yield (package[0], *path.relative_to(top).with_suffix("").parts)


def _locate(parts: Name, files: dict[str, File], finder: Finder) -> Iterator[tuple[str, File]]:
    """Yield the user's modules that importing this name would run, without importing any."""
    path: list[str] | None = None
    for depth in range(1, len(parts) + 1):
        name = ".".join(parts[:depth])
        if not (file := files.get(name)):
            if name in sys.stdlib_module_names or parts[depth - 1] == "__init__":
                return
            spec = None
            with suppress(KeyError, ImportError, AttributeError):  # finders that need the parent
                spec = finder.on_disk(name, path)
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
