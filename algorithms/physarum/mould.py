"""The mould as an object that keeps its tubes, and as a picture. SciPy is loaded only on use."""

import numpy as np
from numpy.typing import ArrayLike

from algorithms.core.problem import Vector
from algorithms.core.recording.drive import drive
from algorithms.core.run import Run, record_of
from algorithms.linear.paths import ShortestPath

_STEPS_FOR_A_PICTURE = 30


class SlimeMould:
    """Finds a shortest path, and again from the tubes it has grown when lengths change."""

    def __init__(self, problem: ShortestPath) -> None:
        from algorithms.physarum.growth import Settings
        from algorithms.physarum.network import Network

        self.problem = problem
        self._network = Network(problem, Settings())

    def solve(self, lengths: ArrayLike | None = None) -> Run:
        """`lengths` replaces every arc's. The path is the returned run's `best.solution`."""
        if lengths is not None:
            old = self.problem
            tails, heads, *ends = (
                old.nodes[i] for i in (old.tails, old.heads, old.source, old.target)
            )
            self.problem = ShortestPath(tails, heads, lengths, *ends, places=old._places)
            self._network.change_lengths(self.problem)
        run = Run(self.problem)
        drive(record_of(run), lambda: run.stop(self._network.find_path(run)))
        return run

    @property
    def tubes(self) -> Vector:
        """Each arc's thickness, which tends to 1 on the path and to 0 elsewhere."""
        return self._network.tubes


def tube_widths(problem: ShortestPath) -> tuple[Vector, str]:
    from algorithms.physarum.network import tubes_after

    widths = np.sqrt(tubes_after(problem, _STEPS_FOR_A_PICTURE).clip(0, 1))
    return widths, f"tubes after {_STEPS_FOR_A_PICTURE} steps of the mould"
