"""Asks other processes about the user's code, so that planning never imports it.

To discover a function is to import it in a process of its own and see which modules, libraries and
files that takes. Such a process is a base: it is kept for further questions, and is started again
if it has been closed.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from xxhash import xxh3_64

from algorithms import InputError
from runner.plan.assets import Assets
from runner.protocol import Findings, Step
from runner.supervisor.bases import Base, Bases
from runner.supervisor.local import local_start
from runner.supervisor.process import StepFailed
from runner.usercode.fingerprint import Fingerprint
from runner.usercode.objects import (
    Settings,
    is_defined_in,
    module_name,
    name_of,
    pack,
    variable_digests,
)
from runner.usercode.ownership import is_own_loaded
from runner.usercode.source import File, Source

T = TypeVar("T")
_MAX_PARTS = 200
"""The most parts of a value whose own hashes are kept beside the hash of the whole."""
_KEPT_PROCESSES = 8
"""Only this many of the latest processes for discovery stay open."""


class Discovered(NamedTuple):
    """A function or object of the user's, and all that it depends on.

    Attributes:
        source: Its files, or its pickle.
        findings: The libraries and data that importing it took.
        base: The process that has imported it.
        fingerprint: The digest that identifies a pickled object.
        parts: A digest for each name that a pickled object uses, to tell later what has changed.
    """

    source: Source
    findings: Findings
    base: Base
    fingerprint: str | None = None
    parts: dict[str, str] | None = None


class Inspector:
    """The processes of one plan. After `close` they start again if they are asked something.

    Attributes:
        assets: The plan's files, which the processes fetch by digest.
        pair_bases: Those that hold a problem together with a solver.
        first_build_bases: Those that build a problem by itself.
        second_build_bases: Those that build it again for comparison, by the seed (0 or 1) that
            the global random generators have while its code is imported.
    """

    def __init__(self, assets: Assets) -> None:
        self.assets = assets
        self._start = local_start(assets.fetch)
        self.pair_bases = Bases(self._start)
        self.first_build_bases = Bases(self._start)
        self.second_build_bases = [Bases(self._start, seed) for seed in (0, 1)]
        self._discovery_bases: list[Base] = []
        self._by_file: dict[object, Discovered] = {}

    def discover(self, function: Any, folder: Path, working_folders: Sequence[Path]) -> Discovered:
        """Import a function in another process, and return what it depends on.

        Args:
            function: `my.py:f`, `package.module:f`, or a Python object.
            folder: The sweep file's folder, from which `my.py` is found.
            working_folders: Relative paths in the code start from the first of these that works.
        """
        if not isinstance(function, str):
            return self._discover_object(function, folder, working_folders)
        source = Source.read(function, folder)
        key = (source.folder, source.entry, *working_folders)
        if key not in self._by_file:  # one import serves all the functions of a file
            self._by_file[key] = self._import(source, folder, working_folders, modules=[])
        found = self._by_file[key]
        return found._replace(source=replace(found.source, function=source.function))

    def close(self) -> None:
        """End the processes."""
        for bases in (self.pair_bases, self.first_build_bases, *self.second_build_bases):
            bases.close()
        for base in self._discovery_bases:
            base.close()

    def _import(
        self, source: Source, folder: Path, working_folders: Sequence[Path], modules: list[str]
    ) -> Discovered:
        """Import `source` in a new process. `modules` are those that a pickled object refers to."""

        def import_in(working_folder: Path) -> Discovered:
            base = Base(self._start, Step.DISCOVER, source, folder, working_folder, modules)
            self._discovery_bases.append(base)
            if len(self._discovery_bases) > _KEPT_PROCESSES:
                self._discovery_bases[-_KEPT_PROCESSES - 1].close()
            base.process()
            if base.result.wrote:  # it may keep a cache, which every later import will read
                base.close()
                base.process()
            findings: Findings = base.result
            return Discovered(findings.source, findings, base)

        return in_first_that_works(working_folders, import_in)

    def _discover_object(
        self, thing: Any, folder: Path, working_folders: Sequence[Path]
    ) -> Discovered:
        """Discover an object as the caller has it now.

        Workers import the user's modules from their files, but the caller may have changed them
        since. Changed variables are then sent with the object, and changed code is pickled whole.
        """
        found = self._import_object(thing, {}, (), folder, working_folders)
        variables, stale_modules = _changed_since_import(found)
        if variables or stale_modules:
            variables = {name: variables[name] for name in sorted(variables.keys() - stale_modules)}
            found = self._import_object(thing, variables, stale_modules, folder, working_folders)
        if still_imported := stale_modules & found.source.modules.keys():
            name = min(still_imported)
            raise InputError(
                f"the module {name} is not as {found.source.modules[name].path} now defines it. "
                "Import it again, with importlib.reload or in a new process."
            )
        return found

    def _import_object(
        self,
        thing: Any,
        variables: Settings,
        by_value: Collection[str],
        folder: Path,
        working_folders: Sequence[Path],
    ) -> Discovered:
        """Pickle an object with modules' `variables`, and load it in a new process.

        What the modules in `by_value` define is pickled whole, and not by name.
        """
        fingerprint, parts = _fingerprint((thing, variables), by_value)
        pickled = pack(thing, variables, by_value)
        modules = sorted(fingerprint.modules)
        source = Source(folder, "", name_of(thing), modules=_loaded_files(modules), pickled=pickled)
        found = self._import(source, folder, working_folders, modules)
        return found._replace(fingerprint=fingerprint.digest, parts=parts)


def in_first_that_works(working_folders: Sequence[Path], action: Callable[[Path], T]) -> T:
    """Return the action's result in the first of the folders in which it finds its files."""
    for folder in working_folders[:-1]:
        try:
            return action(folder)
        except StepFailed as error:
            if not error.failure.is_about_a_file:
                raise
    return action(working_folders[-1])


