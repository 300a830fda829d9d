"""Checkpoints for a built-in solver, which a user's solver may also call as one of its steps.

A run has one checkpoint. If a solver that is called twice in a run took it back, its first call would
go on from the state of its second. So a built-in uses checkpoints only when it is the run's own solver.
"""

from collections.abc import Callable
from typing import Any, Protocol

from algorithms.core.run import Run, record_of


class Resumable(Protocol):
    """The part of a `Run` that has to do with checkpoints."""

    @property
    def restored(self) -> Any:
        """The state from which the run goes on, or None."""

    def checkpoint(self, state: Any) -> None:
        """Offer the state from which the run could go on."""


class _NeverSaved:
    restored = None

    def checkpoint(self, state: Any) -> None:
        pass


def resumable(run: Run, solver: Callable[..., Any]) -> Resumable:
    """Return the run if this function is its own solver, and otherwise a stand-in that saves nothing."""
    own = record_of(run).solver
    return run if getattr(own, "func", own) is solver else _NeverSaved()
