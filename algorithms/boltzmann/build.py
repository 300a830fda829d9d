"""Sets up a Boltzmann machine for a problem, which is step 1 of Oguma's section 4.1.

A unit is one of the machine's bits. Each variable takes its values from an evenly spaced grid,
and its units are the Gray code of its place on that grid.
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
        limit: They stay within this of 0.
    """
    units = len(coding.variable_of)
    bits = np.diff(coding.first_unit)
    upper_triangle = np.triu(rng.uniform(-initial, initial, (units, units)), 1)
    theta = rng.uniform(-initial, initial, units)
    machine = Machine(  # with all units off
        z=np.zeros(units),
        weights=upper_triangle + upper_triangle.T,
        theta=theta,
        inputs=theta.copy(),
        codes=np.zeros(len(bits), np.int64),
        x=coding.lower + coding.spacing * coding.sign_bit,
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
    spacing = np.where(coding.spacing > 0, coding.spacing, 1)  # equal bounds give a spacing of 0
    exact = (x - coding.lower) / spacing
    # An integer's value is rounded down, so its place is rounded up.
    places = np.where(coding.is_integer, np.ceil(exact), exact.round())
    last_place = 2 ** np.diff(coding.first_unit) - 1
    return places.clip(0, last_place).astype(np.int64) ^ coding.sign_bit
