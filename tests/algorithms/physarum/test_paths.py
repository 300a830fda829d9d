"""Shortest paths by the mould, against Dijkstra's method."""

import numpy as np
import pytest

import runner
from algorithms import ShortestPath, SlimeMould, load_problem, load_solver
from tests.support.sweeps import DATA, needs_data

physarum, dijkstra = load_solver("physarum"), load_solver("dijkstra")


def outcome(run, problem):
    return run.stop_reason, run.best and pytest.approx(problem.objective(run.best.solution))


@pytest.mark.slow
def test_random_directed_graphs_with_parallel_arcs_loops_and_zero_lengths():
    reasons = set()
    for seed in range(200):
        rng = np.random.default_rng(seed)
        arcs = rng.integers(1, 40)
        lengths = rng.integers(4, size=arcs) if seed % 2 else rng.random(arcs)
        problem = ShortestPath(
            *rng.integers(10, size=(2, arcs)), lengths, *rng.integers(10, size=2)
        )
        expected = dijkstra.solve(problem)
        assert (expected.stop_reason, expected.best and expected.best.objective) == outcome(
            physarum.solve(problem), problem
        )
        reasons.add(expected.stop_reason)
    assert reasons == {"optimal", "unreachable"}


def test_it_adapts_from_its_old_tubes_in_fewer_steps():
    mould, warm, cold = SlimeMould(load_problem("maze", size=30, loops=0.3)), 0, 0
    mould.solve()
    for seed in range(5):
        lengths = mould.problem.lengths.copy()
        lengths[np.random.default_rng(seed).choice(np.flatnonzero(mould.tubes > 0.2), 3)] += 5
        run = mould.solve(lengths)
        assert ("optimal", dijkstra.solve(mould.problem).best.objective) == outcome(
            run, mould.problem
        )
        warm, cold = warm + run.evaluations, cold + SlimeMould(mould.problem).solve().evaluations
    assert warm < cold


def test_a_picture_draws_the_shortest_paths_arcs_thickest():
    roads = ShortestPath(["A", "B", "A", "D"], ["B", "C", "C", "A"], [2, 3, 9, 1], "A", "C")
    widths, meaning = roads.arc_widths()
    assert widths == pytest.approx([1, 1, 0, 0], abs=0.1)
    assert meaning == "tubes after 30 steps of the mould"


@needs_data
@pytest.mark.parametrize(
    "ends", [(1, 3353), (3353, 1), (1, 1000), (500, 2500), (1234, 3000), (2958, 360)]
)
def test_the_roads_of_rome(ends):
    graph, known = DATA / "graphs/rome99.gr", str(DATA / "graphs/best_known.csv")
    row = runner.solve(graph, "physarum", {"source": ends[0], "target": ends[1]}, best_known=known)
    assert (row["problem"], row["stop_reason"], row["gap"]) == (
        "rome99:{}-{}".format(*ends),
        "optimal",
        0,
    )
