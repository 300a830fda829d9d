"""The `boltzmann` solver: a Boltzmann machine with reinforcement learning.

The items in the comments are those of the numbered procedure in the paper's section 4.1. The paper
gives no values for `delta`, `initial` or `limit`, so their defaults are ours. That of `delta` was
chosen by trial on the paper's examples.

After Oguma, "強化学習をとり入れたボルツマン・マシンによる非線形計画問題の大域的最適解の解法". Each variable is coded
in bits, called units. In a step, one unit is set at random, with a bias that comes from its weights.
If it flips, the new point is evaluated, and the weights learn whether that flip was good. The
temperature is held while the machine learns, and then falls so that it settles.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem, check_features
from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Positive
from algorithms.core.run import Run
from algorithms.core.solver import solver

Steps = Annotated[int, Field(ge=0, le=10**15)]
_MAX_UNITS = 10_000  # the weights take 8 bytes a pair
_MAX_BITS = 52  # a float tells no more values apart
_LOGGED_POINTS = 100
"""How many times the present objective and the temperature are logged, at even intervals."""
_LOGGED_VARIABLES = 100
"""The final point is logged only for the first so many variables."""


def _check_fit(problem: ContinuousProblem, parameters: Mapping[str, Any]) -> None:
    honoured = ["constraints", "integers"]
    if len(problem.integers) == problem.dimension:
        honoured.append("equalities")  # a grid of real numbers would next to never meet one
    check_features(problem, "boltzmann", *honoured)
    bits = _bits_by_variable(problem, parameters["bits"])
    if not 0 < bits.sum() <= _MAX_UNITS or bits.max() > _MAX_BITS:
        raise InputError(
            f"this takes {bits.sum():,} units; "
            f"the limits are 1 to {_MAX_UNITS:,}, and {_MAX_BITS} a variable"
        )
    if parameters["start"] and len(parameters["start"]) != problem.dimension:
        raise InputError(f"start needs {problem.dimension} values")


@solver(version=1, check=_check_fit)
def boltzmann(
    problem: ContinuousProblem,
    run: Run,
    *,
    bits: Annotated[int, Field(ge=1, le=_MAX_BITS, description="units per real variable")] = 16,
    delta: Annotated[Positive, Field(description="by how much a flip changes a weight")] = 0.003,
    learning: Annotated[bool, Field(description="whether flips change the weights")] = True,
    hold: Annotated[
        Steps | None, Field(description="steps before cooling; unset: by the number of units")
    ] = None,
    cooling: Annotated[
        Steps | None, Field(description="steps of cooling; unset: by the number of units")
    ] = None,
    initial: Annotated[
        float, Field(ge=0, lt=1e9, description="weights start within this of 0")
    ] = 0.01,
    limit: Annotated[Positive, Field(description="weights always stay within this of 0")] = 1.0,
    coding: Annotated[
        Literal["offset", "twos-complement"],
        Field(description="offset counts from the lower bound, the other from the middle"),
    ] = "offset",
    start: Annotated[
        list[float] | None, Field(description="the first point; unset: random")
    ] = None,
) -> None:
    """A Boltzmann machine that learns from each flip's effect on the objective (Oguma).

    The solution is the best point visited. The paper reports the point at which the machine ends,
    which is logged as `final`, `final_x0`, `final_x1` and so on, for the first 100 variables.
    """
    bits_by_variable = _bits_by_variable(problem, bits)
    default_hold, default_cooling = _default_schedule(int(bits_by_variable.sum()))
    hold = default_hold if hold is None else hold
    cooling = default_cooling if cooling is None else cooling
    with run.untimed():  # these load Numba
        from algorithms.boltzmann.build import coding_of, new_machine
        from algorithms.boltzmann.loops import evaluate_start, fastest_loop
        from algorithms.boltzmann.machine import COST, VIOLATION, temperature

        unit_coding = coding_of(problem, bits_by_variable, coding == "twos-complement")
        machine = new_machine(  # item 1
            unit_coding,
            run.rng,
            start=np.array(start) if start else None,
            hold=hold,
            delta=delta if learning else 0.0,
            initial=initial,
            limit=limit,
        )
        loop = fastest_loop(machine, unit_coding, problem, run)

    sign = -1 if problem.sense == "max" else 1
    scores = machine.scores
    steps_to_log = np.linspace(0, hold + cooling, _LOGGED_POINTS + 1)[1:].astype(int)
    try:
        evaluate_start(machine, problem, run)
        for step in steps_to_log.tolist():
            loop.advance(until=step)  # items 2 to 8
            run.log(current=sign * scores[COST], temperature=temperature(step, hold))
    finally:  # also when the budget ends the run
        run.log(
            final=sign * scores[COST], final_violation=scores[VIOLATION], steps=machine.steps[0]
        )
        run.log(**{f"final_x{v}": value for v, value in enumerate(machine.x[:_LOGGED_VARIABLES])})
    run.stop("cooled")


def _bits_by_variable(problem: ContinuousProblem, bits: int) -> NDArray[np.int64]:
    """Give each real variable `bits` units, and each integer just enough for its range."""
    counts = np.full(problem.dimension, bits)
    for v in problem.integers:
        counts[v] = int(problem.upper[v] - problem.lower[v]).bit_length()
    return counts


def _default_schedule(units: int) -> tuple[int, int]:
    """Return the steps of holding and of cooling for a machine with so many units.

    The two shortest holds, of 50,000 and 500,000 steps, are those of the paper's examples. It gives
    no schedule for larger problems, so the growth with the units is our own, as is the cooling.
    """
    if units <= 16:  # as in the paper's example of one variable
        return 50_000, 50_000
    return max(500_000, 12_500 * units), max(100_000, 500 * units)
