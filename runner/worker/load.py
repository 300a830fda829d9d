"""What a base process does: import a problem's and a solver's code once, and build the problem."""

import importlib
import os
import random
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from xxhash import xxh3_64

from algorithms import Problem, Solver
from algorithms.system import seeding
from algorithms.system.scratch import new_folder
from runner.build import build_problem, build_solver
from runner.identity.definitions import UNSENT, Definition, data_files, digest, source_of
from runner.identity.provenance import environment
from runner.usercode.code import LoadedCode
from runner.usercode.fingerprint import Fingerprint
from runner.usercode.opened import Audit
from runner.usercode.ownership import NEVER_OWN
from runner.usercode.source import Source
from runner.worker.isolation.cached import shared_value
from runner.worker.isolation.files import FileWatch
from runner.worker.isolation.imports import Imports
from runner.worker.isolation.state import State
from runner.worker.isolation.zeroed import zeroed_memory
from runner.worker.process.alarm import Alarm
from runner.worker.process.reporter import Reporter
from storage.records import Environment

_MAX_NAMES = 50


class Worker:
    """All that this process has loaded. Each step fills in more, and a fork inherits it."""

    code: LoadedCode
    audit: Audit
    files: FileWatch
    definitions: list[Definition]
    """The problem's, and then the solver's if there is one."""
    solver: Solver
    problem: Problem
    folders: list[str]
    """Working folders for a run to try, for code that opens files by relative paths."""
    random_states: tuple[Any, Any]
    """Of the global generators, before and after the problem's code was imported."""

    def __init__(self) -> None:
        self.reporter, self.alarm = Reporter(), Alarm()
        self.printed = 0
        """How much of its output belongs to earlier runs."""
        self.imports: Imports | None = None
        self.state: State | None = None

    def take_code(
        self, sources: Sequence[Source], data: dict[Path, bytes], folders: Sequence[Path]
    ) -> None:
        """Make these sources importable. A process does this only once."""
        files = (file.content for source in sources for file in source.named_files().values())
        self.audit = Audit()
        self.imports = Imports(lambda thing: self.code.defines(thing), digest(b"".join(files)))
        self.code = LoadedCode(sources, data, folders, self.imports.around)

    def functions(self, definition: Definition, first: int = 0) -> dict[str, Any]:
        """A definition's functions by role. Its sources begin at the number `first`."""
        found = {}
        for number, (role, code) in enumerate(sorted(definition.get("code", {}).items()), first):
            with self.working_in(code.get("cwd")):
                found[role] = self.code.load(number, code.get("function"))
        return found

    @contextmanager
    def working_in(self, folder: str | Path | None) -> Iterator[None]:
        """Relative paths begin there, if it is given. Where the user's code moves on, it stays."""
        before, moves = os.getcwd(), self.audit.counts["os.chdir"]
        if folder:
            os.chdir(self.code.start(Path(folder)))
        yield
        if self.audit.counts["os.chdir"] == moves:
            os.chdir(before)


def import_code(worker: Worker, definitions: list[Definition], seed: int = 0) -> None:
    """Import a problem's code and then any solver's, each with the global generators at `seed`."""
    fetch, worker.definitions = worker.reporter.fetch, definitions
    codes = [code for d in definitions for _, code in sorted(d.get("code", {}).items())]
    data = {path: key for d in definitions for path, key in data_files(d).items()}
    stored = {path: fetch(key) for path, key in data.items() if not key.startswith(UNSENT)}
    declaring_first = sorted(definitions, key=lambda d: not d.get("declared"))
    starts = [Path(start) for d in declaring_first for start in d.get("starts", ())]
    bases = [Path(d["base"]) for d in definitions if "base" in d]
    worker.take_code([source_of(code, fetch) for code in codes], stored, [*starts, *bases])
    worker.code.open_to_children()
    worker.files = FileWatch(worker.code, definitions, worker.reporter)
    folders = [*map(worker.code.start, starts), Path.cwd(), *filter(Path.is_dir, bases)]
    worker.folders = list(dict.fromkeys(map(str, folders)))
    with zeroed_memory():
        seeding.seed_globals(seed)
        before = seeding.global_state()
        first = len(worker.functions(definitions[0]))
        worker.random_states = before, seeding.global_state()
        for definition in definitions[1:]:
            seeding.seed_globals(seed)
            worker.solver = build_solver(definition, worker.functions(definition, first), fetch)
            worker.solver.parameters.defaults(worker.solver.parameters.missing(()))  # as a warm-up
    assert worker.imports
    worker.imports.prepare_numba(after_own_code=True)  # for functions that came as pickles


