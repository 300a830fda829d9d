"""One private import of a user's code, apart from the caller's and from every other."""

import importlib
import os
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import replace
from itertools import starmap
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from algorithms.core.errors import InputError, suggest
from algorithms.core.scratch import holds
from algorithms.usercode import opened
from algorithms.usercode.importer import Finder, own_file
from algorithms.usercode.objects import unpack
from algorithms.usercode.ownership import OUR_PACKAGES, is_own_loaded
from algorithms.usercode.placement import Placement, for_children
from algorithms.usercode.source import File, Source
from algorithms.usercode.tracebacks import user_traceback

process_state = threading.RLock()
"""Held by whoever changes or relies on the working folder, sys.modules or the environment."""
_loading = threading.local()


def refuse_if_importing(what: str) -> None:
    """A script that names itself as a solver would start a sweep each time it is imported."""
    if entry := getattr(_loading, "entry", None):
        raise InputError(
            f"{entry} calls {what} as it is imported. Put that call under "
            'if __name__ == "__main__":'
        )


class Workspace:
    """Inside `active`, `import` gives its modules, and the caller's own are out of sight."""

    def __init__(
        self,
        sources: Sequence[Source],
        data: Mapping[Path, bytes] | None = None,
        folders: Sequence[Path] = (),
    ) -> None:
        """`folders` are those that relative paths and imports may start from."""
        files = {f.path: f.content for s in sources for f in s.named_files().values()}
        self.place = Placement(files | dict(data or {}), folders if data else ())
        self._data_in_place = not self.place.root or all(starmap(holds, (data or {}).items()))
        self.unknown: dict[str, File] = {}
        """The user's modules that were imported but are in no snapshot."""
        self.finder = Finder(self.unknown.__setitem__)
        near = dict.fromkeys(map(self.place, (*(s.folder for s in sources), *folders)))
        self.finder.folders = [path for folder in near for path in (folder, folder / "src")]
        self.on_open: opened.Listener | None = None
        self._modules: dict[str, ModuleType] = {}
        self._displaced: list[ModuleType] = []
        self._classes: dict[str, type] = {}
        self._path: list[str] | None = None

    @contextmanager
    def active(self) -> Iterator[None]:
        with process_state, ExitStack() as stack:
            outer = [finder for finder in sys.meta_path if isinstance(finder, Finder)]
            hidden = _take_modules(outer) | _take_own_modules()
            stack.callback(_leave, hidden, list(sys.meta_path), self.finder, list(sys.path))
            stack.callback(_set_variable, "PYTHONPATH", os.environ.get("PYTHONPATH"))
            stack.callback(opened.listen, opened.listen(self._opened))
            sys.meta_path[:] = [self.finder, *(f for f in sys.meta_path if f not in outer)]
            sys.path[:] = self._path or sys.path
            sys.modules.update(self._modules)
            try:
                yield
            finally:
                self._modules, self._path = (
                    _take_modules([self.finder]) | _take_own_modules(),
                    list(sys.path),
                )

    def start(self, folder: Path) -> Path:
        """The working folder that stands for this one. What is written in a copy would be lost."""
        return folder if self._data_in_place and folder.is_dir() else self.place(folder)

    def modules(self) -> list[ModuleType]:
        """Those that it has imported. Call it inside `active`, as the methods below."""
        names = dict.fromkeys(self.finder.imported)
        return [*(sys.modules[name] for name in names if name in sys.modules), *self._displaced]

    def load(self, source: Source, cwd: Path | None = None) -> Any:
        """What `source` names."""
        source = replace(source, folder=self.place(source.folder))
        files = {
            name: file._replace(path=self.place(file.path)) if name in source.modules else file
            for name, file in source.named_files().items()
        }
        name = source.entry_module
        if source.files and _is_taken(name, files[name], self.finder, entry=True):
            files[f"_user_{name}"], name = files.pop(name), f"_user_{name}"
        self._add(files)
        _loading.entry = source.entry or source.function
        try:
            with chdir(self.start(cwd) if cwd else "."):
                if source.pickled:
                    return unpack(source.pickled, self._classes)
                module = importlib.import_module(name)
        except (Exception, SystemExit) as error:
            message = f"importing {_loading.entry} failed:\n{user_traceback(error)}"
            raise InputError(message) from error
        finally:
            _loading.entry = None
        return _member(module, source)

    def open_to_children(self) -> None:
        """Until the end of `active`, processes that are started can import its modules."""
        if self.finder.files:
            folder = str(for_children(self.finder.files))
            sys.path.insert(0, folder)
            inherited = os.environ.get("PYTHONPATH")
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [folder, inherited]))

    def _add(self, files: Mapping[str, File]) -> None:
        known = self.finder.files
        for name, file in files.items():
            if _is_taken(top := name.partition(".")[0], file, self.finder, entry=False):
                raise InputError(
                    f"{file.path} clashes with the installed module '{top}'. Rename yours."
                )
        if any(known.get(name, file) != file for name, file in files.items()):
            # Two folders have modules of one name. Each function keeps the ones it began with.
            self._displaced += _take_modules([self.finder]).values()
        known.update(files)

    def _opened(self, path: str, writing: bool) -> None:
        if self.on_open:
            self.on_open(path, writing)


_lasting = Workspace([])


def load_for_good(source: Source) -> Any:
    """For use without the runner: the modules stay imported, as after an `import` statement."""
    if _lasting.finder not in sys.meta_path:
        _lasting.finder = Finder()
        sys.meta_path.insert(0, _lasting.finder)
    for name in source.named_files():
        if name not in _lasting.finder.files and is_own_loaded(name, sys.modules.get(name)):
            del sys.modules[name]
    return _lasting.load(source)


def _member(module: ModuleType, source: Source) -> Any:
    with suppress(AttributeError):
        return attrgetter(source.function)(module)
    own = [n for n, v in vars(module).items() if getattr(v, "__module__", None) == module.__name__]
    raise InputError(
        f"{source.entry} has no function '{source.function}'. {suggest(source.function, own)}"
    )


def _is_taken(name: str, file: File, finder: Finder, entry: bool) -> bool:
    """An entry file gives way to any installed module, as nothing needs to import it by name."""
    if name in OUR_PACKAGES:
        return True
    if name in finder.files or name in finder.imported:
        return False
    if name in sys.modules:
        return True
    if not entry:
        return False
    found = finder.on_disk(name, None)
    other = found and found.origin and found.origin != str(file.path)
    return name in sys.stdlib_module_names or bool(other and found and not own_file(found))


def _take_modules(finders: Sequence[Finder]) -> dict[str, ModuleType]:
    """Removes from sys.modules what these finders imported."""
    names = {name for finder in finders for name in finder.imported}
    return {name: sys.modules.pop(name) for name in names if name in sys.modules}


def _take_own_modules() -> dict[str, ModuleType]:
    names = [name for name, module in list(sys.modules.items()) if _is_own(name, module)]
    return {name: sys.modules.pop(name) for name in names}


_foreign: dict[str, object] = {}


def _is_own(name: str, module: object) -> bool:
    if _foreign.get(name, name) is module:
        return False
    if not (own := is_own_loaded(name, module)):
        _foreign[name] = module
    return own


def _leave(
    hidden: dict[str, ModuleType], finders: list[Any], ours: Finder, path: list[str]
) -> None:
    sys.modules.update(hidden)
    added = [finder for finder in sys.meta_path if finder not in finders and finder is not ours]
    sys.meta_path[:], sys.path[:] = [*finders, *added], path


def _set_variable(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value
