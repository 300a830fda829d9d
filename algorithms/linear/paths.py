"""The shortest path between two nodes of a directed graph."""

from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from algorithms.core.errors import InputError
from algorithms.core.problem import InstanceFile, Problem, Score, Vector, frozen
from algorithms.core.view import View, layout


class ShortestPath(Problem):
    """Arc k goes from node `tails[k]` to `heads[k]`. Nodes are numbers or names.

    A solution lists the nodes from `source` to `target`. Of parallel arcs the shortest counts.
    `places` gives coordinates by node, for drawing.
    """

    arc_widths: ClassVar[Callable[["ShortestPath"], tuple[Vector, str]]]
    """How thick to draw each arc, and what that shows. A solver supplies it: see the package."""

    def __init__(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        lengths: ArrayLike,
        source: Any,
        target: Any,
        *,
        places: Any = None,
    ) -> None:
        super().__init__()
        self.lengths: Vector = frozen(lengths)
        if not np.shape(tails) == np.shape(heads) == self.lengths.shape:
            raise InputError("tails, heads and lengths need one entry for each arc")
        if not ((self.lengths >= 0) & np.isfinite(self.lengths)).all():
            raise InputError("lengths must be finite and not negative")
        nodes, index = np.unique(
            np.concatenate([[source, target], tails, heads]), return_inverse=True
        )
        self.nodes = frozen(nodes, nodes.dtype)
        """The nodes' names. The other attributes refer to them by position."""
        self.source, self.target = index[:2].tolist()
        self.tails, self.heads = frozen(index[2:].reshape(2, -1), np.int64)
        self.dimension, self._places = len(self.lengths), places
        self.features = {"nodes": len(nodes)}

    def score(self, solution: Any) -> Score:
        names = np.asarray(solution).tolist()
        ends = self.nodes[[self.source, self.target]].tolist()
        if not names or [names[0], names[-1]] != ends:
            raise ValueError(f"a path must go from {ends[0]} to {ends[1]}")
        steps: dict[tuple[Hashable, Hashable], float] = dict.fromkeys(pairwise(names), np.inf)
        near = np.isin(self.nodes, names)[self.tails]
        arcs = (
            self.nodes[self.tails[near]].tolist(),
            self.nodes[self.heads[near]].tolist(),
            self.lengths[near],
        )
        for tail, head, length in zip(*arcs, strict=True):
            if (tail, head) in steps:
                steps[tail, head] = min(steps[tail, head], length)
        if missing := [step for step, length in steps.items() if length == np.inf]:
            raise ValueError(f"there is no arc from {missing[0][0]} to {missing[0][1]}")
        return Score(float(sum(steps[step] for step in pairwise(names))))

    def standard_file(self) -> InstanceFile:
        """DIMACS, with the source as node 1 and the target as the last node."""
        others = np.setdiff1d(np.arange(len(self.nodes)), [self.source, self.target])
        order = np.array([self.source, *others, *[self.target] * (self.target != self.source)])
        number = np.argsort(order) + 1
        arcs = zip(number[self.tails], number[self.heads], self.lengths, strict=True)
        lines = [
            f"p sp {len(order)} {self.dimension}",
            *(f"a {a} {b} {d:.17g}" for a, b, d in arcs),
        ]

        def read(path: Any) -> Any:
            return self.nodes[order[np.asarray(path)]].tolist()

        return InstanceFile("generated.gr", "\n".join([*lines, ""]).encode(), read=read)

    def shortest_arcs(self, lengths: Vector | None = None) -> Any:
        """A sparse matrix of each pair's shortest arc. SciPy would add parallel arcs up."""
        from scipy import sparse

        lengths, n = self.lengths if lengths is None else lengths, len(self.nodes)
        order = np.argsort(lengths, kind="stable")
        kept = order[np.unique((self.tails * n + self.heads)[order], return_index=True)[1]]
        return sparse.csr_array((lengths[kept], (self.tails[kept], self.heads[kept])), (n, n))

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        from scipy.sparse.csgraph import dijkstra

        widths, arcs = self.arc_widths()
        caption = f"{arcs}, and the path"
        if self._places is None:
            landmarks = np.arange(0, len(self.nodes), 1 + len(self.nodes) // 40)
            far = dijkstra(self.shortest_arcs(), directed=False, indices=landmarks).T
            points = layout(np.minimum(far, far[np.isfinite(far)].max()))
            caption += "; positions inferred from distances"
        else:
            points = np.array([self._places[node] for node in self.nodes.tolist()], float)
        route = points[np.searchsorted(self.nodes, solution)]
        return View(
            segments=np.stack([points[self.tails], points[self.heads]], axis=1),
            widths=widths,
            route=route,
            marks=route[[0, -1]],
            caption=caption,
        )
