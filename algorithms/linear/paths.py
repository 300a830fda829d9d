"""The problem of the shortest path between two nodes of a directed graph.

An arc is a one-way edge, from its tail to its head. Parallel arcs have the same tail and head.
Users know a node by its name, which may be a number. Inside the problem it is known by its index
in the sorted names.
"""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algorithms.core.errors import InputError
from algorithms.core.problem import InstanceFile, Problem, Score, Vector, frozen
from algorithms.core.view import View, layout

_MOULD_STEPS_FOR_A_PICTURE = 30
_LANDMARKS = 40
"""The most nodes from which distances to all the others are measured, to lay out a picture."""


class ShortestPath(Problem):
    """Find the shortest path from `source` to `target` along one-way arcs.

    A solution lists the names of the path's nodes. Of parallel arcs, the shortest counts.

    Args:
        tails: The node that each arc leaves. Nodes are numbers or names.
        heads: The node that each arc enters.
        lengths: Each arc's length.
        source: The node where the path begins.
        target: The node where it ends.
        places: The nodes' coordinates for drawing, such that `places[node]` is an x and a y.

    Attributes:
        nodes: The nodes' names, sorted. The other attributes give nodes as indices into this.
        tails: The index of the node that each arc leaves.
        heads: The index of the node that each arc enters.
        lengths: Each arc's length.
        source: The index of the path's first node.
        target: The index of its last node.

    Raises:
        InputError: The three arrays differ in size, or a length is negative or not finite.

    Examples:
        >>> from algorithms import ShortestPath, load_solver
        >>> roads = ShortestPath(["A", "B", "A"], ["B", "C", "C"], [2, 3, 9], "A", "C")
        >>> roads.score(["A", "C"]).objective
        9.0
        >>> load_solver("dijkstra").solve(roads).best.solution
        ['A', 'B', 'C']
    """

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
        mentioned = np.concatenate([[source, target], tails, heads])
        nodes, indices = np.unique(mentioned, return_inverse=True)
        self.nodes = frozen(nodes, nodes.dtype)
        self.source, self.target = indices[:2].tolist()
        self.tails, self.heads = frozen(indices[2:].reshape(2, -1), np.int64)
        self.dimension = len(self.lengths)
        self._places = places
        self.features = {"nodes": len(nodes)}

    def score(self, solution: Any) -> Score:
        """Add up the length of a path.

        Args:
            solution: The names of the path's nodes, in order.

        Returns:
            The length as the objective, with no violation.

        Raises:
            ValueError: The path has the wrong ends, or takes a step for which there is no arc.
        """
        path = np.asarray(solution).tolist()
        source, target = self.nodes[[self.source, self.target]].tolist()
        if not path or path[0] != source or path[-1] != target:
            raise ValueError(f"a path must go from {source} to {target}")
        step_lengths = self._step_lengths(path)
        for (tail, head), length in step_lengths.items():
            if length == np.inf:
                raise ValueError(f"there is no arc from {tail} to {head}")
        return Score(float(sum(step_lengths[step] for step in pairwise(path))))

    def with_lengths(self, lengths: ArrayLike) -> "ShortestPath":
        """Make the same problem with other lengths.

        Args:
            lengths: A new length for each arc.

        Returns:
            A new problem with the same arcs, ends and places.
        """
        names = self.nodes
        return ShortestPath(
            names[self.tails],
            names[self.heads],
            lengths,
            names[self.source],
            names[self.target],
            places=self._places,
        )

    def shortest_arcs(self, lengths: Vector | None = None) -> Any:
        """Make the graph's matrix for `scipy.sparse.csgraph`, which would add parallel arcs up.

        Args:
            lengths: A length for each arc, to use in place of the problem's.

        Returns:
            A sparse matrix with the shortest arc's length for each tail (row) and head (column).
        """
        from scipy import sparse

        if lengths is None:
            lengths = self.lengths
        count = len(self.nodes)
        pair_numbers = self.tails * count + self.heads  # the same for parallel arcs
        shortest_first = np.argsort(lengths, kind="stable")
        _, first_of_pair = np.unique(pair_numbers[shortest_first], return_index=True)
        kept = shortest_first[first_of_pair]
        entries = (lengths[kept], (self.tails[kept], self.heads[kept]))
        return sparse.csr_array(entries, (count, count))

    def standard_file(self) -> InstanceFile:
        """Write the graph out for an external solver.

        Returns:
            A file in DIMACS format, with the source as node 1 and the target as the last node.
        """
        others = np.setdiff1d(np.arange(len(self.nodes)), [self.source, self.target])
        last = [] if self.target == self.source else [self.target]
        file_order = np.array([self.source, *others, *last])
        number_in_file = np.argsort(file_order) + 1
        lines = [f"p sp {len(file_order)} {self.dimension}"]
        for tail, head, length in zip(
            number_in_file[self.tails], number_in_file[self.heads], self.lengths, strict=True
        ):
            lines.append(f"a {tail} {head} {length:.17g}")

        def read(path: Any) -> Any:
            """The names on a path that is given as the file's nodes, counted from 0."""
            return self.nodes[file_order[np.asarray(path)]].tolist()

        return InstanceFile("generated.gr", ("\n".join(lines) + "\n").encode(), read=read)

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        """Describe a picture of the graph with a path on it.

        Args:
            solution: The names of the path's nodes, in order.
            others: Other runs' solutions, which are not drawn.

        Returns:
            The arcs, as thick as `arc_widths` says, and the path with its ends marked.
        """
        widths, meaning = self.arc_widths()
        caption = f"{meaning}, and the path"
        if self._places is None:
            points = self._inferred_places()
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

    # Its first parameter was released under the name `problem`, so it is not called `self`.
    def arc_widths(problem) -> tuple[Vector, str]:
        """Work out how thick to draw each arc: as thick as a slime mould's tube along it.

        The mould is stopped part of the way, while rivals of the shortest path still show.

        Returns:
            A width from 0 to 1 for each arc, and words for the caption that say what it shows.
        """
        # The one place where a problem uses a solver. It is imported late, since it imports us.
        from algorithms.physarum.network import tubes_after

        tubes = tubes_after(problem, _MOULD_STEPS_FOR_A_PICTURE)
        meaning = f"tubes after {_MOULD_STEPS_FOR_A_PICTURE} steps of the mould"
        return np.sqrt(tubes.clip(0, 1)), meaning

    def _step_lengths(self, path: list[Hashable]) -> dict[tuple[Hashable, Hashable], float]:
        """The shortest arc's length for each step of `path`, or infinity where there is no arc."""
        step_lengths = dict.fromkeys(pairwise(path), np.inf)
        leaves_path = np.isin(self.nodes, np.asarray(path))[self.tails]
        tails = self.nodes[self.tails[leaves_path]].tolist()
        heads = self.nodes[self.heads[leaves_path]].tolist()
        for tail, head, length in zip(tails, heads, self.lengths[leaves_path], strict=True):
            if (tail, head) in step_lengths:
                step_lengths[tail, head] = min(step_lengths[tail, head], length)
        return step_lengths

    def _inferred_places(self) -> Vector:
        """Points in the plane for the nodes, from their distances to a few landmark nodes."""
        from scipy.sparse.csgraph import dijkstra

        landmarks = np.arange(0, len(self.nodes), 1 + len(self.nodes) // _LANDMARKS)
        distances = dijkstra(self.shortest_arcs(), directed=False, indices=landmarks).T
        farthest = distances[np.isfinite(distances)].max()
        return layout(np.minimum(distances, farthest))
