"""Sets up a Boltzmann machine for a problem. machine.py holds its state and makes its steps.

A unit is one of the machine's bits. A variable with b units takes its values from an evenly spaced
grid of 2**b points, and stands for one of them in three stages:

- Its place is the number of the grid point, counted from 0 at the lower bound.
- Its code is `place ^ sign_bit`. Usually `sign_bit` is 0, so the code is the place. In two's
  complement it is the top bit, 2**b / 2, so that code 0 is the middle of the grid.
- Its units hold the Gray code of that code, the most significant bit first.

This is item 1 of the procedure in section 4.1 of Oguma,
"強化学習をとり入れたボルツマン・マシンによる非線形計画問題の大域的最適解の解法".
"""

import numpy as np

from algorithms.boltzmann.machine import Coding, Integers, Machine, flip
from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.problem import Vector
from algorithms.jit.decorators import random_state


def coding_of(problem: ContinuousProblem, bits: Integers, twos_complement: bool) -> Coding:
    """Return the coding that gives variable v `bits[v]` units.

    With `twos_complement`, a real variable's code 0 is the middle of its range, not its lower bound.
    """
    variables = np.arange(problem.dimension)
    is_integer = np.isin(variables, problem.integers)
    width = problem.upper - problem.lower
    width[is_integer] += 1  # so that rounding down can give the upper bound
    return Coding(
        first_unit=np.concatenate([[0], np.cumsum(bits)]),
        variable_of=np.repeat(variables, bits),
        sign_bit=np.where(twos_complement & ~is_integer, 2**bits // 2, 0),
        lower=problem.lower.copy(),
        spacing=width / 2.0**bits,
        is_integer=is_integer,
    )


def new_machine(
    coding: Coding,
    rng: np.random.Generator,
    start: Vector | None,
    hold: int,
    delta: float,
    initial: float,
    limit: float,
) -> Machine:
    """Return a machine with small random weights and thresholds.

    Args:
        coding: How units stand for variables.
        rng: The source of all the machine's random numbers.
        start: The units begin at the grid point nearest to this, or at random if it is None.
        hold: The number of steps before cooling begins.
        delta: By how much learning changes a weight or a threshold.
        initial: Weights and thresholds begin within this of 0.
        limit: Weights and thresholds always stay within this of 0.
    """
    units = len(coding.variable_of)
    bits = np.diff(coding.first_unit)
    upper_triangle = np.triu(rng.uniform(-initial, initial, (units, units)), 1)
    theta = rng.uniform(-initial, initial, units)  # each unit's threshold
    # The machine is made with all units off, and so with every code 0. Flips then lead to the start.
    place_of_code_zero = coding.sign_bit  # as 0 ^ sign_bit is sign_bit
    machine = Machine(
        z=np.zeros(units),  # by unit: 1 if it is on
        weights=upper_triangle + upper_triangle.T,
        theta=theta,
        inputs=theta.copy(),  # by unit: weights @ z + theta
        codes=np.zeros(len(bits), np.int64),
        x=coding.lower + coding.spacing * place_of_code_zero,
        # The cost and the violation of x, and then those of the best point. None is known yet.
        scores=np.full(4, np.inf),
        steps=np.zeros(1, np.int64),
        random=random_state(rng),
        hold=hold,
        delta=delta,
        limit=limit,
    )
    codes = rng.integers(2**bits) if start is None else _nearest_codes(coding, start)
    gray_codes = codes ^ (codes >> 1)
    for unit, variable in enumerate(coding.variable_of):
        bits_below = coding.first_unit[variable + 1] - 1 - unit
        if (gray_codes[variable] >> bits_below) & 1:
            flip(machine, coding, unit)
    return machine


def _nearest_codes(coding: Coding, x: Vector) -> Integers:
    """Return, for each variable, the code of the grid point that is nearest to `x`."""
    spacing = np.where(coding.spacing > 0, coding.spacing, 1)  # equal bounds give a spacing of 0
    exact = (x - coding.lower) / spacing
    # An integer's value is rounded down, so its place is rounded up.
    places = np.where(coding.is_integer, np.ceil(exact), exact.round())
    last_place = 2 ** np.diff(coding.first_unit) - 1
    return places.clip(0, last_place).astype(np.int64) ^ coding.sign_bit
