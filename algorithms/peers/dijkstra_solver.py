"""Dijkstra's method from SciPy."""

import numpy as np

from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.linear.paths import ShortestPath


@solver(version=1)
def dijkstra(problem: ShortestPath, run: Run) -> None:
    """Dijkstra's method, from SciPy."""
    with run.untimed():
        from scipy.sparse import csgraph

        graph = problem.cached("shortest arcs", problem.shortest_arcs)
    distances, before = csgraph.dijkstra(graph, indices=problem.source, return_predecessors=True)
    if np.isinf(distances[problem.target]):
        run.stop("unreachable")
    path = [problem.target]
    while path[-1] != problem.source:
        path.append(before[path[-1]])
    run.report(problem.nodes[path[::-1]], distances[problem.target])
    run.stop("optimal")
