"""The Boltzmann machine's inner loop, in two forms that take the same path.

A unit is one of the machine's bits. A step sets one unit at random, and is a flip if that changes it.
Each loop repeats items 2 to 6 of Oguma's section 4.1: make steps until a unit flips, evaluate the
new point, and learn from it. Only a flip costs an evaluation. `PythonLoop` takes any problem.
`CompiledLoop` is much faster, but needs a problem whose functions Numba can compile.
"""

import math
from typing import Any

import numpy as np
from numba import typeof, types

from algorithms.boltzmann.compiled import SIGNATURE, CompiledProblem, Transform, compile_problem
from algorithms.boltzmann.machine import (
    BEST_COST,
    BEST_VIOLATION,
    COST,
    NO_FLIP,
    VIOLATION,
    Coding,
    Machine,
    learn,
    next_flip,
)
from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.jit.decorators import inlined, jit

# A kernel cannot be interrupted, so it is called for short slices, with the budget checked between.
_SLICE_SECONDS = 0.004
_MAX_STEPS_PER_SLICE = 100_000
_MAX_FLIPS_PER_SLICE = 1_000_000


class PythonLoop:
    """Runs the machine on any problem, and reports each point to `run`."""

    def __init__(
        self, machine: Machine, coding: Coding, problem: ContinuousProblem, run: Run
    ) -> None:
        self._machine = machine
        self._coding = coding
        self._problem = problem
        self._run = run

    def advance(self, until: int) -> None:
        """Go on until the machine has made `until` steps in all."""
        machine, problem = self._machine, self._problem
        is_constrained = problem.constraints or problem.equalities
        while True:
            unit = next_flip(machine, self._coding, until)
            if unit == NO_FLIP:
                return
            objective = float(problem.objective(machine.x.copy()))
            violation = problem.violation(machine.x) if is_constrained else 0.0
            learn(machine, unit, _cost(problem, objective), violation)
            self._run.report(machine.x, objective, violation=violation)


class CompiledLoop:
    """Runs the machine on a compiled problem, and reports each new best point to `run`."""

    def __init__(
        self, machine: Machine, coding: Coding, problem: CompiledProblem, run: Run
    ) -> None:
        self._machine = machine
        self._coding = coding
        self._problem = problem
        self._run = run
        # Typed by the functions' signature, not their identity, one kernel serves all problems.
        function = types.FunctionType(SIGNATURE)
        data = (typeof(machine), typeof(coding), typeof(problem.transform))
        self._kernel = _flip_until_better.compile(
            (*data, function, function, types.int64, types.int64)
        )

    def advance(self, until: int) -> None:
        """Go on until the machine has made `until` steps in all."""
        machine, run = self._machine, self._run
        transform, objective, violation = self._problem
        slice_size = 1
        while machine.steps[0] < until:
            began = run.seconds
            last_step = min(until, machine.steps[0] + _MAX_STEPS_PER_SLICE)
            max_flips = min(slice_size, run.remaining)
            flips, is_best = self._kernel(
                machine, self._coding, transform, objective, violation, last_step, max_flips
            )
            slice_size = _next_slice_size(slice_size, run.seconds - began)
            if is_best:
                value = transform.sign * machine.scores[COST]
                run.report(machine.x, value, violation=machine.scores[VIOLATION], evaluations=flips)
            else:
                run.spend(flips)


def fastest_loop(
    machine: Machine, coding: Coding, problem: ContinuousProblem, run: Run
) -> PythonLoop | CompiledLoop:
    """Return the compiled loop if the problem allows it, and otherwise the one in Python."""
    compiled = compile_problem(problem)
    if compiled is None:
        return PythonLoop(machine, coding, problem, run)
    return CompiledLoop(machine, coding, compiled, run)


def evaluate_start(machine: Machine, problem: ContinuousProblem, run: Run) -> None:
    """Score the point at which the machine begins, and report it as the first evaluation."""
    objective, violation = problem.score(machine.x)
    machine.scores[COST] = machine.scores[BEST_COST] = _cost(problem, objective)
    machine.scores[VIOLATION] = machine.scores[BEST_VIOLATION] = violation
    run.report(machine.x, objective, violation=violation)


def _cost(problem: ContinuousProblem, objective: float) -> float:
    if math.isnan(objective):
        return math.inf
    return -objective if problem.sense == "max" else objective


def _next_slice_size(size: int, seconds: float) -> int:
    """Return how many flips fill a slice at the pace just seen, but at most four times as many."""
    at_this_pace = 1 + int(size * _SLICE_SECONDS / max(seconds, 1e-6))
    return min(4 * size, at_this_pace, _MAX_FLIPS_PER_SLICE)


@jit(nogil=True)
def _flip_until_better(
    machine: Machine,
    coding: Coding,
    transform: Transform,
    objective: Any,
    violation_of: Any,
    until: int,
    max_flips: int,
) -> tuple[int, bool]:
    """Go on until a new best point, step `until` or `max_flips` flips, whichever comes first.

    Returns the number of flips, and whether the last gave a new best point.
    """
    x, scores = machine.x, machine.scores
    transformed = np.empty(len(x))
    for flips in range(max_flips):
        unit = next_flip(machine, coding, until)
        if unit == NO_FLIP:
            return flips, False
        _shift_and_rotate(transform, x, transformed)
        violation = violation_of(x)
        cost = transform.sign * objective(transformed)
        learn(machine, unit, np.inf if np.isnan(cost) else cost, violation)
        if not np.isnan(cost) and (violation, cost) < (scores[BEST_VIOLATION], scores[BEST_COST]):
            scores[BEST_COST] = cost
            scores[BEST_VIOLATION] = violation
            return flips + 1, True
    return max_flips, False


@inlined
def _shift_and_rotate(transform: Transform, x: Vector, result: Vector) -> None:
    _, shift, centre, rotation = transform
    for v in range(len(x)):
        if len(rotation):
            result[v] = centre[v]
            for w in range(len(x)):
                result[v] += rotation[v, w] * (x[w] - shift[w] - centre[w])
        elif len(shift):
            result[v] = x[v] - shift[v]
        else:
            result[v] = x[v]
