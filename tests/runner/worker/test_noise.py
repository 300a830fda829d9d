"""A noisy problem's stored objective is a mean of fresh draws, never the luckiest."""

import random

import numpy as np
import pytest

import runner
from algorithms import ContinuousProblem
from tests.support.sweeps import rows, spec

BOX = {"bounds": [[-1, 1]], "noisy": 30}
OWN = np.random.default_rng(3)


def with_generator():
    own = random.Random(1)
    return ContinuousProblem(lambda x: own.gauss(0, 1), [[-1, 1]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "keys"),
    [
        (lambda x: np.random.normal(), BOX),
        (lambda x, *, rng: rng.normal(), BOX),
        (lambda x: OWN.normal(), BOX),
        (lambda x: np.random.default_rng().normal(), BOX),
        (with_generator, {"noisy": 30}),
    ],
    ids=["global", "parameter", "module", "fresh", "closure"],
)
def test_pure_noise_averages_to_zero_with_the_same_draws_for_every_solver(problem, keys):
    def result(solver, seed):
        row = runner.solve(problem, solver, keys, seed=seed, evaluations=300)
        return row["objective"], row["std_error"]

    found = [result("random-search", seed) for seed in range(4)]
    assert all(abs(mean) < 3 * error and 0.1 < error < 0.3 for mean, error in found)
    assert len(set(found)) == 4
    assert result("snr", 3) == found[3]


def test_the_recommended_point_is_the_result_and_a_lucky_draw_reaches_no_target(shared_ray):
    def steady(problem, run):
        try:
            while True:
                run.evaluate([1.0])
        finally:
            run.recommend([run.seed])

    noisy = {"kind": lambda x: x[0] + np.random.normal(), "best_known": 0} | BOX | {"noisy": 400}
    runner.sweep(
        spec(steady, seeds=2, problem=noisy, budget={"evaluations": 99, "target_error": 0.5})
    )
    found = rows(None, "SELECT * FROM results JOIN solutions USING (run_id) ORDER BY seed")
    assert [(r["solution"], r["evaluations"], r["solved"]) for r in found] == [
        ([0], 99, True),
        ([1], 99, False),
    ]
    assert [row["objective"] for row in found] == pytest.approx([0, 1], abs=0.15)
    traced = rows(None, "SELECT objective FROM traces ORDER BY objective")
    assert [row["objective"] for row in traced] == [row["objective"] for row in found]
    assert runner.rerun(found[0]["run_id"])["matches"]


def test_noise_that_is_not_declared_fails_with_the_key_to_add():
    row = runner.solve(lambda x: np.random.normal(), "snr", {"bounds": [[0, 1]]}, evaluations=9)
    assert "noisy = N" in row["error"]
