"""The slime mould as an object, for users who solve one graph again as its lengths change."""

from numpy.typing import ArrayLike

from algorithms.core.problem import Vector
from algorithms.core.recording.drive import drive
from algorithms.core.run import Run, record_of
from algorithms.linear.paths import ShortestPath


class SlimeMould:
    """Finds a shortest path, and finds it again from the tubes it has grown when lengths change.

    The mould has a tube along each arc, which thickens with the flow through it. After a small
    change, the old tubes lead to the new path in fewer steps than a fresh start does. It uses the
    default variant of the solver `physarum`.

    Args:
        problem: The graph, and the two ends of the path.

    Attributes:
        problem: The problem with the latest lengths.

    Examples:
        >>> from algorithms import ShortestPath, SlimeMould
        >>> roads = ShortestPath(["A", "B", "A"], ["B", "C", "C"], [2, 3, 9], "A", "C")
        >>> mould = SlimeMould(roads)
        >>> mould.solve().best.solution
        ['A', 'B', 'C']
        >>> mould.solve(lengths=[2, 30, 9]).best.solution
        ['A', 'C']
    """

    def __init__(self, problem: ShortestPath) -> None:
        # These load SciPy, which `import algorithms` should not wait for.
        from algorithms.physarum.network import Network
        from algorithms.physarum.variants import Settings

        self.problem = problem
        self._network = Network(problem, Settings())

    def solve(self, lengths: ArrayLike | None = None) -> Run:
        """Find a shortest path, carrying on from the present tubes.

        Args:
            lengths: A new length for each arc, which holds for later calls too.

        Returns:
            The finished run. Its `best.solution` is the path, and its `stop_reason` is "optimal"
            if that is proved shortest. If there is no path, `best` is None.

        Raises:
            InputError: The number of lengths is wrong, or one is negative or not finite.
        """
        if lengths is not None:
            self.problem = self.problem.with_lengths(lengths)
            self._network.change_lengths(self.problem)
        run = Run(self.problem)
        drive(record_of(run), lambda: run.stop(self._network.find_path(run)))
        return run

    @property
    def tubes(self) -> Vector:
        """Each arc's thickness, which tends to 1 on the path and to 0 elsewhere."""
        return self._network.tubes
