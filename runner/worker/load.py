"""The steps that make a base process: import a problem's and a solver's code, and build the problem.

A base process never runs a solver. Runs happen in forks of it, so each begins with what these steps
have left. A definition is the JSON description of a problem or solver, and lists its functions by
their roles, such as "main" or "gradient".
"""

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
from runner.worker.isolation.state import StateWatch
from runner.worker.isolation.zeroed import zeroed_memory
from runner.worker.process.alarm import Alarm
from runner.worker.process.reporter import Reporter
from storage.records import Environment

_MAX_NAMES = 50


class Worker:
    """All that this process has loaded. Each step fills in more, and a fork inherits it."""

    code: LoadedCode
    audit: Audit
    """Hears of the files that the user's code opens."""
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
        self.reporter = Reporter()
        self.alarm = Alarm()
        self.printed = 0
        """How much of its output belongs to earlier runs."""
        self.imports: Imports | None = None
        self.state: StateWatch | None = None
        """Tells whether a run has changed anything, once the problem is built."""

    def take_code(
        self, sources: Sequence[Source], data: dict[Path, bytes], folders: Sequence[Path]
    ) -> None:
        """Make these sources importable, with `data` in place. A process does this only once.

        `folders` are those that relative paths and imports may start from.
        """
        files = (file.content for source in sources for file in source.named_files().values())
        self.audit = Audit()
        self.imports = Imports(lambda thing: self.code.defines(thing), digest(b"".join(files)))
        self.code = LoadedCode(sources, data, folders, self.imports.around)

    def functions(self, definition: Definition, first: int = 0) -> dict[str, Any]:
        """Import a definition's functions, and return them by role.

        Its sources begin at the number `first` among those that `take_code` was given.
        """
        found = {}
        for number, (role, code) in enumerate(sorted(definition.get("code", {}).items()), first):
            with self.working_in(code.get("cwd")):
                found[role] = self.code.load(number, code.get("function"))
        return found

    @contextmanager
    def working_in(self, folder: str | Path | None) -> Iterator[None]:
        """Work in `folder`, if one is given, inside a `with` block.

        If the user's code changes the folder meanwhile, that change stays, as it would in a script.
        """
        before, moves = os.getcwd(), self.audit.counts["os.chdir"]
        if folder:
            os.chdir(self.code.start(Path(folder)))
        yield
        if self.audit.counts["os.chdir"] == moves:
            os.chdir(before)


def import_code(worker: Worker, definitions: list[Definition], seed: int = 0) -> None:
    """Import a problem's code and then any solver's, each with the global generators at `seed`."""
    worker.definitions = definitions
    _fetch_code_and_data(worker, definitions)
    problem, *solvers = definitions
    with zeroed_memory():
        seeding.seed_globals(seed)
        before = seeding.global_state()
        problem_functions = worker.functions(problem)
        worker.random_states = before, seeding.global_state()
        for definition in solvers:
            seeding.seed_globals(seed)
            functions = worker.functions(definition, first=len(problem_functions))
            worker.solver = build_solver(definition, functions, worker.reporter.fetch)
            # This builds the parameters' validators here, and so not again in every fork.
            worker.solver.parameters.defaults(worker.solver.parameters.missing(()))
    assert worker.imports
    worker.imports.prepare_numba(after_own_code=True)  # for functions that came as pickles


def _fetch_code_and_data(worker: Worker, definitions: list[Definition]) -> None:
    """Put the stored files where imports and `open` find them, and choose the working folders."""
    fetch = worker.reporter.fetch
    sources, stored = [], {}
    for definition in definitions:
        for _, code in sorted(definition.get("code", {}).items()):
            sources.append(source_of(code, fetch))
    data = {path: key for d in definitions for path, key in data_files(d).items()}
    for path, key in data.items():
        if not key.startswith(UNSENT):
            stored[path] = fetch(key)
    declaring_first = sorted(definitions, key=lambda d: not d.get("declared"))
    starts = [Path(start) for d in declaring_first for start in d.get("starts", ())]
    bases = [Path(d["base"]) for d in definitions if "base" in d]
    worker.take_code(sources, stored, [*starts, *bases])
    worker.code.open_to_children()
    worker.files = FileWatch(worker.code, definitions, worker.reporter)
    folders = [*map(worker.code.start, starts), Path.cwd(), *filter(Path.is_dir, bases)]
    worker.folders = list(dict.fromkeys(map(str, folders)))


def environment_with(_: Worker, packages: tuple[str, ...]) -> Environment:
    """Return the machine, and the installed versions of these distributions and of ours."""
    return environment(packages)


def make_problem(worker: Worker, definition: Definition) -> None:
    """Build the problem from the code that has been imported, as `worker.problem`."""
    assert worker.imports
    worker.definitions[0] = definition
    functions = worker.functions(definition)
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
    if "noisy" in definition:
        # A default_rng() made inside an objective takes its seed from here. NumPy offers no other
        # way to seed it, and without one the run's seed would quietly not decide its result.
        np.random.bit_generator.randbits = random.getrandbits  # type: ignore[attr-defined]
    worker.audit.on_open = worker.files.opened
    numbers = digests_of_numbers(worker) if "code" in definition else {}
    _watch_state(worker)
    return numbers


def preload(worker: Worker, libraries: Sequence[str]) -> None:
    """Import libraries that a fork has had to import, so that later forks need not."""
    with seeding.own_random_numbers(0):
        for name in libraries:
            with suppress(Exception):  # the run may have allowed for that
                importlib.import_module(name)
    if worker.state:
        _watch_state(worker)


def _watch_state(worker: Worker) -> None:
    """Take the process as it is now for the state that every run must begin with."""
    finder, imports, counts = worker.code.finder, worker.imports, worker.audit.counts
    assert imports
    codes = [code for d in worker.definitions for code in d.get("code", {}).values()]
    named = [code["module"] for code in codes if "module" in code]
    own = [*finder.files, *finder.unknown, *(n for n in named if n.split(".")[0] not in NEVER_OWN)]
    worker.state = state = StateWatch(set(own).__contains__)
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
    """Return digests of the problem's numbers, by the names of the attributes that hold them.

    They show whether two machines have built the same problem. Text may hold paths, so it is left out.
    """
    digests: defaultdict[str, Any] = defaultdict(xxh3_64)

    def add(name: str, value: Any, piece: bytes) -> None:
        items = value if isinstance(value, list | tuple) else [value]
        if isinstance(value, np.ndarray) or (items and {int, float}.issuperset(map(type, items))):
            has_room = name in digests or len(digests) < _MAX_NAMES
            digests[name if has_room else ""].update(piece)

    Fingerprint(worker.problem, worker.code.defines, add, generators=False)
    return {name: digest.hexdigest() for name, digest in digests.items()}
