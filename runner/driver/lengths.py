"""How long a run may take, so that a batch job is given none that it would be cut off in."""

from runner.identity.limits import decode_limits
from storage.records import Outcome, Task

_MARGIN_SECONDS = 3


class Lengths:
    def __init__(self) -> None:
        self._seen: dict[tuple[str, str], float] = {}
        self._longest = 0.0

    def note(self, task: Task, outcome: Outcome) -> None:
        self._seen[task[1:3]] = max(self._seen.get(task[1:3], 0), outcome.seconds or 0)
        self._longest = max(self._longest, outcome.seconds or 0)

    def of(self, task: Task) -> float:
        """Its budget in seconds, or else the longest that runs like it have taken."""
        budget = decode_limits(task.budget).budget
        seen = self._seen.get(task[1:3], 0 if budget.seconds else self._longest)
        return max(budget.seconds or 0, seen) + _MARGIN_SECONDS
