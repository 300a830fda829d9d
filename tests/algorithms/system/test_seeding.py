"""Saving and restoring the generators that a checkpoint holds."""

import random

import numba
import numpy as np
import pytest

from algorithms.system import seeding


@pytest.mark.slow
def test_compiled_functions_draw_the_same_numbers_again_from_a_saved_state():
    draw = numba.njit(lambda: (np.random.random(), random.random()))
    seeding.seed_numba(3)
    first = draw()
    saved = seeding.numba_state()
    second = draw()
    seeding.set_numba_state(saved)
    assert draw() == second != first
