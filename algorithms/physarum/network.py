"""The mould on a graph (section 2): one unit flows from the source to the target.

The constraint matrix is the graph's incidence matrix, so A W A.T is its weighted Laplacian.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.linear.paths import ShortestPath
from algorithms.physarum.dynamics import Iterate, exponential_euler
from algorithms.physarum.growth import Settings
from algorithms.physarum.repriced import Repriced
from algorithms.physarum.standard import Standard


class Network:
    def __init__(self, problem: ShortestPath, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self.tubes = np.zeros(len(problem.lengths))
        self._iterates: Iterable[Iterate] | None = None
        # Only arcs on some way from the source to the target can carry anything.
        n, tails, heads = len(problem.nodes), problem.tails, problem.heads
        graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (n, n))
        reached, leads_there = np.zeros((2, n), bool)
        reached[breadth_first_order(graph, problem.source, return_predecessors=False)] = True
        leads_there[breadth_first_order(graph.T, problem.target, return_predecessors=False)] = True
        self.arcs = np.flatnonzero(reached[tails] & leads_there[heads] & (tails != heads))
        self._tails, self._heads, m = tails[self.arcs], heads[self.arcs], len(self.arcs)
        self._first = np.searchsorted(np.sort(self._tails), np.arange(n + 1)).tolist()
        # The source has no row: its pressure is 0.
        rows = np.flatnonzero(reached & leads_there & (np.arange(n) != problem.source))
        entries = (
            np.repeat([1.0, -1.0], m),
            (np.append(self._heads, self._tails), np.tile(np.arange(m), 2)),
        )
        incidence = sparse.csr_array(entries, (n, m))[rows].tocsc()
        b = (rows == problem.target).astype(float)
        self.form = Standard(
            incidence, b, problem.lengths[self.arcs], np.full(m, np.inf), np.zeros(m, bool)
        )

    def change_lengths(self, problem: ShortestPath) -> None:
        self._problem, self.form = problem, replace(self.form, c=problem.lengths[self.arcs])
        if isinstance(self._iterates, Repriced):
            self._iterates.change_costs(self.form.c)

    def find_path(self, run: Run) -> str:
        """Follows the thickest tubes until the pressures prove that path shortest."""
        problem, form, settings = self._problem, self.form, self._settings
        if problem.source == problem.target:
            run.report(problem.nodes[[problem.source]], 0.0)
            return "optimal"
        if not len(self.arcs):
            return "unreachable"
        self._iterates = self._iterates or settings.iterates(form)
        whole, shortest = (form.c % 1 == 0).all(), np.inf
        with np.errstate(all="ignore"):
            for iterate in islice(self._iterates, settings.iterations):
                if iterate.error == np.inf:
                    return "stalled"
                self.tubes[self.arcs] = iterate.x
                path = problem.nodes[self._thickest_path(iterate.x)]
                length = problem.objective(path)
                shortest = min(shortest, length)
                # A path uses an arc at most once, so it gains no more than these excesses.
                bound = (form.b * iterate.y).sum() - np.maximum(
                    form.A.T @ iterate.y - form.c, 0
                ).sum()
                run.log(
                    objective=iterate.cost,
                    residual=iterate.residual,
                    gap=iterate.gap,
                    lower_bound=bound,
                )
                run.report(path, length)
                if (
                    shortest - bound <= (0.5 if whole else settings.tolerance * shortest)
                    or not shortest
                ):
                    return "optimal"
        return "iterations"

    def _thickest_path(self, tubes: Vector) -> list[int]:
        """Depth first, so that a dead end costs only a step back."""
        heads = self._heads[np.lexsort((-tubes, self._tails))]
        path, tried = [self._problem.source], {self._problem.source: 0}
        while (node := path[-1]) != self._problem.target:
            arc = self._first[node] + tried[node]
            tried[node] += 1
            if arc == self._first[node + 1]:
                path.pop()
            elif (head := int(heads[arc])) not in tried:
                tried[head] = 0
                path.append(head)
        return path


def tubes_after(problem: ShortestPath, steps: int) -> Vector:
    """Part-way through the paper's own dynamics, when rival routes still show."""
    network = Network(problem, Settings())
    if len(network.arcs) and problem.source != problem.target:
        start = np.full(len(network.arcs), 0.1)
        *_, last = islice(exponential_euler(network.form, start, 0.7, keep_positive=True), steps)
        network.tubes[network.arcs] = last.x
    return network.tubes
