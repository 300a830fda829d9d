"""How a run reaches whatever saves it. Only a sweep's workers do; elsewhere nothing is saved."""

from typing import Any, Protocol


class Checkpoints(Protocol):
    """Saves and restores one run. runner/worker/checkpoints.py has the workers' own."""

    due_at: float
    """When `take` next wants to be called, by `time.perf_counter`."""
    in_use: bool
    """Whether the solver offers checkpoints, so that it is worth waiting for one."""
    is_last: bool
    """Whether the run is to be suspended at its next checkpoint."""

    def take(self, state: Any) -> None:
        """Save the run with this state of the solver's, if it is time, and set `due_at`."""

    def restored(self) -> Any:
        """Jump to the run's checkpoint, if it has one, and return the solver's state from there."""

    def make_next_the_last(self) -> None:
        """Have the solver's next offer taken, and the run suspended there."""

    def suspend_unsaved(self) -> None:
        """Give the run back with no new checkpoint. This never returns."""
