"""A problem's functions in the form that the compiled loop can call, if Numba can have them."""

import inspect
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numba import njit, typeof, types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from algorithms.boltzmann.machine import Coding, Machine, run_until_better
from algorithms.continuous.functions import Formula
from algorithms.continuous.problem import ContinuousProblem, Function
from algorithms.jit.decorators import jit

_SIGNATURE = types.float64(types.float64[::1])


class Compiled(NamedTuple):
    data: tuple[Any, ...]
    objective: Any
    violation: Any

    def loop(self, machine: Machine, coding: Coding) -> Any:
        """Typed by the functions' signature, not their identity, it is compiled once for all."""
        function = types.FunctionType(_SIGNATURE)
        known = (
            *map(typeof, (machine, coding, self.data)),
            function,
            function,
            types.int64,
            types.int64,
        )
        return partial(run_until_better.compile(known), machine, coding, *self)


def compiled(problem: ContinuousProblem) -> Compiled | None:
    def build() -> Compiled | None:
        formula = (
            problem.function if isinstance(problem.function, Formula) else Formula(problem.function)
        )
        try:
            violation = _feasible()
            for functions, both_ways in ((problem.constraints, False), (problem.equalities, True)):
                for function in functions:
                    violation = _add(violation, _native(function), both_ways, problem.tolerance)
            data = (
                -1.0 if problem.sense == "max" else 1.0,
                formula.shift,
                formula.centre,
                formula.rotation,
            )
            return Compiled(data, _native(problem.function), violation)
        except (NumbaError, TypeError):
            return None

    return problem.cached("compiled", build)


def _native(function: Function) -> Any:
    """TypeError for a plain Python function."""
    if isinstance(function, Formula):
        return _formula(function.function)
    inner: Any = getattr(function, "func", function)
    if not is_jitted(inner):
        raise TypeError
    bound = inspect.signature(inner.py_func).bind(None, **getattr(function, "keywords", {}))
    bound.apply_defaults()
    arguments = tuple(bound.arguments.values())[1:]
    return njit(_SIGNATURE)(lambda x: inner(x, *arguments))


@cache
def _formula(function: Function) -> Any:
    return jit(_SIGNATURE)(function)


@cache
def _feasible() -> Any:
    return jit(_SIGNATURE)(lambda x: 0.0)


def _add(earlier: Any, constraint: Any, both_ways: bool, tolerance: float) -> Any:
    def violation(x: Any) -> float:
        amount = abs(constraint(x)) if both_ways else constraint(x)
        return earlier(x) + (0.0 if amount <= tolerance else np.inf if np.isnan(amount) else amount)

    return njit(_SIGNATURE)(violation)
