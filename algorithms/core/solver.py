"""A solver is a function `(problem, run, *, parameters...)`. This wraps one for checking and calling.

The function may return a dictionary, which is added to its run's `info`. A built-in solver may have
a parameter `start`, whose value is a whole solution to begin from.
"""

import inspect
import typing
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from algorithms.core.budget import Budget
from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Parameters
from algorithms.core.parameters.start import check_start
from algorithms.core.problem import Problem
from algorithms.core.recording.drive import drive
from algorithms.core.run import Run, record_of

F = TypeVar("F", bound=Callable[..., Any])
Check = Callable[[Any, Mapping[str, Any]], None]


class Traits(NamedTuple):
    """What the `solver` decorator has declared about a function. The fields are its arguments."""

    version: int = 1
    endless: bool = False
    check: Check | None = None


def solver(
    *, version: int = 1, endless: bool = False, check: Check | None = None
) -> Callable[[F], F]:
    """Declare what a solver's signature cannot say. A solver needs no decorator otherwise.

    Args:
        version: Raise it when a registered solver's results change, so that stored runs are redone.
        endless: Whether the solver only ever stops on its budget, so that a sweep must give one.
        check: A function `check(problem, parameters)` that raises `InputError` if the two do not
            fit. It is called before any run.

    Returns:
        A decorator that returns the same function.

    Examples:
        >>> @solver(endless=True)
        ... def guess(problem, run):
        ...     while True:
        ...         run.evaluate(run.rng.uniform(problem.lower, problem.upper))
        >>> Solver("guess", guess).traits.endless
        True
    """

    def declare(function: F) -> F:
        function.traits = Traits(version, endless, check)  # type: ignore[attr-defined]
        return function

    return declare


class Solver:
    """A solver's function, with its parameters checked against their annotations.

    `load_solver` gives one by name. Use it to make single runs in this process, with no store.

    Args:
        name: What to call the solver in messages.
        function: A function `(problem, run, *, parameters...)`.

    Attributes:
        name: The name that it was given.
        function: The function that it was given.
        traits: The `version`, `endless` and `check` that the `solver` decorator has declared.
        parameters: The function's parameters after the first two.

    Raises:
        InputError: The function cannot be called in that way.

    Examples:
        >>> from algorithms import Budget, load_problem
        >>> def corner(problem, run, *, share: float = 1.0):
        ...     run.evaluate(share * problem.upper)
        >>> run = Solver("corner", corner).solve(load_problem("sphere"), Budget(), share=0)
        >>> run.best.solution, run.best.objective
        ([0.0, 0.0], 0.0)
    """

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise InputError(f"the solver {name} is a {type(function).__name__}, not a function")
        if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
            raise InputError(f"{name} must be a plain function, not a generator or coroutine")
        self.name = name
        self.function = function
        decorated = getattr(function, "func", function)  # the function inside a partial
        self.traits: Traits = getattr(decorated, "traits", Traits())
        try:
            self.parameters = Parameters(function, leading=2)
        except InputError:
            raise InputError(f"the solver {name} must take (problem, run, ...)") from None

    @property
    def problem_types(self) -> tuple[type[Problem], ...]:
        """The classes of problem that the first argument's annotation admits; by default, all."""
        annotation = self.parameters.leading[0]
        options = typing.get_args(annotation) or (annotation,)
        types = tuple(t for t in options if isinstance(t, type) and issubclass(t, Problem))
        return types or (Problem,)

    def check_fit(self, problem: Problem, parameters: Mapping[str, Any]) -> None:
        """Check that the solver can work on a problem, without running it.

        Args:
            problem: The problem.
            parameters: The solver's parameters by name.

        Raises:
            InputError: The problem is of another class, `start` is not a solution of it, or the
                solver's own check refuses.
        """
        if not isinstance(problem, self.problem_types):
            wanted = " or ".join(t.__name__ for t in self.problem_types)
            # A problem may have advice of its own for a solver that does not fit.
            advice = getattr(problem, "misfit", "'runner list KIND' shows which solvers fit.")
            raise InputError(
                f"{self.name} solves {wanted} problems, not {type(problem).__name__} ones. {advice}"
            )
        if "start" in self.parameters.declared and self.parameters.find("start").takes_solution:
            check_start(problem, parameters)
        if self.traits.check:
            self.traits.check(problem, parameters)

    def solve(
        self, problem: Problem, budget: Budget | None = None, seed: int = 0, /, **parameters: Any
    ) -> Run:
        """Make one run in this process, with nothing stored.

        Unlike a sweep, it does not score the final solution a second time to verify it.

        Args:
            problem: The problem to solve.
            budget: When to stop. By default the solver goes on until it returns.
            seed: The seed of the run's random generator.
            **parameters: The solver's parameters.

        Returns:
            The finished run, with its `best`, `trace` and `stop_reason`.

        Raises:
            InputError: A parameter is unknown or invalid, or the solver does not fit the problem.
        """
        # The values go to their stored form and back, so the solver gets what it would in a sweep.
        stored = self.parameters.check(parameters)
        self.check_fit(problem, stored)
        arguments = self.parameters.restore(stored)
        run = Run(problem, budget, seed)
        own_copy = problem.lend()
        # `drive` calls the solver on the run's clock, and catches the StopRun that ends it.
        returned = drive(record_of(run), lambda: self.function(own_copy, run, **arguments))
        run.info.update(returned)
        return run
