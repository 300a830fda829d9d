"""Builds a user's problems while planning: to see what they read, and that they come out alike."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from algorithms import InputError
from runner.build import ProblemFacts
from runner.identity.definitions import Definition, short_key
from runner.plan.inspection import from_any
from runner.plan.own_code import OwnCode
from runner.protocol import Findings, Part, Step
from runner.supervisor.bases import Base
from runner.supervisor.process import Process
from storage.records import to_json


class Build(NamedTuple):
    """A problem that one process has built. See `survey` in the worker for the last five."""

    definition: Definition
    process: Process
    findings: Findings
    facts: ProblemFacts
    parts: list[Part]
    numbers: dict[str, str]
    drew: bool


class Survey:
    """For the problems of one entry, whose code is imported once for all of them."""

    def __init__(self, own: OwnCode, libraries: Sequence[str]) -> None:
        """`libraries` are the modules that checking solvers on these problems will import."""
        self._own, self._libraries = own, libraries

    @contextmanager
    def built(self, definition: Definition) -> Iterator[Build]:
        """The problem, with a definition that has all that building it depends on."""
        with ExitStack() as stack:
            first = self._first(stack, definition)
            if first.findings.wrote:  # it may keep a cache, which every later build will read
                first = self._first(stack, definition)
            culprit = self._difference(stack, first, seed=int(first.drew))
            if culprit is not None and first.drew:  # from global generators that it did not seed
                seed = short_key(to_json([definition["params"], definition.get("file")]))
                first = self._first(stack, first.definition | {"seed": int(seed[:8], 16)})
                culprit = self._difference(stack, first, seed=0)
            if culprit is not None:
                raise InputError(
                    f"the problem comes out differently each time that it is built"
                    f"{f' (see {culprit!r})' if culprit else ''}, so workers would not agree on it. "
                    "Seed its random numbers, as in np.random.default_rng(0), and keep the time and "
                    "the process's id out of it."
                )
            yield first._replace(definition=first.definition | {"numbers": first.numbers})

    @cached_property
    def _template(self) -> Definition:
        return self._own.definition()

    def _first(self, stack: ExitStack, definition: Definition) -> Build:
        base, _ = self._own.inspector.first_bases.of(self._template)
        base.preload(self._libraries)

        def attempt(start: Path) -> Build:
            return self._build(stack, base, definition | {"cwd": str(start)})

        build = from_any(self._own.starts, attempt)
        cwd = {"cwd": str(build.findings.cwd)} if build.findings.cwd else {}
        return build._replace(definition=definition | self._own.definition(build.findings) | cwd)

    def _difference(self, stack: ExitStack, first: Build, seed: int) -> str | None:
        """The name of the first thing that differs when another process imports and builds it."""
        base, _ = self._own.inspector.second_bases[seed].of(self._template)
        second = self._build(stack, base, first.definition)
        for ours, theirs in zip(first.parts, second.parts, strict=False):
            if ours.exact != theirs.exact and ours.lenient != theirs.lenient:
                return ours.name
        return None

    def _build(self, stack: ExitStack, base: Base, definition: Definition) -> Build:
        process = stack.enter_context(closing(base.fork()))
        source = self._own.found["main"].source
        return Build(definition, process, *process.call(Step.SURVEY, definition, source))
