"""Base processes, which import users' code and build problems. Runs happen in forks of them.

There are two levels. One base imports a problem's code and a solver's. A fork of that builds one
problem, and is the base of its runs. So a sweep over many instances imports its code only once.
"""

from collections import OrderedDict
from collections.abc import Callable, Iterable
from typing import Any

from runner.identity.definitions import Definition
from runner.protocol import Step
from runner.supervisor.process import Process
from storage.records import to_json

Start = Callable[[float | None], Process]
"""Gives a new process. Any step that it needs for that may take so many seconds."""

_KEPT_IMPORTS = 12
_KEPT_PROBLEMS = 4


class Base:
    """A process that has carried out one step, and that is made again whenever it is missing.

    Args:
        start: Gives the process in which to carry out the step.
        step: The step.
        *arguments: Its arguments.
    """

    def __init__(self, start: Start, step: Step, *arguments: Any) -> None:
        self.result: Any = None
        """What the step last returned."""
        self.spent = 0.0
        """Seconds that have gone on processes which were ended, though they may have been sound."""
        self._start, self._step, self._arguments = start, step, arguments
        self._process: Process | None = None
        self._libraries: dict[str, None] = {}
        """The libraries that its forks have had to import, in order."""
        self._preloaded = 0
        """How many of those the present process has imported."""

    @property
    def is_ready(self) -> bool:
        """Whether `process` and `fork` would return at once."""
        has_libraries = self._preloaded == len(self._libraries)
        return bool(self._process and self._process.is_ready and has_libraries)

    def process(self, seconds: float | None = None) -> Process:
        """Return the process, making it if need be, with up to `seconds` for each step.

        Raises StepFailed or Crashed if it cannot be made.
        """
        try:
            if not (self._process and self._process.is_ready):
                self.close()
                self._process, self._preloaded = self._start(seconds), 0
                self.result = self._process.call(self._step, *self._arguments, seconds=seconds)
            if self._preloaded < len(self._libraries):
                self._process.call(Step.PRELOAD, list(self._libraries), seconds=seconds)
                self._preloaded = len(self._libraries)
        except BaseException:
            self.close()
            raise
        return self._process

    def fork(self, seconds: float | None = None) -> Process:
        """Return a process in the same state, for the caller to use up and close.

        Where a fork would not be sound, that is this very process, and the next is made afresh.
        """
        process = self.process(seconds)
        if child := process.start_child(Step.FORK):
            return child
        for child in process.children.copy():
            child.close()
        self._process = None
        return process

    def preload(self, libraries: Iterable[str]) -> None:
        """Have these imported before the next fork."""
        self._libraries |= dict.fromkeys(libraries)

    def close(self) -> None:
        """End the process, if there is one."""
        if self._process:
            self._process.close()
            self._process = None


class Bases:
    """Keeps the base processes that were used last, and ends the others.

    `start` gives an empty process, and `seed` is that of the global generators while code is imported.
    """

    def __init__(self, start: Start, seed: int = 0) -> None:
        self._start, self._seed = start, seed
        self._imports: OrderedDict[str, Base] = OrderedDict()
        self._problems: OrderedDict[tuple[str, str], Base] = OrderedDict()

    def of(self, problem: Definition, *solver: Definition) -> tuple[Base, Base]:
        """Return the base that imports a problem's code and any solver's, and the one that builds the problem."""
        # Problems from other functions of the same files can share the process that imports those.
        codes = {role: code | {"function": ""} for role, code in problem.get("code", {}).items()}
        files = [problem.get(key) for key in ("data", "places", "starts", "declared", "packages")]
        code_key = to_json([codes, files, solver])
        imported = self._imports.pop(code_key, None) or Base(
            self._start, Step.IMPORT, [problem, *solver], self._seed
        )
        problem_key = code_key, to_json(problem)
        built = self._problems.pop(problem_key, None) or Base(imported.fork, Step.BUILD, problem)
        self._imports[code_key] = imported
        self._problems[problem_key] = built
        if len(self._problems) > _KEPT_PROBLEMS:
            self._problems.popitem(last=False)[1].close()
        if len(self._imports) > _KEPT_IMPORTS:  # so many that no kept problem descends from it
            self._imports.popitem(last=False)[1].close()
        return imported, built

    def close(self) -> None:
        """End their processes. They are made again if they are asked for."""
        for base in (*self._problems.values(), *self._imports.values()):
            base.close()
