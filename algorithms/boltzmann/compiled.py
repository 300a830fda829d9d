"""Compiles a problem's objective and constraints, so that a kernel can call them.

That is possible if each is a built-in `Formula` or is under `numba.njit`. The Boltzmann machine's
whole loop then runs without Python, which is about ten times as fast.
"""

import inspect
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from algorithms.continuous.functions import Formula
from algorithms.continuous.problem import ContinuousProblem, Function
from algorithms.core.problem import Vector
from algorithms.jit.decorators import jit

SIGNATURE = types.float64(types.float64[::1])
"""Every compiled function here takes a vector and returns a number."""


class Transform(NamedTuple):
    """The cost of x is `sign * objective(centre + rotation @ (x - shift - centre))`.

    Empty arrays stand for no shift and no rotation.
    """

    sign: float
    shift: Vector
    centre: Vector
    rotation: Vector


class CompiledProblem(NamedTuple):
    """A problem in the form that a kernel takes.

    Attributes:
        transform: How the cost follows from the objective.
        objective: The compiled objective, without any shift or rotation.
        violation: A compiled function that sums by how much a point breaks the constraints.
    """

    transform: Transform
    objective: Any
    violation: Any


def compile_problem(problem: ContinuousProblem) -> CompiledProblem | None:
    """Return the problem compiled, or None if Numba cannot take all its functions. It is done once."""
    return problem.cached("compiled", lambda: _try_to_compile(problem))


def _try_to_compile(problem: ContinuousProblem) -> CompiledProblem | None:
    try:
        violation = _compile_violation(problem.constraints, problem.equalities, problem.tolerance)
        objective = _compile_function(problem.function)
    except (NumbaError, TypeError):
        return None
    formula = problem.function
    if not isinstance(formula, Formula):
        formula = Formula(formula)
    sign = -1.0 if problem.sense == "max" else 1.0
    transform = Transform(sign, formula.shift, formula.centre, formula.rotation)
    return CompiledProblem(transform, objective, violation)


def _compile_function(function: Function) -> Any:
    """Return the function compiled for SIGNATURE. Raise TypeError if it is plain Python."""
    if isinstance(function, Formula):
        return _compile_built_in(function.function)
    # A sweep gives a user's function its parameters with functools.partial.
    jitted: Any = getattr(function, "func", function)
    keywords = getattr(function, "keywords", {})
    if not is_jitted(jitted):
        raise TypeError("only a function under numba.njit can be compiled")
    call = inspect.signature(jitted.py_func).bind(None, **keywords)
    call.apply_defaults()
    after_x = tuple(call.arguments.values())[1:]
    return njit(SIGNATURE)(lambda x: jitted(x, *after_x))


@cache
def _compile_built_in(function: Function) -> Any:
    return jit(SIGNATURE)(function)


def _compile_violation(
    constraints: Sequence[Function], equalities: Sequence[Function], tolerance: float
) -> Any:
    """Build the sum one term at a time, as a kernel cannot loop over a list of functions."""
    violation = _compile_built_in(_no_violation)
    for constraint in constraints:
        violation = _add_term(violation, _compile_function(constraint), False, tolerance)
    for equality in equalities:
        violation = _add_term(violation, _compile_function(equality), True, tolerance)
    return violation


def _no_violation(x: Vector) -> float:
    return 0.0


def _add_term(earlier_terms: Any, constraint: Any, is_equality: bool, tolerance: float) -> Any:
    def violation(x: Vector) -> float:
        amount = abs(constraint(x)) if is_equality else constraint(x)
        if np.isnan(amount):
            amount = np.inf
        elif amount <= tolerance:
            amount = 0.0
        return earlier_terms(x) + amount

    return njit(SIGNATURE)(violation)
