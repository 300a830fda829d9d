"""SNR follows figure 1 and section 4.3.1 of its paper."""

import numpy as np
import pytest

from algorithms import Budget, ContinuousProblem, load_problem, load_solver

snr, random_search = load_solver("snr"), load_solver("random-search")


def points_visited(function, box=1000, **parameters):
    seen = []
    problem = ContinuousProblem(lambda x: seen.append(x.copy()) or function(x), [[-box, box]] * 3)
    snr.solve(problem, None, 1, **parameters)
    return np.array(seen)


def test_steps_follow_the_schedule_along_the_centred_noise_gradient():
    seen = points_visited(np.sum, iterations=4, noise_samples=5, mu_max=10, noise=1)
    iterates = seen[::6]
    for k, mu in enumerate([10, 7, 4, 1]):
        samples = seen[6 * k + 1 : 6 * k + 6]
        xi = samples - iterates[k]
        assert xi.mean(axis=0) == pytest.approx(0, abs=1e-9)  # eq. 4
        direction = -samples.sum(axis=1) @ xi  # step 8
        step = mu * direction / np.linalg.norm(direction)
        assert iterates[k + 1] - iterates[k] == pytest.approx(step, abs=1e-6)


def test_the_line_search_tries_ten_steps_and_moves_to_the_best():
    seen = points_visited(np.sum, iterations=2, noise_samples=4, noise=1)
    lengths = np.linalg.norm(seen[5:15] - seen[0], axis=1)
    assert lengths == pytest.approx(0.01 * 3 * np.arange(1, 11))  # eq. 9
    assert seen[15:19].mean(axis=0) == pytest.approx(seen[14])


def test_it_gives_up_after_100_iterations_without_a_new_best():
    run = snr.solve(ContinuousProblem(lambda x: 1.0, [[0, 1]]))
    assert (run.stop_reason, run.evaluations) == ("stalled", 1 + 100 * 110)


def test_it_stays_in_the_box_even_where_the_objective_is_nan():
    seen = points_visited(lambda x: np.nan if x[0] > 0.5 else x.sum(), box=1, iterations=60)
    assert np.abs(seen).max() <= 1
    assert seen.sum(axis=1).min() == -3


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem", [("random-tsp", {"cities": 150}), ("sphere", {"dimension": 10})], ids=str
)
def test_it_beats_random_search_on_the_same_budget(problem):
    problem, budget = load_problem(problem[0], **problem[1]), Budget(evaluations=10_007)
    ours, control = snr.solve(problem, budget), random_search.solve(problem, budget)
    assert ours.evaluations == control.evaluations == 10_007
    assert ours.best.objective < control.best.objective
    assert problem.score(ours.best.solution).objective == pytest.approx(ours.best.objective)
