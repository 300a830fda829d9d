"""The solver `dijkstra`, the baseline for shortest paths."""

import numpy as np

from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.linear.paths import ShortestPath


@solver(version=1)
def dijkstra(problem: ShortestPath, run: Run) -> None:
    """Dijkstra's method, from SciPy.

    It reports one path and stops as "optimal", or reports none and stops as "unreachable".
    """
    with run.untimed():
        from scipy.sparse import csgraph

        graph = problem.cached("shortest arcs", problem.shortest_arcs)
    distances, predecessors = csgraph.dijkstra(
        graph, indices=problem.source, return_predecessors=True
    )
    length = distances[problem.target]
    if np.isinf(length):
        run.stop("unreachable")
    path = [problem.target]
    while path[-1] != problem.source:
        path.append(predecessors[path[-1]])
    path.reverse()
    run.report(problem.nodes[path], length)
    run.stop("optimal")