def environment_with(_: Worker, packages: tuple[str, ...]) -> Environment:
    """The machine, and the versions that are installed of these distributions and of ours."""
    return environment(packages)


def make_problem(worker: Worker, definition: Definition) -> None:
    """Build a problem of the code that has been imported."""
    assert worker.imports
    worker.definitions[0], functions = definition, worker.functions(definition)
    seeding.set_global_state(worker.random_states[1])  # as in a script that seeds them at its top
    if "seed" in definition:
        seeding.seed_globals(definition["seed"])
    worker.imports.seed = definition.get("seed", 0)
    seeding.seed_numba(worker.imports.seed)
    folder = None if worker.audit.counts["os.chdir"] else definition.get("cwd")
    with zeroed_memory(), worker.working_in(folder):
        worker.problem = build_problem(definition, functions, worker.reporter.fetch)
    if worker.audit.counts["os.chdir"]:
        worker.folders = list(dict.fromkeys([os.getcwd(), *worker.folders]))
    os.chdir(worker.folders[0])


def build(worker: Worker, definition: Definition) -> dict[str, str]:
    """Build the problem for runs. Returns digests of its numbers, if the user's code made it."""
    make_problem(worker, definition)
    if "noisy" in definition:  # so that a default_rng() made inside an objective is seeded too
        np.random.bit_generator.randbits = random.getrandbits  # type: ignore[attr-defined]
    worker.audit.on_open = worker.files.opened
    numbers = digests_of_numbers(worker) if "code" in definition else {}
    _note_state(worker)
    return numbers


def preload(worker: Worker, libraries: Sequence[str]) -> None:
    """Import libraries that a fork has had to import, so that later forks need not."""
    with seeding.own_random_numbers(0):
        for name in libraries:
            with suppress(Exception):  # the run may have allowed for that
                importlib.import_module(name)
    if worker.state:
        _note_state(worker)


def _note_state(worker: Worker) -> None:
    """Take the process as it is now for what every run must begin with."""
    finder, imports, counts = worker.code.finder, worker.imports, worker.audit.counts
    assert imports
    codes = [code for d in worker.definitions for code in d.get("code", {}).values()]
    named = [code["module"] for code in codes if "module" in code]
    own = [*finder.files, *finder.unknown, *(n for n in named if n.split(".")[0] not in NEVER_OWN)]
    worker.state = state = State(set(own).__contains__)
    state.hidden |= worker.audit.kept_outside()
    has_solver = len(worker.definitions) > 1 and "code" in worker.definitions[1]
    state.add([*map(sys.modules.get, own), worker.solver.function if has_solver else None])
    state.add([worker.problem, *worker.problem._problem_cache.values()])
    # Reading os.environ itself would decode every entry.
    state.watch(lambda: (os.environ._data.copy(), sys.path.copy(), np.geterr()))  # type: ignore[attr-defined]
    state.watch(lambda: (imports.count, counts.get("ctypes.dlopen"), counts.get("os.chdir")))
    state.watch(lambda: (sys.stdout, sys.stderr, sys.getrecursionlimit()))
    worker.problem._problem_cache.make = partial(shared_value, state, new_folder("cached-"))


def digests_of_numbers(worker: Worker) -> dict[str, str]:
    """Of the problem's, by the names that hold them. Text may hold paths, so it is left out."""
    digests: defaultdict[str, Any] = defaultdict(xxh3_64)

    def tell(name: str, value: Any, piece: bytes) -> None:
        items = value if isinstance(value, list | tuple) else [value]
        if isinstance(value, np.ndarray) or (items and {int, float}.issuperset(map(type, items))):
            digests[name if name in digests or len(digests) < _MAX_NAMES else ""].update(piece)

    Fingerprint(worker.problem, worker.code.defines, tell, generators=False)
    return {name: digest.hexdigest() for name, digest in digests.items()}
