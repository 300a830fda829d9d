"""Lin-Kernighan against plain searches."""

from itertools import permutations

import numpy as np
import pytest

from algorithms import TSP, Budget, load_problem, load_solver

lin_kernighan = load_solver("lin-kernighan")


def checked(problem, *arguments, **parameters):
    run = lin_kernighan.solve(problem, *arguments, **parameters)
    assert problem.score(run.best.solution) == (pytest.approx(run.best.objective, rel=1e-11), 0)
    return run


@pytest.mark.parametrize("cities", range(3, 9))
def test_small_instances_match_brute_force(cities):
    rng = np.random.default_rng(cities)
    weights = rng.integers(20, size=(cities, cities))
    for problem in (TSP(rng.random((cities, 2))), TSP(matrix=weights + weights.T)):
        shortest = min(problem.objective([0, *rest]) for rest in permutations(range(1, cities)))
        assert checked(problem).best.objective == pytest.approx(shortest)


@pytest.mark.parametrize("seed", range(10))
def test_a_descent_leaves_no_2_opt_move_and_no_or_move(seed):
    problem = load_problem("random-tsp", cities=13, instance=seed)
    tour = checked(problem, None, seed, kicks=0).best.solution
    others = [tour[:i] + tour[i:j][::-1] + tour[j:] for j in range(14) for i in range(j)]
    for size in (1, 2, 3):
        for i in range(13 - size):
            piece, rest = tour[i : i + size], tour[:i] + tour[i + size :]
            others += [
                rest[:k] + piece[::way] + rest[k:] for k in range(len(rest)) for way in (1, -1)
            ]
    assert min(map(problem.objective, others)) == pytest.approx(problem.objective(tour))


def test_awkward_layouts_and_fixed_edges():
    rng = np.random.default_rng(0)
    assert checked(TSP([[x, 0] for x in rng.permutation(30)], "EUC_2D")).best.objective == 58
    assert checked(TSP(np.zeros((20, 2)), "EUC_2D")).best.objective == 0
    ring = rng.permutation(60).tolist()
    for edges in (1, 30, 60):
        fixed = [(ring[i - 1], ring[i]) for i in rng.permutation(60)[:edges]]
        assert checked(TSP(rng.random((60, 2)), fixed_edges=fixed)).best.violation == 0


def test_kicks_improve_on_a_descent_and_a_seed_decides_them():
    problem, budget = load_problem("random-tsp", cities=400), Budget(evaluations=3000)
    first, second = checked(problem, budget, 5), checked(problem, budget, 5)
    assert [point[::2] for point in first.trace] == [point[::2] for point in second.trace]
    assert (first.evaluations, first.stop_reason) == (3000, "evaluations")
    assert first.best.objective < checked(problem, None, 5, kicks=0).best.objective
