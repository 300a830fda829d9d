"""The mould on a graph (the paper's section 2), where it finds a shortest path.

Each arc is a tube, and one unit flows from the source to the target. As a linear program, that has
a variable for each arc, with its length as the cost, and a row for each node: what flows in must
flow out. The tubes on a shortest path tend to a thickness of 1, and the others to 0.

The path can be read off long before then. The nodes' pressures give a lower bound on the length of
any path, and the search stops when the path along the thickest tubes meets that bound.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.linear.paths import ShortestPath
from algorithms.physarum.dynamics import exponential_euler
from algorithms.physarum.repriced import Repriced
from algorithms.physarum.standard import Iterate, StandardForm
from algorithms.physarum.variants import Settings

_PICTURE_FIRST_THICKNESS = 0.1
_PICTURE_TIME_STEP = 0.7


class Network:
    """The mould on the graph of `problem`. It keeps its tubes from one search to the next.

    Attributes:
        tubes: The present thickness of each of the problem's arcs.
    """

    def __init__(self, problem: ShortestPath, settings: Settings) -> None:
        self.tubes = np.zeros(len(problem.lengths))
        self._problem = problem
        self._settings = settings
        self._iterates: Iterable[Iterate] | None = None
        self._arcs, self._form = _flow_program(problem)
        self._tails = problem.tails[self._arcs]
        self._heads = problem.heads[self._arcs]
        # With the arcs sorted by tail, those of node v are from _first_arc[v] to _first_arc[v + 1].
        nodes_and_end = np.arange(len(problem.nodes) + 1)
        self._first_arc = np.searchsorted(np.sort(self._tails), nodes_and_end).tolist()

    def change_lengths(self, problem: ShortestPath) -> None:
        """Go on with `problem`, which has the same arcs and ends as before but other lengths."""
        self._problem = problem
        self._form = replace(self._form, c=problem.lengths[self._arcs])
        if isinstance(self._iterates, Repriced):
            self._iterates.change_costs(self._form.c)

    def find_path(self, run: Run) -> str:
        """Report a path to `run` at each step until one is proved shortest. Return the stop reason."""
        problem = self._problem
        if problem.source == problem.target:
            run.report(problem.nodes[[problem.source]], 0.0)
            return "optimal"
        if not len(self._arcs):
            return "unreachable"
        if self._iterates is None:
            self._iterates = self._settings.iterates(self._form)

        lengths_are_whole = (self._form.c % 1 == 0).all()
        shortest = np.inf
        with np.errstate(all="ignore"):
            for iterate in islice(self._iterates, self._settings.iterations):
                if iterate.error == np.inf:
                    return "stalled"
                self.tubes[self._arcs] = iterate.x
                path = problem.nodes[self._thickest_path(iterate.x)]
                length = problem.objective(path)
                shortest = min(shortest, length)
                bound = self._lower_bound(iterate.y)
                run.log(
                    objective=iterate.cost,
                    residual=iterate.residual,
                    gap=iterate.gap,
                    lower_bound=bound,
                )
                run.report(path, length)
                # With whole lengths, a shorter path would be shorter by at least 1.
                allowed_gap = 0.5 if lengths_are_whole else self._settings.tolerance * shortest
                if shortest - bound <= allowed_gap or shortest == 0:
                    return "optimal"
        return "iterations"

    def _lower_bound(self, pressures: Vector) -> float:
        """A length that no path can beat, whatever the `pressures` at the nodes are.

        Along any path, the arcs' differences in pressure add up to that between its ends. A path
        uses an arc at most once, so its length falls short of that by at most the sum of all
        arcs' excesses of pressure difference over length.
        """
        form = self._form
        between_ends = (form.b * pressures).sum()
        excesses = np.maximum(form.A.T @ pressures - form.c, 0)
        return between_ends - excesses.sum()

    def _thickest_path(self, tubes: Vector) -> list[int]:
        """The nodes of a path that takes the thickest tube at each, and steps back at a dead end."""
        heads = self._heads[np.lexsort((-tubes, self._tails))]  # by tail, and thickest first
        source, target = self._problem.source, self._problem.target
        path = [source]
        next_arc = {source: self._first_arc[source]}  # for every node that has been visited
        while path[-1] != target:
            node = path[-1]
            arc = next_arc[node]
            if arc == self._first_arc[node + 1]:  # all its arcs have been tried
                path.pop()
                continue
            next_arc[node] += 1
            head = int(heads[arc])
            if head not in next_arc:
                next_arc[head] = self._first_arc[head]
                path.append(head)
        return path


def tubes_after(problem: ShortestPath, steps: int) -> Vector:
    """Return each arc's thickness after that many `steps` of the paper's dynamics, for a picture."""
    tubes = np.zeros(len(problem.lengths))
    arcs, form = _flow_program(problem)
    if len(arcs) and problem.source != problem.target:
        start = np.full(len(arcs), _PICTURE_FIRST_THICKNESS)
        iterates = exponential_euler(form, start, _PICTURE_TIME_STEP, keep_positive=True)
        for iterate in islice(iterates, steps):
            tubes[arcs] = iterate.x
    return tubes


def _flow_program(problem: ShortestPath) -> tuple[NDArray[np.intp], StandardForm]:
    """The arcs that can carry flow, and the linear program whose variables are their flows.

    Its matrix is the graph's incidence matrix, so the paper's L = A W A.T is a weighted Laplacian.
    """
    nodes, tails, heads = len(problem.nodes), problem.tails, problem.heads
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (nodes, nodes))
    on_some_path = _reachable(graph, problem.source) & _reachable(graph.T, problem.target)
    arcs = np.flatnonzero(on_some_path[tails] & on_some_path[heads] & (tails != heads))

    # An arc's column has 1 in the row of its head, and -1 in the row of its tail.
    values = np.repeat([1.0, -1.0], len(arcs))
    rows = np.append(heads[arcs], tails[arcs])
    columns = np.tile(np.arange(len(arcs)), 2)
    incidence = sparse.csr_array((values, (rows, columns)), (nodes, len(arcs)))
    # The source's row follows from the others. Leaving it out fixes its pressure at 0.
    kept_nodes = np.flatnonzero(on_some_path & (np.arange(nodes) != problem.source))
    form = StandardForm(
        A=incidence[kept_nodes].tocsc(),
        b=np.where(kept_nodes == problem.target, 1.0, 0.0),
        c=problem.lengths[arcs],
        upper=np.full(len(arcs), np.inf),
        free=np.zeros(len(arcs), bool),
    )
    return arcs, form


def _reachable(graph: Any, start: int) -> NDArray[np.bool_]:
    """For each node, whether some path leads to it from `start`."""
    reachable = np.zeros(graph.shape[0], bool)
    reachable[breadth_first_order(graph, start, return_predecessors=False)] = True
    return reachable
