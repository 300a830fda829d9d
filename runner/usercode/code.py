"""Makes the user's code importable in the one process that is to import it.

A sweep stores a snapshot of each function's source: the modules that it needs, as they were when it
was planned. They are imported from that snapshot, never from files that may have been edited since.
"""

import importlib
import os
import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import starmap
from pathlib import Path
from typing import Any

from algorithms.core.errors import InputError
from algorithms.references import find_function
from algorithms.system.scratch import holds
from runner.usercode.importer import Around, Finder, own_file, renamed
from runner.usercode.objects import module_name, unpack
from runner.usercode.ownership import OUR_PACKAGES
from runner.usercode.placement import Placement, for_children
from runner.usercode.source import File, Source
from runner.usercode.tracebacks import user_traceback

_being_imported: list[str] = []


def refuse_if_importing() -> None:
    """Raise InputError if the caller is a user's module that we are in the middle of importing.

    A script that names itself as a solver would otherwise start a sweep each time it is imported.
    """
    if _being_imported:
        raise InputError(
            f"{_being_imported[-1]} calls the runner as it is imported. Put that call under "
            'if __name__ == "__main__":'
        )


class LoadedCode:
    """Once this is made, `import` gives the snapshots' modules for the rest of the process's life.

    Args:
        sources: The snapshots.
        data: The content that each data file must have, by its original path.
        folders: The folders that relative paths and imports may start from.
        around: A context manager to enter while any module is loaded.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        data: Mapping[Path, bytes],
        folders: Sequence[Path],
        around: Around,
    ) -> None:
        files = {f.path: f.content for s in sources for f in s.named_files().values()}
        self.place = Placement(files | dict(data), folders if data else ())
        self._data_in_place = not self.place.root or all(starmap(holds, data.items()))
        near = dict.fromkeys(map(self.place, (*(s.folder for s in sources), *folders)))
        self.finder = Finder([path for folder in near for path in (folder, folder / "src")], around)
        sys.meta_path.insert(0, self.finder)
        self._sources = sources
        self._objects: dict[int, Any] = {}
        self._aliases = self._keep_namesakes_apart()
        self._entries = list(map(self._add, sources, self._aliases))

    def load(self, number: int, function: str | None = None) -> Any:
        """Import the source of that number and return what it names, or another `function` of its file."""
        source = self._sources[number]
        _being_imported.append(source.entry or source.function)
        try:
            if source.pickled:
                if number not in self._objects:
                    self._objects[number] = unpack(source.pickled)
                return self._objects[number]
            module = importlib.import_module(self._entries[number])
        except (Exception, SystemExit) as error:
            message = f"importing {_being_imported[-1]} failed:\n{user_traceback(error)}"
            raise InputError(message) from error
        finally:
            _being_imported.pop()
        return find_function(module, source.entry, function or source.function)

    def defines(self, thing: Any) -> bool:
        """Tell whether a module, function or class is from the user's files."""
        name = module_name(thing)
        return name in self.finder.files or name in self.finder.unknown

    def start(self, folder: Path) -> Path:
        """Return the working folder to use for this one: itself if it has the data, or else its copy.

        The original is preferred, as what is written in a copy would be lost.
        """
        return folder if self._data_in_place and folder.is_dir() else self.place(folder)

    def open_to_children(self) -> None:
        """Let processes that are started from now on import the user's modules."""
        if self.finder.files:
            folder = str(for_children(self.finder.files, self.finder.aliases))
            sys.path.insert(0, folder)
            inherited = os.environ.get("PYTHONPATH")
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [folder, inherited]))

    def _keep_namesakes_apart(self) -> list[dict[str, str]]:
        """Return, for each source, new names for its modules that share a name with another source's.

        An object's modules keep their names, as its pickle asks for those.
        """
        aliases: list[dict[str, str]] = [{} for _ in self._sources]
        homes: defaultdict[str, dict[int, Path]] = defaultdict(dict)
        for number, source in enumerate(self._sources):
            for name, file in source.named_files().items():
                homes[name.partition(".")[0]][number] = _top_of(name, file)
        for name, found in homes.items():
            places = sorted(set(found.values()))
            if len(places) == 1:
                continue
            kept = {found[number] for number in found if self._sources[number].pickled}
            for number, place in found.items():
                if place not in kept:
                    aliases[number][name] = f"_{places.index(place) + 1}_{name}"
            if not kept:
                self.finder.ambiguous[name] = (
                    f"'{name}' could mean {' or '.join(map(str, places))}. Rename one of them, "
                    "or use an import statement in a file beside it."
                )
        return aliases

    def _add(self, source: Source, aliases: dict[str, str]) -> str:
        """Give the finder a source's files. Returns the name by which to import its entry."""
        entry = renamed(source.entry_module, aliases)
        for original, file in source.named_files().items():
            name = renamed(original, aliases)
            file = file._replace(path=self.place(file.path))
            if source.files and name == entry and self._is_installed(name, file):
                name = entry = f"_user_{name}"  # nothing needs to import it by name
            top = name.partition(".")[0]
            if top in OUR_PACKAGES or top in sys.modules:
                raise InputError(
                    f"{file.path} clashes with the installed module '{top}'. Rename yours."
                )
            self.finder.files[name] = file
            # A module that two sources share may use only the aliases that they agree on.
            others = self.finder.aliases.get(name, aliases)
            self.finder.aliases[name] = dict(aliases.items() & others.items())
        return entry

    def _is_installed(self, name: str, file: File) -> bool:
        if name in OUR_PACKAGES or name in sys.modules or name in sys.stdlib_module_names:
            return True
        found = self.finder.on_disk(name, None)
        return bool(found and found.origin not in (None, str(file.path)) and not own_file(found))


def _top_of(name: str, file: File) -> Path:
    """Return the folder of the outermost package that a module is in, or its file if it is in none."""
    path = file.path.parent if file.is_package else file.path
    for _ in range(name.count(".")):
        path = path.parent
    return path
