"""Numba decorators for our kernels, and a source of random numbers for them.

A kernel is an inner loop that Numba compiles. Always use one of these decorators, never
`njit(cache=True)`, which goes on running old code after an edit to a callee in another file.

- `jit()` is for a function that allocates arrays.
- `kernel` is for one that does not. It counts no references, so passing arrays to it is free.
- `inlined` is a `kernel` whose body is copied into its callers.
- `inner` is a `kernel` that compiles faster, but must never be called from Python.

In the last three, division by zero gives infinity or NaN, as in NumPy, and does not raise.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numba.extending import is_jitted
from numpy.typing import NDArray

from algorithms.jit.cache import keep_on_disk


def jit(signature: Any = None, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator like `numba.njit(**options)` that keeps the machine code on disk.

    Given a `signature`, the function is compiled at once, and for those types only.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = njit(**options)(function)
        if is_jitted(dispatcher):  # NUMBA_DISABLE_JIT leaves the function as it is
            keep_on_disk(dispatcher)
            if signature is not None:
                dispatcher.compile(signature)
                dispatcher.disable_compile()
        return dispatcher

    return decorate


kernel = jit(nogil=True, _nrt=False, error_model="numpy")
inlined = jit(_nrt=False, error_model="numpy", forceinline=True)
inner = jit(_nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


def random_state(rng: np.random.Generator) -> NDArray[np.uint64]:
    """Draw from `rng` a state for `uniform`. Unlike a Generator, it is free to pass to a kernel."""
    return rng.integers(2**64, size=1, dtype=np.uint64)


@inlined
def uniform(state: NDArray[np.uint64]) -> float:
    """Advance `state` and return a random number in [0, 1), by Steele, Lea and Flood's SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z = z ^ (z >> np.uint64(31))
    return np.int64(z >> np.uint64(11)) * 2.0**-53  # the top 53 bits fill a float's mantissa
