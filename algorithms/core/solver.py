"""A solver is a function `(problem, run, *, parameters...)`. This wraps one for calling."""

import inspect
import typing
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from algorithms.core.budget import Budget
from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Parameters
from algorithms.core.parameters.start import check_start
from algorithms.core.problem import Problem
from algorithms.core.run import Run, drive

F = TypeVar("F", bound=Callable[..., Any])
Check = Callable[[Any, Mapping[str, Any]], None]


class Traits(NamedTuple):
    version: int = 1
    endless: bool = False
    check: Check | None = None


def solver(
    *, version: int = 1, endless: bool = False, check: Check | None = None
) -> Callable[[F], F]:
    """Optionally declare what a signature cannot say.

    version: raise it when a registered solver's results change, so that stored runs are redone.
    endless: the solver only ever stops on its budget, so a sweep must give one.
    check: `check(problem, parameters)` raises InputError, before any run, if they do not fit.
    """

    def declare(function: F) -> F:
        function.traits = Traits(version, endless, check)  # type: ignore[attr-defined]
        return function

    return declare


class Solver:
    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise InputError(f"the solver {name} is a {type(function).__name__}, not a function")
        if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
            raise InputError(f"{name} must be a plain function, not a generator or coroutine")
        self.name = name
        self.function = function
        self.traits: Traits = getattr(getattr(function, "func", function), "traits", Traits())
        try:
            self.parameters = Parameters(function, leading=2)
        except InputError:
            raise InputError(f"the solver {name} must take (problem, run, ...)") from None

    @property
    def problem_types(self) -> tuple[type[Problem], ...]:
        """What the first argument's annotation admits."""
        annotation = self.parameters.leading[0]
        options = typing.get_args(annotation) or (annotation,)
        types = tuple(t for t in options if isinstance(t, type) and issubclass(t, Problem))
        return types or (Problem,)

    def check_fit(self, problem: Problem, parameters: Mapping[str, Any]) -> None:
        if not isinstance(problem, self.problem_types):
            wanted = " or ".join(t.__name__ for t in self.problem_types)
            raise InputError(
                f"{self.name} solves {wanted} problems, not {type(problem).__name__} ones. "
                + getattr(problem, "misfit", "'runner list' shows which solvers fit.")
            )
        if "start" in self.parameters.declared and self.parameters.find("start").takes_solution:
            check_start(problem, parameters)
        if self.traits.check:
            self.traits.check(problem, parameters)

    def solve(
        self, problem: Problem, budget: Budget | None = None, seed: int = 0, /, **parameters: Any
    ) -> Run:
        """Run once, here, and return the finished Run."""
        checked = self.parameters.check(parameters)
        self.check_fit(problem, checked)
        arguments = self.parameters.restore(checked)
        run = Run(problem, budget, seed)
        drive(run, lambda: self.function(problem.lend(), run, **arguments))
        return run
