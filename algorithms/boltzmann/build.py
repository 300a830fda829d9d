"""Sets up a machine for a problem."""

import numpy as np

from algorithms.boltzmann.machine import Coding, Machine, flip
from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.problem import Vector
from algorithms.jit.decorators import random_state


def coding_of(problem: ContinuousProblem, bits: np.ndarray, twos_complement: bool) -> Coding:
    whole = np.isin(np.arange(problem.dimension), problem.integers)
    first = np.concatenate([[0], np.cumsum(bits)])
    twist = np.where(twos_complement & ~whole, 2**bits // 2, 0)
    step = (problem.upper - problem.lower + whole) / 2.0**bits
    return Coding(
        first, np.repeat(np.arange(len(bits)), bits), twist, problem.lower.copy(), step, whole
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
    """Step 1."""
    units, bits = len(coding.variable), np.diff(coding.first)
    weights = np.triu(rng.uniform(-initial, initial, (units, units)), 1)
    theta = rng.uniform(-initial, initial, units)
    machine = Machine(
        z=np.zeros(units),
        weights=weights + weights.T,
        theta=theta,
        inputs=theta.copy(),
        codes=np.zeros(len(bits), np.int64),
        x=coding.lower + coding.step * coding.twist,
        scores=np.full(4, np.inf),
        time=np.zeros(1, np.int64),
        random=random_state(rng),
        hold=hold,
        delta=delta,
        limit=limit,
    )
    if start is None:
        codes = rng.integers(2**bits)
    else:
        steps = (start - coding.lower) / np.where(coding.step > 0, coding.step, 1)
        nearest = np.where(coding.whole, np.ceil(steps), steps.round())
        codes = nearest.clip(0, 2**bits - 1).astype(np.int64) ^ coding.twist
    gray = codes ^ (codes >> 1)
    for unit, v in enumerate(coding.variable):
        if gray[v] >> (coding.first[v + 1] - 1 - unit) & 1:
            flip(machine, coding, unit)
    return machine
