"""Numba decorators for our kernels. Use these, never `njit(cache=True)`: see cache.py."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numba.extending import is_jitted
from numpy.typing import NDArray

from algorithms.jit.cache import keep_on_disk


def jit(signature: Any = None, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`njit`, with the result kept on disk. With a signature it is compiled at once."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = njit(**options)(function)
        if is_jitted(dispatcher):  # NUMBA_DISABLE_JIT leaves the function as it is
            keep_on_disk(dispatcher)
            if signature is not None:
                dispatcher.compile(signature)
                dispatcher.disable_compile()
        return dispatcher

    return decorate


# For inner loops that allocate nothing. Without reference counting, passing arrays is free.
kernel = jit(nogil=True, _nrt=False, error_model="numpy")
inlined = jit(_nrt=False, error_model="numpy", forceinline=True)
# For a kernel that only kernels call. It is spared compiling an entry from Python.
inner = jit(_nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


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
