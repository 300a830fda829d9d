"""Asks other processes about the user's code, so that planning never imports it."""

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
_KEPT_PROCESSES = 8


class Discovered(NamedTuple):
    """A function or object of the user's, and all that it depends on."""

    source: Source
    findings: Findings
    base: Base
    """The process that has imported it."""
    fingerprint: str | None = None
    parts: dict[str, str] | None = None
    """These two are a pickled object's: its identity, and a digest of each name that it uses."""


class Inspector:
    """The processes of one plan. After `close` they start again if they are asked something."""

    def __init__(self, assets: Assets) -> None:
        self.assets, self.start = assets, local_start(assets.fetch)
        self.pairs, self.first_bases = Bases(self.start), Bases(self.start)
        """For a problem together with a solver, and for building a problem by itself."""
        self.second_bases = [Bases(self.start, seed) for seed in (0, 1)]
        """For building a problem a second time, by the seed that its code is imported with."""
        self._started: list[Base] = []
        self._files: dict[object, Discovered] = {}

    def discover(self, what: Any, folder: Path, starts: Sequence[Path]) -> Discovered:
        """`what` is `my.py:f`, `package.module:f` or an object; `folder` is the sweep file's.

        Relative paths in the code begin at the first of `starts` that works.
        """
        if not isinstance(what, str):
            return self._discover_object(what, folder, starts)
        source = Source.read(what, folder)
        if (key := (source.folder, source.entry, *starts)) not in self._files:
            self._files[key] = self._import(source, folder, starts, [])
        found = self._files[key]
        return found._replace(source=replace(found.source, function=source.function))

    def close(self) -> None:
        """End the processes."""
        for bases in (self.pairs, self.first_bases, *self.second_bases):
            bases.close()
        for base in self._started:
            base.close()

    def _import(
        self, source: Source, folder: Path, starts: Sequence[Path], names: list[str]
    ) -> Discovered:
        def attempt(cwd: Path) -> Discovered:
            self._started.append(
                base := Base(self.start, Step.DISCOVER, source, folder, cwd, names)
            )
            if len(self._started) > _KEPT_PROCESSES:
                self._started[-_KEPT_PROCESSES - 1].close()
            base.process()
            if base.result.wrote:  # it may keep a cache, which every later import will read
                base.close()
                base.process()
            return Discovered(base.result.source, base.result, base)

        return from_any(starts, attempt)

    def _discover_object(self, thing: Any, folder: Path, starts: Sequence[Path]) -> Discovered:
        """Workers import the user's modules from their files, but the caller means them as they are."""
        found = self._import_object(thing, {}, (), folder, starts)
        settings, stale = _changed_since_import(found)
        if settings or stale:
            settings = {name: settings[name] for name in sorted(settings.keys() - stale)}
            found = self._import_object(thing, settings, stale, folder, starts)
        for name in stale & found.source.modules.keys():
            raise InputError(
                f"the module {name} is not as {found.source.modules[name].path} now defines it. "
                "Import it again, with importlib.reload or in a new process."
            )
        return found

    def _import_object(
        self,
        thing: Any,
        settings: Settings,
        by_value: Collection[str],
        folder: Path,
        starts: Sequence[Path],
    ) -> Discovered:
        parts: defaultdict[str, Any] = defaultdict(xxh3_64)
        whole = Fingerprint(
            (thing, settings),
            lambda part: module_name(part) in by_value,
            lambda name, _, piece: parts[name].update(b"" if piece[:6] == b"again " else piece),
        )
        pickled, names = pack(thing, settings, by_value), sorted(whole.modules)
        source = Source(folder, "", name_of(thing), modules=_live_files(names), pickled=pickled)
        digests = {name: parts[name].hexdigest() for name in list(parts)[:_MAX_PARTS]}
        found = self._import(source, folder, starts, names)
        return found._replace(fingerprint=whole.digest, parts=digests)


def from_any(starts: Sequence[Path], action: Callable[[Path], T]) -> T:
    """The action's result in the first folder in which it finds its files."""
    for folder in starts[:-1]:
        try:
            return action(folder)
        except StepFailed as error:
            if not error.failure.is_about_a_file:
                raise
    return action(starts[-1])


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


def _changed_since_import(found: Discovered) -> tuple[Settings, set[str]]:
    """The caller's variables that differ from a fresh import, and the modules whose code does."""
    live = [name for name in found.source.modules if is_own_loaded(name, sys.modules.get(name))]
    settings: Settings = {}
    stale = set()
    for name, fresh in found.base.process().call(Step.VARIABLES, live).items():
        now = variable_digests(sys.modules[name])
        for key, value in vars(sys.modules[name]).items():
            if now.get(key) == fresh.get(key) or isinstance(value, ModuleType):
                continue
            if is_defined_in(value, name):
                stale.add(name)
            else:
                settings.setdefault(name, {})[key] = value
    return settings, stale
