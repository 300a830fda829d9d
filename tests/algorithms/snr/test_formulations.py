"""The Hopfield-Tank and Held-Karp formulations, against their equations."""

from itertools import permutations, product

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.sparse.csgraph import minimum_spanning_tree

from algorithms import TSP, Budget, InputError, Run, load_problem, load_solver
from algorithms.snr.held_karp import HeldKarp
from algorithms.snr.hopfield_tank import HopfieldTank
from algorithms.tsp.heuristics.christofides import minimum_matching
from algorithms.tsp.heuristics.one_tree import one_tree

rng = np.random.default_rng(0)
snr, descent = load_solver("snr"), load_solver("descent")


def cities(n, instance=0):
    return load_problem("random-tsp", cities=n, instance=instance)


def test_the_hopfield_tank_energy_is_equation_5():
    landscape, x = HopfieldTank(cities(5), Run(cities(5))), rng.normal(size=25)
    g, d = (1 + np.tanh(x.reshape(5, 5))) / 2, landscape.distances
    energy = 2.5 * sum((g[a].sum() - 1) ** 2 + (g[:, a].sum() - 1) ** 2 for a in range(5))
    energy += (2 * g * (1 - g)).sum()
    for i, a, b in product(range(5), repeat=3):
        energy += 2 * d[a, b] * g[a, i] * (g[b, i - 1] + g[b, (i + 1) % 5])
    assert landscape.values(x[None])[0] == pytest.approx(energy)


@pytest.mark.slow
@pytest.mark.parametrize("formulation", [HopfieldTank, HeldKarp])
def test_the_exact_gradient_points_the_way_finite_differences_do(formulation):
    landscape = formulation(cities(9), Run(cities(9)))
    x = rng.normal(size=landscape.dimension)
    exact, numeric = (
        landscape.gradient(x, 0),
        approx_fprime(x, lambda y: landscape.values(y[None])[0], 1e-6),
    )
    assert exact / np.linalg.norm(exact) == pytest.approx(
        numeric / np.linalg.norm(numeric), abs=1e-4
    )


def test_the_one_tree_is_scipys_spanning_tree_and_two_edges():
    d, x = cities(40).all_distances(), rng.normal(size=40) / 20
    changed = d + x + x[:, None] + 10  # SciPy takes 0 for no edge
    cost = minimum_spanning_tree(changed[1:, 1:]).sum() + np.sort(changed[0, 1:])[:2].sum()
    bound, edges = one_tree(d, x)
    assert bound == pytest.approx(cost - 400 - 2 * x.sum())
    assert changed[edges[:, 0], edges[:, 1]].sum() == pytest.approx(cost)


def test_the_matching_is_exact():
    d = cities(8).all_distances()
    cheapest = min(d[order[::2], order[1::2]].sum() for order in permutations(range(8)))
    assert sum(d[pair] for pair in minimum_matching(d, np.arange(8))) == pytest.approx(cheapest)


@pytest.mark.parametrize("solver", [snr, descent], ids=["snr", "descent"])
@pytest.mark.parametrize("scale", [1, 1e6])
def test_held_karp_brackets_the_optimum_at_any_scale(solver, scale):
    problem = TSP(cities(60).coordinates * scale)
    optimum = load_solver("lin-kernighan").solve(problem).best.objective
    run = solver.solve(problem, formulation="held-karp", mu_max=56, iterations=60)
    assert 0.97 * optimum < max(bound for _, bound in run.metrics["lower_bound"]) <= optimum
    assert optimum * (1 - 1e-12) <= problem.objective(run.best.solution) < 1.04 * optimum


def test_hopfield_tank_gives_a_tour_only_once_it_converges():
    problem, options = cities(10), {"formulation": "hopfield-tank", "mu_max": 3.2}
    runs = [descent.solve(problem, None, seed, iterations=100, **options) for seed in range(20)]
    assert sum(run.stop_reason == "converged" and bool(run.best) for run in runs) >= 15
    assert snr.solve(problem, Budget(evaluations=50), **options).best is None


@pytest.mark.slow
def test_polishing_shortens_the_tour_and_leaves_the_path_alone():
    plain, polished = (
        snr.solve(cities(200), iterations=5, polish=polish) for polish in (False, True)
    )
    assert [v for _, v in plain.metrics["current"]] == [v for _, v in polished.metrics["current"]]
    assert cities(200).objective(polished.best.solution) < 0.98 * plain.best.objective


def test_what_a_formulation_cannot_do_is_refused():
    with pytest.raises(InputError, match="FIXED_EDGES_SECTION"):
        descent.solve(TSP(rng.random((9, 2)), fixed_edges=[(0, 1)]))
    with pytest.raises(InputError, match="up to 300 cities"):
        snr.solve(cities(301), formulation="hopfield-tank")


def test_random_local_search_only_moves_downhill():
    run = load_solver("random-local-search").solve(
        load_problem("sphere"), Budget(evaluations=3000), noise=0.05
    )
    assert run.best.objective < 1e-3
