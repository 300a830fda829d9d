"""Seeds, saves and restores the global random generators, which users' code may draw from."""

import importlib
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
        for generator in _numba_generators(helper):
            helper.rnd_seed(generator, hash(divmod(seed, 2**32)) % 2**32)


def numba_state() -> list[Any]:
    """Return the states of compiled functions' generators; none if Numba has not been imported."""
    helper = sys.modules.get("numba._helperlib")
    if not helper:
        return []
    return [helper.rnd_get_state(generator) for generator in _numba_generators(helper)]


def set_numba_state(states: list[Any]) -> None:
    """Put compiled functions' generators into the states that `numba_state` has returned."""
    if states:
        helper = importlib.import_module("numba._helperlib")
        for generator, state in zip(_numba_generators(helper), states, strict=True):
            helper.rnd_set_state(generator, state)


def _numba_generators(helper: Any) -> tuple[int, int]:
    """Return the addresses of the generators behind compiled calls of `np.random` and `random`."""
    return helper.rnd_get_np_state_ptr(), helper.rnd_get_py_state_ptr()


def state_of(generator: Any) -> Any:
    """Return the state of a `random.Random`, or of NumPy's `RandomState` or `BitGenerator`."""
    if isinstance(generator, random.Random):
        return generator.getstate()
    return (
        generator.get_state() if isinstance(generator, np.random.RandomState) else generator.state
    )


def set_state_of(generator: Any, state: Any) -> None:
    """Put such a generator into a state that `state_of` has returned."""
    if isinstance(generator, random.Random):
        generator.setstate(state)
    elif isinstance(generator, np.random.RandomState):
        generator.set_state(state)
    else:
        generator.state = state


def global_generators() -> dict[str, Any]:
    """Return Python's and NumPy's global generators, each under a name."""
    return {"random": random._inst, "numpy.random": np.random.mtrand._rand}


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
