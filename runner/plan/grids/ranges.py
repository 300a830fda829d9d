"""The values of a parameter that is written as a range, such as `{ log = [1, 100] }`.

A position in a range is a number from 0, its low end, to 1, its high end. Values are part of runs'
ids, so they must come out the same on every machine and in every release.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.parameters.signature import Parameter
from runner.plan.sweep_file.spec import Range, Sampling

_JUST_UNDER_HALF = 0.4999
"""A range of whole numbers is widened by this at each end. A full half could round to outside
it."""
_ROUNDING_ERROR = 1e-13
"""A value on a linear scale that is smaller than this share of the range's width is 0."""


class ParameterRange(NamedTuple):
    """A parameter, and the range that an entry gives it as `table`."""

    parameter: Parameter
    table: Range

    def evenly_spaced(self, count: int) -> list[float]:
        """Return `count` values from one end to the other, which the parameter has not checked."""
        positions = np.linspace(0, 1, count).tolist()
        return [self._value_at(position, *self.table.ends) for position in positions]

    def check_ends(self) -> None:
        """Raise InputError unless the parameter takes both ends."""
        for end in self.evenly_spaced(2):
            self.parameter.check(end)

    def sample_at(self, position: float) -> Any:
        """Return the checked value at a position that was drawn at random."""
        low, high = self.table.ends
        if self.parameter.integral:  # or rounding would give the two ends half as often
            low = math.ceil(low) - _JUST_UNDER_HALF
            high = math.floor(high) + _JUST_UNDER_HALF
        return self.parameter.check(self._value_at(position, low, high))

    def _value_at(self, position: float, low: float, high: float) -> float:
        if position == 0:
            value = low
        elif position == 1:
            value = high
        elif self.table.log:
            value = to_12_digits(low * (high / low) ** position)
        else:
            value = low + (high - low) * position
            value = to_12_digits(value) if abs(value) > _ROUNDING_ERROR * (high - low) else 0.0
        return round(value) if self.parameter.integral else value


def to_12_digits(value: float) -> float:
    """Round off the last digits of a computed value, which differ between maths libraries."""
    return float(f"{value:.12g}")


def sample_positions(sampling: Sampling, ranges: int) -> np.ndarray:
    """Return a row for each sample, with a position in each of so many `ranges`."""
    rng = np.random.default_rng(sampling.seed)
    if sampling.method == "random":
        return rng.random((sampling.count, ranges))
    from scipy.stats import qmc  # slow to import

    # Sobol's points come in powers of two.
    exponent = (sampling.count - 1).bit_length()
    return qmc.Sobol(ranges, rng=rng).random_base2(exponent)[: sampling.count]
