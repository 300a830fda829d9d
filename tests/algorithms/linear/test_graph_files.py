"""DIMACS files and edge lists give the graph that they state, or an error that names the line."""

import pytest

from algorithms import InputError, load_solver
from algorithms.linear.graph_files.reader import read_graph

physarum = load_solver("physarum")
GRAPH = "c a comment\np sp 4 5\na 1 2 9\na 1 2 2\na 2 3 2\na 1 3 5\na 4 3 1\n"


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
