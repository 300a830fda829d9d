"""By what fraction a candidate improves on the defaults, with a 95% interval.

A gain is the defaults' value minus the candidate's, where lower values are better. Dividing it by the
defaults' value would treat the two unequally and has no bound. So each gain is first taken as a share
of the two values' sum. The mean of those shares, and the ends of its interval, are then converted
into fractions of the defaults' value.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from runner.analysis.stats.ranks import mean_interval

_ENOUGH_PROBLEMS = 5


class Improvement(NamedTuple):
    """A `mean` and its interval from `low` to `high`; each is None if there is too little to go on.

    The interval is `over` "problems" if there are enough of those, and otherwise over "runs".
    """

    mean: float | None
    low: float | None
    high: float | None
    over: str


def improvement(problems: Sequence[Vector]) -> Improvement:
    """Return the improvement on these problems.

    Each is an array of two rows, with the candidate's values above those of the defaults.
    """
    shares = [_gains_as_shares(candidate, defaults) for candidate, defaults in problems]
    if len(problems) >= _ENOUGH_PROBLEMS:
        over = "problems"
        sample = np.array([on_problem.mean() for on_problem in shares])
    else:
        over = "runs"
        sample = np.concatenate(shares) if shares else np.empty(0)
    mean = sample.mean() if len(sample) else np.nan
    low, high = mean_interval(sample)
    sign = _common_sign(problems)
    return Improvement(
        _as_fraction(mean, sign), _as_fraction(low, sign), _as_fraction(high, sign), over
    )


def _gains_as_shares(candidate: Vector, defaults: Vector) -> Vector:
    size = np.abs(candidate).mean() + np.abs(defaults).mean()
    return (defaults - candidate) / (size or 1)


def _common_sign(problems: Sequence[Vector]) -> int:
    """Return 1 if no value is negative, -1 if none is positive, and 0 if there are both."""
    if all((values >= 0).all() for values in problems):
        return 1
    if all((values <= 0).all() for values in problems):
        return -1
    return 0


def _as_fraction(share: float, sign: int) -> float | None:
    """Convert s = (d - c) / (|c| + |d|) into (d - c) / |d|, which is 2s / (1 + sign * s).

    With values of both signs, the result is a fraction of the two values' mean size.
    """
    if np.isnan(share):
        return None
    bounded = np.clip(share, -1, 1)
    with np.errstate(divide="ignore"):  # if the defaults' value is 0, any change is infinite
        return float(2 * bounded / (1 + sign * bounded))
