"""Oguma's Boltzmann machine with reinforcement learning, for global nonlinear programming."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem, check_features
from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Positive
from algorithms.core.run import Run
from algorithms.core.solver import solver

if TYPE_CHECKING:
    from algorithms.boltzmann.machine import Coding, Machine

Steps = Annotated[int, Field(ge=0, le=10**15)]
_MAX_UNITS = 10_000  # the weights take 8 bytes a pair
_LOGGED_POINTS = 100
_LOGGED_VARIABLES = 100


def _bits(problem: ContinuousProblem, bits: int) -> np.ndarray:
    """An integer variable has just enough units for its range."""
    each = np.full(problem.dimension, bits)
    each[problem.integers] = [
        int(n).bit_length() for n in (problem.upper - problem.lower)[problem.integers]
    ]
    return each


def _check(problem: ContinuousProblem, parameters: Mapping[str, Any]) -> None:
    # A grid of real numbers would next to never meet an equality.
    all_whole = len(problem.integers) == problem.dimension
    check_features(problem, "boltzmann", "constraints", "integers", *["equalities"] * all_whole)
    bits = _bits(problem, parameters["bits"])
    if not 0 < bits.sum() <= _MAX_UNITS or bits.max() > 52:
        raise InputError(
            f"this takes {bits.sum():,} units; the limits are 1 to {_MAX_UNITS:,}, and 52 a variable"
        )
    if parameters["start"] and len(parameters["start"]) != problem.dimension:
        raise InputError(f"start needs {problem.dimension} values")


@solver(version=1, check=_check)
def boltzmann(
    problem: ContinuousProblem,
    run: Run,
    *,
    bits: Annotated[int, Field(ge=1, le=52, description="units per real variable")] = 16,
    delta: Annotated[Positive, Field(description="the learning increment")] = 0.003,
    learning: bool = True,
    hold: Annotated[
        Steps | None, Field(description="steps before cooling; unset: by the number of units")
    ] = None,
    cooling: Annotated[Steps | None, Field(description="steps of cooling; unset: likewise")] = None,
    initial: Annotated[
        float, Field(ge=0, lt=1e9, description="weights start within this of 0")
    ] = 0.01,
    limit: Annotated[Positive, Field(description="and stay within this")] = 1.0,
    coding: Literal["offset", "twos-complement"] = "offset",
    start: Annotated[list[float] | None, Field(description="unset: random")] = None,
) -> None:
    """A Boltzmann machine that learns from each flip's effect on the objective (Oguma)."""
    each = _bits(problem, bits)
    units = int(each.sum())
    if hold is None:
        hold = 50_000 if units <= 16 else max(500_000, 12_500 * units)
    if cooling is None:
        cooling = 50_000 if units <= 16 else max(100_000, 500 * units)
    with run.untimed():  # these load Numba
        from algorithms.boltzmann.build import coding_of, new_machine
        from algorithms.boltzmann.compiled import compiled
        from algorithms.boltzmann.machine import COST, VIOLATION, temperature

        code = coding_of(problem, each, coding == "twos-complement")
        first = np.array(start) if start else None
        machine = new_machine(code, run.rng, first, hold, delta * learning, initial, limit)
        native = compiled(problem)
        loop = native.loop(machine, code) if native else None

    sign, scores = (-1 if problem.sense == "max" else 1), machine.scores
    try:
        objective, violation = problem.score(machine.x)
        scores[:] = (_cost(sign * objective), violation) * 2
        run.report(machine.x, objective, violation=violation)
        for until in np.linspace(0, hold + cooling, _LOGGED_POINTS + 1)[1:].astype(int).tolist():
            if loop:
                _compiled_steps(machine, loop, run, sign, until)
            else:
                _python_steps(machine, code, problem, run, sign, until)
            run.log(current=sign * scores[COST], temperature=temperature(until, hold))
    finally:  # the solution is the best state visited; this is where the machine ended
        run.log(final=sign * scores[COST], final_violation=scores[VIOLATION], steps=machine.time[0])
        run.log(**{f"final_x{v}": value for v, value in enumerate(machine.x[:_LOGGED_VARIABLES])})
    run.stop("cooled")


def _compiled_steps(machine: "Machine", loop: Any, run: Run, sign: int, until: int) -> None:
    size = 1
    while machine.time[0] < until:
        began = run.seconds
        done, better = loop(min(until, machine.time[0] + 100_000), min(size, run.remaining))
        size = min(
            4 * size, 1 + int(max(done, size) * 0.004 / max(run.seconds - began, 1e-6)), 10**6
        )
        if better:
            run.report(
                machine.x, sign * machine.scores[0], violation=machine.scores[1], evaluations=done
            )
        else:
            run.spend(done)


def _python_steps(
    machine: "Machine",
    coding: "Coding",
    problem: ContinuousProblem,
    run: Run,
    sign: int,
    until: int,
) -> None:
    from algorithms.boltzmann.machine import learn, next_flip

    constrained = problem.constraints or problem.equalities
    while (unit := next_flip(machine, coding, until)) >= 0:
        objective = float(problem.objective(machine.x.copy()))
        violation = problem.violation(machine.x) if constrained else 0.0
        learn(machine, unit, _cost(sign * objective), violation)
        run.report(machine.x, objective, violation=violation)


def _cost(value: float) -> float:
    return np.inf if value != value else value
