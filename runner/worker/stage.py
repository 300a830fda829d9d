"""The user's code of a problem and a solver, imported with its data in place."""

import importlib.util
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from algorithms import Problem, Solver
from algorithms.core.seeding import (
    global_state,
    own_random_numbers,
    seed_globals,
    seed_numba,
    set_global_state,
)
from algorithms.usercode.ownership import NEVER_OWN
from algorithms.usercode.source import Source
from algorithms.usercode.state import State
from algorithms.usercode.workspace import Workspace
from runner.identity.definitions import UNSENT, Definition, Fetch, data_files, source_of
from runner.worker.build import build_problem, build_solver
from storage.records import to_json


def stage_key(*definitions: Definition) -> str:
    """Definitions that differ only in which function of a file they name can share a stage."""
    codes = [code | {"function": ""} for d in definitions for code in d.get("code", {}).values()]
    return to_json([codes, [(d.get("data"), d.get("places")) for d in definitions if "code" in d]])


class Stage:
    def __init__(self, definitions: Sequence[Definition], fetch: Fetch, seed: int = 0) -> None:
        """A problem's definition comes first. `seed` is for the global generators, as modules are imported."""
        self.seed, self._fetch, self._definitions = seed, fetch, definitions
        self.data = {path: key for d in definitions for path, key in data_files(d).items()}
        self.declared = [Path(path) for d in definitions for path in d.get("declared", ())]
        declaring_first = sorted(definitions, key=lambda d: not d.get("declared"))
        self.starts = list(
            dict.fromkeys(Path(s) for d in declaring_first for s in d.get("starts", ()))
        )
        """Where relative paths to the data begin."""
        self.bases = [Path(d["base"]) for d in definitions if "base" in d]
        sources = [source_of(c, fetch) for d in definitions for c in d.get("code", {}).values()]
        stored = {path: fetch(key) for path, key in self.data.items() if not key.startswith(UNSENT)}
        self.workspace = Workspace(sources, stored, [*self.starts, *self.bases])
        posing = sources[: len(definitions[0].get("code", ()))]
        self.leaves_memory_unset = _mentions(posing, rb"empty(?!_cell)")
        """Whether the problem may hold arrays from np.empty, whose content is chance."""
        self._uses_numba = _mentions(sources, b"numba")
        self.drew = False
        """Whether importing or the last build used the global generators."""
        self.taken = False
        """Building a problem has changed the modules, which are now that problem's alone."""
        self.state: State | None = None
        self._loaded: dict[str, Any] = {}
        self._watched_modules: set[str] = set()

    @contextmanager
    def active(self) -> Iterator[None]:
        """The other methods need this."""
        with self.workspace.active():
            if not self.state:
                self._import()
            yield

    def problem(self, definition: Definition) -> Problem:
        code = self._code(definition)
        with own_random_numbers(0), chdir(self._cwd(definition)):
            set_global_state(self._after_import)  # as in a script that seeds them at its top
            if "seed" in definition:
                seed_globals(definition["seed"])
            seed_numba(definition.get("seed", 0))
            try:
                problem = build_problem(definition, code, self._fetch)
            finally:
                self.drew = global_state() != self._before_import
                if not (self.state and self.state.intact()) or self.late_imports():
                    self.taken = True
                    self.remember()
        self.taken |= problem is code.get("main")
        return problem

    def solver(self, definition: Definition) -> Solver:
        return build_solver(definition, self._code(definition), self._fetch)

    def remember(self) -> None:
        """Take the modules as they are now for what every run begins with."""
        self._imports = len(self.workspace.finder.imported)
        self._own = {*self.workspace.finder.imported, *self._watched_modules}
        watched = [sys.modules[name] for name in self._watched_modules]
        roots = [*self._loaded.values(), *self.workspace.modules(), *watched]
        self.state = State(roots, self.owns)

    def owns(self, module: str) -> bool:
        return module in self._own

    def defines(self, thing: Any) -> bool:
        name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
        return name in self.workspace.finder.files or name in self.workspace.unknown

    def late_imports(self) -> list[str]:
        return self.workspace.finder.imported[self._imports :]

    def _import(self) -> None:
        for number, definition in enumerate(self._definitions):
            with own_random_numbers(self.seed):
                before = global_state()
                self._code(definition)
                if not number:
                    self._before_import, self._after_import = before, global_state()
        if self._uses_numba and importlib.util.find_spec("numba"):
            importlib.import_module("numba")  # now, so that each run can seed its generator
        self.remember()

    def _code(self, definition: Definition) -> dict[str, Any]:
        found = {}
        for role, code in definition.get("code", {}).items():
            if (key := to_json(code)) not in self._loaded:
                source = source_of(code, self._fetch)
                self._loaded[key] = self.workspace.load(
                    source, code.get("cwd") and Path(code["cwd"])
                )
                if "module" in code and code["module"].partition(".")[0] not in NEVER_OWN:
                    self._watched_modules.add(code["module"])
            found[role] = self._loaded[key]
        return found

    def _cwd(self, definition: Definition) -> Path:
        return self.workspace.start(Path(definition["cwd"])) if "cwd" in definition else Path()


def _mentions(sources: Sequence[Source], pattern: bytes) -> bool:
    files = (file.content for source in sources for file in source.named_files().values())
    return any(re.search(pattern, text) for text in (*files, *(s.pickled or b"" for s in sources)))
