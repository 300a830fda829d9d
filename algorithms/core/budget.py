"""When a run ends."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Budget:
    """The first limit reached ends the run. `target` is an objective in the problem's sense."""

    evaluations: int | None = None
    seconds: float | None = None
    target: float | None = None
    clock: Literal["wall", "cpu"] = "wall"
    """What `seconds` counts."""

    @property
    def is_finite(self) -> bool:
        """Whether it ends a solver that would otherwise go on restarting."""
        return bool(self.evaluations or self.seconds)
