"""The steps that tell a planning driver what the user's code depends on, and whether a solver fits.

They import the code or build the problem, and watch which modules and files that uses. Those become
part of the runs' identity.
"""

import importlib
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from algorithms.system import seeding
from runner.build import build_solver, facts_of
from runner.identity.definitions import Definition
from runner.protocol import Findings, Part, Survey
from runner.usercode.discovery import completed
from runner.usercode.fingerprint import Fingerprint
from runner.usercode.objects import variable_digests
from runner.usercode.opened import WRITING
from runner.usercode.source import Source
from runner.worker.load import Worker, digests_of_numbers, make_problem


class _Reads:
    """Notes the files that the user's code opens from now on."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        worker.audit.on_open = self._opened
        self._is_relative: dict[Path, bool] = {}
        self._modified_at: dict[Path, object] = {}
        self._written: set[Path] = set()
        self._replaced = False

    def findings(self, source: Source, cwd: Path, names: Sequence[str] = ()) -> Findings:
        """Stop watching, and return what was used. `cwd` is where relative paths began."""
        self._worker.audit.on_open = lambda *_: None
        for path, modified_at in self._modified_at.items():
            if _modification_time(path) != modified_at:  # native code has written to it
                self._written.add(path)
        read = [p for p in self._is_relative if p not in self._written and p.is_file()]
        whole, libraries = completed(source, self._worker.code.finder, names)
        folder = cwd if any(map(self._is_relative.get, read)) else None
        return Findings(whole, libraries, read, folder, self._replaced)

    def _opened(self, given: str, flags: int) -> None:
        path = Path(os.path.abspath(given))
        if flags & WRITING:
            self._written.add(path)
            self._replaced |= not flags & os.O_APPEND
        else:
            self._modified_at.setdefault(path, _modification_time(path))
            self._is_relative[path] = self._is_relative.get(path) or not os.path.isabs(given)


def _modification_time(path: Path) -> object:
    with suppress(OSError):
        return path.stat().st_mtime_ns
    return None


def discover(
    worker: Worker, source: Source, base: Path, cwd: Path, names: Sequence[str]
) -> Findings:
    """Import the source from `cwd`, and return the modules and files that it depends on.

    `base` is the sweep file's folder, and `names` are the modules that a pickled object refers to.
    """
    worker.take_code([source], {}, [base])
    seeding.seed_globals(0)
    reads = _Reads(worker)
    with worker.working_in(cwd):
        worker.code.load(0)
    return reads.findings(source, cwd, [*names, source.entry_module])


def variables(_: Worker, modules: Sequence[str]) -> dict[str, dict[str, str]]:
    """Return digests of these modules' variables as importing leaves them, by module and name."""
    found = {}
    for name in modules:  # some are imported only inside a function
        with suppress(Exception):
            found[name] = importlib.import_module(name)
    return {name: variable_digests(module) for name, module in found.items()}


def survey(worker: Worker, definition: Definition, source: Source) -> Survey:
    """Build a problem of the imported code, whose main function comes from `source`, and describe it."""
    reads = _Reads(worker)
    make_problem(worker, definition)
    drew = seeding.global_state() != worker.random_states[0]
    parts = _parts(worker)
    findings = reads.findings(source, Path(definition.get("cwd", ".")))
    if not worker.code.finder.unknown:  # it has imported no more as it built
        findings = findings._replace(source=source, libraries=set())
    numbers = digests_of_numbers(worker)
    facts = facts_of(worker.problem, definition, worker.reporter.fetch)
    return Survey(findings, facts, parts, numbers, drew)


def _parts(worker: Worker) -> list[Part]:
    """Return a hash of each piece of the problem, so that two builds can be compared."""
    names = [str(os.getpid()), str(os.getppid()), *map(os.path.basename, worker.audit.temporary)]
    scratch_names = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    parts = []

    def add(place: str, value: Any, piece: bytes) -> None:
        items = value if isinstance(value, list | tuple) else [value]
        is_text = len(items) < 100 and all(type(item) is str for item in items)
        lenient = scratch_names.sub("", repr(items)) if is_text else piece
        parts.append(Part(place, hash(piece), hash(lenient)))

    Fingerprint(worker.problem, worker.code.defines, add, generators=False)
    return parts


def check_fit(
    worker: Worker, name: str, solver: Definition, settings: Sequence[dict[str, Any]]
) -> None:
    """Raise InputError unless the solver takes the problem that has been built, with each setting."""
    found = worker.solver if "code" in solver else build_solver(solver, {}, worker.reporter.fetch)
    found.name = name
    for setting in settings:
        found.check_fit(worker.problem, setting)
