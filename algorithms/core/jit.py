"""Numba decorators for inner loops that allocate nothing.

Without reference counting, passing arrays between such functions costs nothing.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

kernel = njit(cache=True, nogil=True, _nrt=False, error_model="numpy")
inlined = njit(cache=True, _nrt=False, error_model="numpy", forceinline=True)


def random_state(rng: np.random.Generator) -> NDArray[np.uint64]:
    """For `uniform`, which unlike a Generator costs nothing to pass into a kernel."""
    return rng.integers(2**64, size=1, dtype=np.uint64)


@inlined
def uniform(state: NDArray[np.uint64]) -> float:
    """In [0, 1), by Steele, Lea and Flood's SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
