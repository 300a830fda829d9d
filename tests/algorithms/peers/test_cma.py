"""Our restarts, which can be saved, against pycma's own, which cannot."""

import contextlib
import warnings

import cma
import numpy as np
import pytest

from algorithms.peers.cma_restarts import Restarts

QUIET = {"verbose": -9, "verb_log": 0, "signals_filename": ""}
# Loose tolerances end each search soon, so that there are many restarts.
OPTIONS = {"bounds": [0, 1], "seed": 5, "tolfun": 0.1, "tolx": 0.02, **QUIET}


class Enough(Exception):
    pass


def points_evaluated(search):
    points, rng = [], np.random.default_rng(0)

    def cost(x):
        points.append(list(x))
        if len(points) == 2500:
            raise Enough
        return float((x**2 - np.cos(20 * x)).sum())

    with contextlib.suppress(Enough), warnings.catch_warnings(action="ignore"):
        search(cost, lambda: rng.uniform(0.1, 0.9, 2))
    return points


@pytest.mark.slow
@pytest.mark.parametrize(
    ("doublings", "bipop", "more"),
    [
        (9, True, {}),
        (2, True, {"CMA_elitist": "initial"}),
        (3, False, {"eval_final_mean": False}),
        (9, False, {"maxfevals": 400, "popsize": 5}),
        (0, True, {}),
    ],
)
def test_the_restarts_evaluate_the_points_that_fmin2_does(doublings, bipop, more):
    def theirs(cost, first_mean):
        cma.fmin2(cost, first_mean, 0.2, OPTIONS | more, restarts=doublings, bipop=bipop)

    def ours(cost, first_mean):
        series = Restarts(0.2, OPTIONS | more, doublings, bipop)
        while not series.is_over:
            series.step(cost, first_mean)

    assert points_evaluated(ours) == points_evaluated(theirs)
