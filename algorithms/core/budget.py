"""The limits at which a run ends."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Budget:
    """The limits of one run. The first that is reached ends it, and None means no limit.

    Attributes:
        evaluations: How many solutions the solver may evaluate.
        seconds: How long it may take. Loading and compiling do not count.
        target: An objective, in the problem's own sense. A feasible solution that is at least as
            good ends the run.
        clock: Whether `seconds` counts wall time, or the CPU time of the solver and its children.

    Examples:
        >>> Budget(evaluations=1000, target=0.5).is_finite
        True
        >>> Budget(target=0.5).is_finite
        False
    """

    evaluations: int | None = None
    seconds: float | None = None
    target: float | None = None
    clock: Literal["wall", "cpu"] = "wall"

    @property
    def is_finite(self) -> bool:
        """Whether it is sure to end a solver that would otherwise go on restarting."""
        return bool(self.evaluations or self.seconds)
