"""Finds all the modules of the user's that some code has imported, or may yet import."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from algorithms.core.errors import InputError
from runner.usercode.importer import Finder, own_file
from runner.usercode.scan import imports
from runner.usercode.source import File, Source


def completed(source: Source, finder: Finder, names: Iterable[str] = ()) -> tuple[Source, set[str]]:
    """The source with all those modules, and the names of the libraries that they import.

    `names` are more modules to start from.
    """
    known = source.named_files()
    files = known | finder.unknown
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
            found = dict(_locate(parts, files, finder))
            unread += found.keys() - files.keys()
            files = found | files
            foreign |= {parts[0]} if parts and not found else set()
    others = {name: file for name, file in files.items() if name not in known}
    return replace(source, modules={**source.modules, **others}), foreign


_BY_NAME = (b"import_module", b"__import__")
"""Code that imports by a computed name may want any module of its package."""


def _whole_package(package: list[str], file: File) -> Iterator[tuple[str, ...]]:
    top = file.path.parents[len(package) - 1]
    for path in top.rglob("*.py"):
        yield (package[0], *path.relative_to(top).with_suffix("").parts)


def _locate(
    parts: tuple[str, ...], files: dict[str, File], finder: Finder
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
