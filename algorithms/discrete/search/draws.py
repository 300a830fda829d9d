"""Random draws that the search kernels share."""

import numpy as np
from numpy.typing import NDArray

from algorithms.jit.decorators import inlined, uniform

RandomState = NDArray[np.uint64]
"""The state of a kernel's generator, from `random_state`."""


@inlined
def random_below(random: RandomState, count: int) -> int:
    """Return a whole number from 0 to `count - 1`, each as likely as the others."""
    return int(uniform(random) * count)


@inlined
def random_exponential(random: RandomState, mean: float) -> float:
    """Return a draw from the exponential distribution with this mean."""
    return -mean * np.log(1 - uniform(random))
