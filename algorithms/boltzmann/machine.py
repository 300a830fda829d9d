"""The machine's units, weights and steps (section 4.1), compiled."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.jit.decorators import inlined, jit, kernel, uniform

Integers = NDArray[np.int64]
COST, VIOLATION, BEST_COST, BEST_VIOLATION = range(4)


class Coding(NamedTuple):
    """Variable v is a Gray code k in units first[v] to first[v + 1], most significant first.

    Its value is lower[v] + step[v] * (k xor twist[v]), rounded down if whole[v].
    """

    first: Integers
    variable: Integers
    twist: Integers
    lower: Vector
    step: Vector
    whole: NDArray[np.bool_]


class Machine(NamedTuple):
    z: Vector
    weights: Vector
    theta: Vector
    inputs: Vector
    """weights @ z + theta, kept up to date."""
    codes: Integers
    x: Vector
    scores: Vector
    """The state's cost and violation, and the best state's."""
    time: Integers
    random: NDArray[np.uint64]
    hold: int
    delta: float
    limit: float


@inlined
def temperature(step: int, hold: int) -> float:
    return 1 / math.log(max(step - hold, 0) + 2)


@kernel
def next_flip(machine: Machine, coding: Coding, until: int) -> int:
    """Steps 2 to 4: pick units until one changes, and return it; -1 on reaching step `until`."""
    z, inputs, units = machine.z, machine.inputs, len(machine.z)
    for step in range(machine.time[0], until):
        i = int(uniform(machine.random) * units)
        coldness = math.log(2) if step <= machine.hold else 1 / temperature(step, machine.hold)
        on = uniform(machine.random) * (1 + math.exp(-inputs[i] * coldness)) < 1  # eq. 3.2
        if on != (z[i] > 0):
            machine.time[0] = step + 1
            flip(machine, coding, i)
            return i
    machine.time[0] = until
    return -1


@inlined
def flip(machine: Machine, coding: Coding, i: int) -> None:
    change = 1 - 2 * machine.z[i]
    machine.z[i] += change
    for j in range(len(machine.z)):
        machine.inputs[j] += change * machine.weights[i, j]
    v = coding.variable[i]
    machine.codes[v] ^= (
        1 << (coding.first[v + 1] - i)
    ) - 1  # a Gray bit flips all binary ones below
    offset = coding.step[v] * (machine.codes[v] ^ coding.twist[v])
    machine.x[v] = coding.lower[v] + (np.floor(offset) if coding.whole[v] else offset)


@kernel
def learn(machine: Machine, i: int, cost: float, violation: float) -> None:
    """Steps 5 and 6, by table 4.1, after unit i has flipped. The flip is never undone."""
    scores, z, weights, inputs, limit = (
        machine.scores,
        machine.z,
        machine.weights,
        machine.inputs,
        machine.limit,
    )
    if violation > 0:
        reward = -1
    elif scores[VIOLATION] > 0:
        reward = 1
    else:
        reward = (cost < scores[COST]) - (cost > scores[COST])
    scores[COST], scores[VIOLATION] = cost, violation
    push = machine.delta * reward * (2 * z[i] - 1)
    if not push:
        return
    machine.theta[i] = total = min(limit, max(-limit, machine.theta[i] + push))
    for j in range(len(z)):
        if j != i:
            new = min(limit, max(-limit, weights[i, j] + push))
            inputs[j] += (new - weights[i, j]) * z[i]
            weights[i, j] = weights[j, i] = new
            total += new * z[j]
    inputs[i] = total


@jit(nogil=True)
def run_until_better(
    machine: Machine,
    coding: Coding,
    problem: Any,
    objective: Any,
    violation: Any,
    until: int,
    most: int,
) -> tuple[int, bool]:
    """The whole loop for a compiled problem. Returns the evaluations made, and if the last is best."""
    sign, shift, centre, rotation = problem
    x, scores, point = machine.x, machine.scores, np.empty(len(machine.x))
    for done in range(most):
        i = next_flip(machine, coding, until)
        if i < 0:
            return done, False
        for v in range(len(x)):
            if len(rotation):
                point[v] = centre[v]
                for w in range(len(x)):
                    point[v] += rotation[v, w] * (x[w] - shift[w] - centre[w])
            else:
                point[v] = x[v] - shift[v] if len(shift) else x[v]
        broken, cost = violation(x), sign * objective(point)
        learn(machine, i, np.inf if np.isnan(cost) else cost, broken)
        if not np.isnan(cost) and (broken, cost) < (scores[BEST_VIOLATION], scores[BEST_COST]):
            scores[BEST_COST], scores[BEST_VIOLATION] = cost, broken
            return done + 1, True
    return most, False
