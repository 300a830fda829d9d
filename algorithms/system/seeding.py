"""The global random generators, which users' code may draw from."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


def seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed if seed < 2**32 else divmod(seed, 2**32))


def seed_numba(seed: int) -> None:
    """Compiled functions have generators of their own, which Python's `seed` does not reach."""
    if helper := sys.modules.get("numba._helperlib"):
        for state in (helper.rnd_get_np_state_ptr(), helper.rnd_get_py_state_ptr()):
            helper.rnd_seed(state, hash(divmod(seed, 2**32)) % 2**32)


def global_state() -> tuple[Any, Any]:
    name, key, *rest = np.random.get_state()
    return random.getstate(), (name, np.asarray(key).tolist(), *rest)


def set_global_state(state: tuple[Any, Any]) -> None:
    random.setstate(state[0])
    np.random.set_state(state[1])


@contextmanager
def own_random_numbers(seed: int) -> Iterator[None]:
    """Seed the generators, and afterwards let them go on from where they were."""
    before = global_state()
    seed_globals(seed)
    try:
        yield
    finally:
        set_global_state(before)


def is_global_generator(value: object) -> bool:
    return value is random._inst or value is np.random.mtrand._rand
