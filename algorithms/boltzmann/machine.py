"""The Boltzmann machine's state, and its compiled steps.

A unit is a bit, and the units together code a point x. Each pair of units has a weight, and each
unit has a threshold. In a step, one unit is set at random, and is the more likely to be on the
higher its input is. If it changes, that is a flip. The machine then learns: it makes that flip
likelier in future if the cost fell, and less likely if it rose.

The items are those of the numbered procedure in section 4.1 of Oguma's paper, which search.py
cites. The cost is the objective, negated if it is to be maximised.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.core.problem import Vector
from algorithms.jit.decorators import inlined, kernel, uniform

Integers = NDArray[np.int64]
COST, VIOLATION, BEST_COST, BEST_VIOLATION = range(4)
"""The places in `Machine.scores`."""
NO_FLIP = -1


class Coding(NamedTuple):
    """How units stand for variables.

    A variable's units are the Gray code of a whole number k, its code, with the most significant
    bit first. So neighbouring codes differ in one unit. The variable's place on its grid of values
    is `k xor sign_bit`, and its value is `lower + spacing * place`.

    Attributes:
        first_unit: For each variable, its first unit; and at the end, the number of units.
        variable_of: For each unit, its variable.
        sign_bit: For each variable, the top bit of k if that is read as two's complement, or 0.
        lower: For each variable, its lower bound.
        spacing: For each variable, the distance between neighbouring values.
        is_integer: For each variable, whether its value is rounded down.
    """

    first_unit: Integers
    variable_of: Integers
    sign_bit: Integers
    lower: Vector
    spacing: Vector
    is_integer: NDArray[np.bool_]


class Machine(NamedTuple):
    """A machine's state and settings. The kernels change its arrays in place.

    Attributes:
        z: For each unit, 1 if it is on and 0 if it is off.
        weights: A symmetric matrix over the units, with zeros on its diagonal.
        theta: For each unit, its threshold.
        inputs: `weights @ z + theta`, kept up to date.
        codes: For each variable, the number k that its units stand for.
        x: The point that the units stand for.
        scores: The cost and violation of x, and those of the best point that the compiled loop met.
        steps: The number of steps so far, in an array of one.
        random: The state for `uniform`.
        hold: The number of steps before cooling begins.
        delta: By how much learning changes a weight or a threshold.
        limit: Weights and thresholds stay within this of 0.
    """

    z: Vector
    weights: Vector
    theta: Vector
    inputs: Vector
    codes: Integers
    x: Vector
    scores: Vector
    steps: Integers
    random: NDArray[np.uint64]
    hold: int
    delta: float
    limit: float


@inlined
def temperature(step: int, hold: int) -> float:
    """Return the temperature at a step (item 7). It stays at 1 / log 2 for the first `hold` steps."""
    return 1 / math.log(max(step - hold, 0) + 2)


@kernel
def next_flip(machine: Machine, coding: Coding, until: int) -> int:
    """Make steps until a unit flips, and return it. Return NO_FLIP once `until` steps are made."""
    z, inputs = machine.z, machine.inputs
    for step in range(machine.steps[0], until):
        unit = int(uniform(machine.random) * len(z))  # item 2
        # While the temperature holds, this saves a logarithm a step.
        one_over_t = math.log(2) if step <= machine.hold else 1 / temperature(step, machine.hold)
        one_over_probability = 1 + math.exp(-inputs[unit] * one_over_t)  # item 3, by eq. 3.2
        is_on = uniform(machine.random) * one_over_probability < 1  # item 4
        if is_on != (z[unit] > 0):
            machine.steps[0] = step + 1
            flip(machine, coding, unit)
            return unit
    machine.steps[0] = until
    return NO_FLIP


@inlined
def flip(machine: Machine, coding: Coding, unit: int) -> None:
    """Turn the unit on or off, and bring all inputs and the unit's variable up to date."""
    change = 1 - 2 * machine.z[unit]
    machine.z[unit] += change
    for other in range(len(machine.z)):
        machine.inputs[other] += change * machine.weights[unit, other]

    # A bit of a Gray code flips that bit of the number, and all the bits below it.
    v = coding.variable_of[unit]
    bits_flipped = coding.first_unit[v + 1] - unit
    machine.codes[v] ^= (1 << bits_flipped) - 1
    offset = coding.spacing[v] * (machine.codes[v] ^ coding.sign_bit[v])
    machine.x[v] = coding.lower[v] + (np.floor(offset) if coding.is_integer[v] else offset)


@kernel
def learn(machine: Machine, unit: int, cost: float, violation: float) -> None:
    """Adjust a unit that has just flipped, given the new point's cost and violation (items 5 and 6).

    By table 4.1, its threshold and all its weights move the same way. The flip is never undone.
    """
    z, weights, inputs, limit = machine.z, machine.weights, machine.inputs, machine.limit
    reward = _reward(machine.scores, cost, violation)
    machine.scores[COST] = cost
    machine.scores[VIOLATION] = violation
    direction = 2 * z[unit] - 1  # +1 if it turned on, -1 if it turned off
    change = machine.delta * reward * direction
    if change == 0:
        return
    machine.theta[unit] = _within(machine.theta[unit] + change, limit)
    own_input = machine.theta[unit]
    for other in range(len(z)):
        if other != unit:
            weight = _within(weights[unit, other] + change, limit)
            inputs[other] += (weight - weights[unit, other]) * z[unit]
            weights[unit, other] = weights[other, unit] = weight
            own_input += weight * z[other]
    inputs[unit] = own_input


@inlined
def _reward(scores: Vector, cost: float, violation: float) -> int:
    """Return 1 if the new point is better than the last, -1 if worse or infeasible, and else 0."""
    if violation > 0:
        return -1
    if scores[VIOLATION] > 0 or cost < scores[COST]:
        return 1
    if cost > scores[COST]:
        return -1
    return 0


@inlined
def _within(value: float, limit: float) -> float:
    return min(limit, max(-limit, value))