def _fingerprint(value: Any, by_value: Collection[str]) -> tuple[Fingerprint, dict[str, str]]:
    """Return the fingerprint of the whole value, and a digest for each name that it uses."""
    hashes: defaultdict[str, xxh3_64] = defaultdict(xxh3_64)

    def add_piece(name: str, _value: Any, piece: bytes) -> None:
        # A reference to something met before changes with whatever else comes before it.
        hashes[name].update(b"" if piece.startswith(b"again ") else piece)

    whole = Fingerprint(value, lambda part: module_name(part) in by_value, add_piece)
    return whole, {name: hashes[name].hexdigest() for name in list(hashes)[:_MAX_PARTS]}


def _loaded_files(modules: Iterable[str]) -> dict[str, File]:
    """Return the files from which the caller imported these modules and the packages above them.

    Only the user's own are included.
    """
    files = {}
    for name in modules:
        while name:
            module = sys.modules.get(name)
            path = Path(getattr(module, "__file__", None) or "")
            if is_own_loaded(name, module) and path.is_file():
                files[name] = File(path, path.read_bytes())
            name = name.rpartition(".")[0]
    return files


def _changed_since_import(found: Discovered) -> tuple[Settings, set[str]]:
    """Compare the caller's modules with a fresh import of them.

    Returns:
        The variables that differ, by module, and the modules whose functions or classes do.
    """
    loaded = [name for name in found.source.modules if is_own_loaded(name, sys.modules.get(name))]
    variables: Settings = {}
    stale_modules = set()
    for name, fresh_digests in found.base.process().call(Step.VARIABLES, loaded).items():
        digests = variable_digests(sys.modules[name])
        for key, value in vars(sys.modules[name]).items():
            if digests.get(key) == fresh_digests.get(key) or isinstance(value, ModuleType):
                continue
            if is_defined_in(value, name):
                stale_modules.add(name)
            else:
                variables.setdefault(name, {})[key] = value
    return variables, stale_modules
