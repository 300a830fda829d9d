"""Builds a user's problems while planning, to see what they read and that they come out alike.

Each worker will build a problem for itself, and results are comparable only if all get the same
one. So two processes build it here, and their problems are compared part by part.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from algorithms import InputError
from runner.build import ProblemFacts
from runner.identity.definitions import Definition, short_key
from runner.plan.own_code.entry_code import EntryCode
from runner.plan.own_code.inspection import in_first_that_works
from runner.protocol import Findings, Part, Step
from runner.supervisor.bases import Base
from runner.supervisor.process import Process
from storage.records import to_json


class Build(NamedTuple):
    """A problem that one process has built.

    Attributes:
        definition: What it is built from.
        process: The process that holds it.
        findings: The code, libraries and files that building it took.
        facts: What planning needs to know of it.
        parts: A hash of each piece of it.
        numbers: Digests of its numbers, with which workers check their own builds.
        used_global_random: Whether importing or building drew from the global random generators.
    """

    definition: Definition
    process: Process
    findings: Findings
    facts: ProblemFacts
    parts: list[Part]
    numbers: dict[str, str]
    used_global_random: bool


class Survey:
    """Builds the problems of one entry, whose `code` is imported once for all of them.

    `solver_modules` are imported beforehand too, since checking solvers on each problem needs them.
    """

    def __init__(self, code: EntryCode, solver_modules: Sequence[str]) -> None:
        self._code = code
        self._solver_modules = solver_modules

    @contextmanager
    def built(self, definition: Definition) -> Iterator[Build]:
        """Yield the problem, with a definition that has all that building it depends on.

        Its process ends with the block. Raises InputError if two builds differ.
        """
        with ExitStack() as processes:
            first = self._first_build(processes, definition)
            if first.findings.wrote:  # it may keep a cache, which every later build will read
                first = self._first_build(processes, definition)
            # Another seed shows whether the code has seeded the global generators itself.
            import_seed = 1 if first.used_global_random else 0
            differing = self._differing_part(processes, first, import_seed)
            if differing is not None and first.used_global_random:
                seeded = first.definition | {"seed": _seed_for(definition)}
                first = self._first_build(processes, seeded)
                differing = self._differing_part(processes, first, import_seed=0)
            if differing is not None:
                see = f" (see {differing!r})" if differing else ""
                raise InputError(
                    f"the problem comes out differently each time that it is built{see}, so "
                    "workers would not agree on it. Seed its random numbers, as in "
                    "np.random.default_rng(0), and keep the time and the process's id out of it."
                )
            yield first._replace(definition=first.definition | {"numbers": first.numbers})

    @cached_property
    def _code_definition(self) -> Definition:
        return self._code.definition()

    def _first_build(self, processes: ExitStack, definition: Definition) -> Build:
        """Build the problem, and add the code and data that this took to its definition."""
        base, _ = self._code.inspector.first_build_bases.of(self._code_definition)
        base.preload(self._solver_modules)

        def build_in(working_folder: Path) -> Build:
            return self._build(processes, base, definition | {"cwd": str(working_folder)})

        build = in_first_that_works(self._code.working_folders, build_in)
        whole = definition | self._code.definition(build.findings)
        if build.findings.cwd:
            whole["cwd"] = str(build.findings.cwd)
        return build._replace(definition=whole)

    def _differing_part(self, processes: ExitStack, first: Build, import_seed: int) -> str | None:
        """Import and build the problem in another process, and compare.

        Returns:
            The name of the first part that differs, which may be empty; None if none does.
        """
        base, _ = self._code.inspector.second_build_bases[import_seed].of(self._code_definition)
        second = self._build(processes, base, first.definition)
        for part, again in zip(first.parts, second.parts, strict=False):
            if part.exact != again.exact and part.lenient != again.lenient:
                return part.name
        return None

    def _build(self, processes: ExitStack, base: Base, definition: Definition) -> Build:
        process = processes.enter_context(closing(base.fork()))
        source = self._code.functions["main"].source
        return Build(definition, process, *process.call(Step.SURVEY, definition, source))


def _seed_for(definition: Definition) -> int:
    """Return 32 bits that follow from a problem's parameters and file, to seed it with."""
    digest = short_key(to_json([definition["params"], definition.get("file")]))
    return int(digest[:8], 16)
