"""The compiled addition heuristic agrees with section 4.1 written out plainly."""

import numpy as np
import pytest

from algorithms import TSP
from algorithms.tsp.heuristics import geometry
from algorithms.tsp.heuristics.addition import AdditionHeuristic
from algorithms.tsp.heuristics.bucket_sort import decreasing_order
from algorithms.tsp.metrics import METRICS


def plain_addition(problem, order):
    everyone = np.arange(problem.cities)
    d = problem.distance(everyone[:, None], everyone)
    tour = [order[0]]
    for city in order[1:]:
        radius = 2 * d[city, tour].min()
        edges = zip(tour, tour[1:] + tour[:1], strict=True)
        near = [(a, b) for a, b in edges if min(d[city, a], d[city, b]) <= radius]
        _, tail = min((d[city, a] + d[city, b] - d[a, b], a) for a, b in near)
        tour.insert(tour.index(tail) + 1, city)
    return tour[tour.index(0) :] + tour[: tour.index(0)]


def compiled_addition(problem, x):
    heuristic = AdditionHeuristic(problem)
    length = heuristic.build(x)
    return heuristic.last_tour().tolist(), length


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("cities", "small"), [(3, 2000), (40, 2000), (400, 100)])
def test_the_kernel_builds_the_same_tour(metric, cities, small, monkeypatch):
    # With 100, it takes the path of large instances.
    monkeypatch.setattr(geometry, "_MAX_CITIES_FOR_ALL_PAIRS", small)
    rng = np.random.default_rng(cities)
    points = rng.random((cities, METRICS[metric].axes)) * 60
    points[: cities * 3 // 4] /= 10  # a cluster larger than a neighbour row
    problem = TSP(points, metric)
    for x in rng.normal(size=(2, cities)):
        tour, length = compiled_addition(problem, x)
        assert tour == plain_addition(problem, np.argsort(-x).tolist())
        assert length == pytest.approx(problem.score(tour).objective, rel=1e-12)


@pytest.mark.parametrize("edges", [1, 2, 25, 29, 30])
def test_fixed_edges_are_kept(edges):
    rng = np.random.default_rng(edges)
    ring = rng.permutation(30)
    fixed = [(int(ring[i - 1]), int(ring[i])) for i in rng.permutation(30)[:edges]]
    problem = TSP(rng.random((30, 2)), fixed_edges=fixed)
    for x in rng.normal(size=(20, 30)):
        tour, length = compiled_addition(problem, x)
        assert problem.score(tour) == (pytest.approx(length), 0)


@pytest.mark.parametrize("fixed", [[], [(2, 3)]])
def test_a_city_that_is_infinitely_far_from_the_subtour_is_still_added(fixed):
    matrix = 1 - np.eye(6)
    matrix[0, 1:4] = matrix[1:4, 0] = np.inf
    problem = TSP(matrix=matrix, fixed_edges=fixed)
    tour, length = compiled_addition(problem, np.zeros(6))
    assert problem.score(tour) == (length, 0)


def test_the_sort_is_numpys_stable_one():
    rng = np.random.default_rng(0)
    outlier = np.append(rng.random(500), 1e12)
    for x in (
        np.zeros(200),
        np.zeros(5),
        rng.normal(size=999),
        rng.integers(50, size=300),
        outlier,
    ):
        x = x.astype(float)
        assert (decreasing_order(x) == np.argsort(-x, kind="stable")).all()
