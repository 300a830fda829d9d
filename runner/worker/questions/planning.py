"""What importing some code or building a problem depends on, and whether a solver fits."""

import importlib
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from algorithms.system import seeding
from runner.build import ProblemFacts, build_solver, facts_of
from runner.identity.definitions import Definition
from runner.protocol import Findings, Part
from runner.usercode.discovery import completed
from runner.usercode.fingerprint import Fingerprint
from runner.usercode.objects import variable_digests
from runner.usercode.opened import WRITING
from runner.usercode.source import Source
from runner.worker.load import Worker, digests_of_numbers, make_problem


class _Reads:
    """Notes the files that the user's code opens from now on."""

    def __init__(self, worker: Worker) -> None:
        self._worker, worker.audit.on_open = worker, self._opened
        self._is_relative: dict[Path, bool] = {}
        self._stamps: dict[Path, object] = {}
        self._written: set[Path] = set()
        self._replaced = False

    def findings(self, source: Source, cwd: Path, names: Sequence[str] = ()) -> Findings:
        self._worker.audit.on_open = lambda *_: None
        self._written |= {path for path, stamp in self._stamps.items() if _stamp(path) != stamp}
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
            self._stamps.setdefault(path, _stamp(path))
            self._is_relative[path] = self._is_relative.get(path) or not os.path.isabs(given)


def _stamp(path: Path) -> object:
    with suppress(OSError):
        return path.stat().st_mtime_ns
    return None


def discover(
    worker: Worker, source: Source, base: Path, cwd: Path, names: Sequence[str]
) -> Findings:
    """Import the source from `cwd`. `names` are the modules that a pickled object refers to."""
    worker.take_code([source], {}, [base])
    seeding.seed_globals(0)
    reads = _Reads(worker)
    with worker.working_in(cwd):
        worker.code.load(0)
    return reads.findings(source, cwd, [*names, source.entry_module])


def variables(_: Worker, modules: Sequence[str]) -> dict[str, dict[str, str]]:
    """Digests of these modules' variables, as importing them leaves those."""
    found = {}
    for name in modules:  # some are imported only inside a function
        with suppress(Exception):
            found[name] = importlib.import_module(name)
    return {name: variable_digests(module) for name, module in found.items()}


def survey(
    worker: Worker, definition: Definition, source: Source
) -> tuple[Findings, ProblemFacts, list[Part], dict[str, str], bool]:
    """Build a problem of the imported code, whose main function comes from `source`.

    Returns what that depended on, what planning must know of the problem, each
    part of it, digests of its numbers, and whether importing or building drew from the global generators.
    """
    reads, parts = _Reads(worker), list[Part]()
    make_problem(worker, definition)
    drew = seeding.global_state() != worker.random_states[0]

    names = [str(os.getpid()), str(os.getppid()), *map(os.path.basename, worker.audit.temporary)]
    scratch_names = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))

    def tell(place: str, value: Any, piece: bytes) -> None:
        items = value if isinstance(value, list | tuple) else [value]
        is_text = len(items) < 100 and all(type(item) is str for item in items)
        lenient = scratch_names.sub("", repr(items)) if is_text else piece
        parts.append(Part(place, hash(piece), hash(lenient)))

    Fingerprint(worker.problem, worker.code.defines, tell, generators=False)
    found = reads.findings(source, Path(definition.get("cwd", ".")))
    if not worker.code.finder.unknown:  # it has imported no more as it built
        found = found._replace(source=source, libraries=set())
    numbers = digests_of_numbers(worker)
    return found, facts_of(worker.problem, definition, worker.reporter.fetch), parts, numbers, drew


def check_fit(
    worker: Worker, name: str, solver: Definition, settings: Sequence[dict[str, Any]]
) -> None:
    """InputError unless the solver takes the problem that has been built, with each setting."""
    found = worker.solver if "code" in solver else build_solver(solver, {}, worker.reporter.fetch)
    found.name = name
    for setting in settings:
        found.check_fit(worker.problem, setting)
