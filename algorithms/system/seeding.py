"""Seeds, saves and restores the global random generators, which users' code may draw from."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


def seed_globals(seed: int) -> None:
    """Seed the generators behind `random.random` and `np.random.random`."""
    random.seed(seed)
    np.random.seed(seed if seed < 2**32 else divmod(seed, 2**32))


def seed_numba(seed: int) -> None:
    """Seed the generators of compiled functions, which Python's `seed` does not reach.

    This does nothing if Numba has not been imported.
    """
    if helper := sys.modules.get("numba._helperlib"):
        for state in (helper.rnd_get_np_state_ptr(), helper.rnd_get_py_state_ptr()):
            helper.rnd_seed(state, hash(divmod(seed, 2**32)) % 2**32)


def global_state() -> tuple[Any, Any]:
    """Return the states of Python's and NumPy's global generators, in a form that `==` compares."""
    name, key, *rest = np.random.get_state()
    return random.getstate(), (name, np.asarray(key).tolist(), *rest)


def set_global_state(state: tuple[Any, Any]) -> None:
    """Put both generators into a state that `global_state` has returned."""
    random.setstate(state[0])
    np.random.set_state(state[1])


@contextmanager
def own_random_numbers(seed: int) -> Iterator[None]:
    """Seed the generators for a `with` block, and afterwards let them go on from where they were."""
    before = global_state()
    seed_globals(seed)
    try:
        yield
    finally:
        set_global_state(before)


def is_global_generator(value: object) -> bool:
    """Tell whether an object is one of those two generators."""
    return value is random._inst or value is np.random.mtrand._rand
