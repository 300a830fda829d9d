"""Shortest paths by the mould, against Dijkstra's method."""

import numpy as np
import pytest

import runner
from algorithms import InputError, ShortestPath, SlimeMould, load_problem, load_solver
from algorithms.linear.graph_files import read_graph
from tests.support.sweeps import DATA, needs_data

physarum, dijkstra = load_solver("physarum"), load_solver("dijkstra")
GRAPH = "c a comment\np sp 4 5\na 1 2 9\na 1 2 2\na 2 3 2\na 1 3 5\na 4 3 1\n"


def outcome(run, problem):
    return run.stop_reason, run.best and pytest.approx(problem.objective(run.best.solution))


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


@pytest.mark.parametrize(
    ("text", "path"),
    [
        (GRAPH, [1, 2, 3]),
        (GRAPH.upper().replace(" ", "\t").replace("\n", "\r\n"), [1, 2, 3]),
        ("1,2,2\n2,3,2\n1,3,5\n", [1, 2, 3]),
        ("Length;From;To\n1,5;Köln;B\n2,5;B;Ulm\n4,5;Köln;Ulm\n", ["Köln", "B", "Ulm"]),
    ],
)
def test_graph_files(text, path):
    problem = read_graph(text.encode(), source=path[0], target=path[-1])
    assert physarum.solve(problem).best[:2] == (path, 4)
    assert problem.view(path).route.shape == (3, 2)
    ends = {"source": path[-1], "target": path[0]}
    assert physarum.solve(read_graph(text.encode(), **ends)).stop_reason == "unreachable"
    assert physarum.solve(read_graph(text.encode(), directed=False, **ends)).best.objective == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPH[:-8], "line 6: .*truncated"),
        (GRAPH.replace("a 2 3 2", "a 2 3"), "line 5: expected 'a FROM TO LENGTH'"),
        (GRAPH.replace("a 2 3 2", "a 2 7 2"), "line 5: nodes run from 1 to 4"),
        ("from,to,length\n1,3,-2", "line 2: .*at least 0"),
        ("from,to,length\n1,2,2", "no node '3'"),
    ],
)
def test_a_damaged_graph_names_the_line(text, message):
    with pytest.raises(InputError, match=message):
        read_graph(text.encode(), source=1, target=3)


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
