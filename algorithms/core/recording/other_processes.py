"""What happens when a solver takes its run into another process.

A copy of a run could count nothing, so any use of one is refused, and fails the run. What does work
is to send the problem's objective alone, as `Run.evaluate_many` does.
"""

import mmap
import os
import pickle
from functools import cached_property, lru_cache
from typing import Any, NoReturn
from weakref import WeakValueDictionary

from algorithms.core.problem import Problem

ADVICE = (
    "this is a copy of run in another process, where evaluations would not be counted. "
    "Call run.evaluate_many(points, map=pool.map) in the solver itself, or use threads."
)

fork_depth = 0
"""How many forks lie between this process and the one that Python started.

A run compares it with the depth at which it was made, which is quicker than asking for the pid.
"""
_misuse_flag = mmap.mmap(-1, 1)
"""One byte that is shared with forked children, whose errors may never reach the solver."""

_ProblemKey = tuple[int, int]
"""The id of a process, and the address of a problem in it."""
_problems: WeakValueDictionary[_ProblemKey, Problem] = WeakValueDictionary()


def _count_fork() -> None:
    global fork_depth
    fork_depth += 1


os.register_at_fork(after_in_child=_count_fork)


def refuse() -> NoReturn:
    """Raise the error for using a copy of a run, and tell the process that holds the original."""
    _misuse_flag[0] = 1
    raise RuntimeError(ADVICE)


def was_misused() -> bool:
    """Tell whether this process or a fork of it has called `refuse` since `forget_misuse`."""
    return bool(_misuse_flag[0])


def forget_misuse() -> None:
    """Begin a new run with a clean slate."""
    _misuse_flag[0] = 0


def stop_sharing_misuse() -> None:
    """Give this fork a flag of its own, as it makes runs and must not hear of its siblings'."""
    global _misuse_flag
    _misuse_flag = mmap.mmap(-1, 1)


class PortableObjective:
    """A problem's objective, for a pool's `map`. It can be pickled even if it is a lambda."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._key = os.getpid(), id(problem)
        _problems[self._key] = problem

    def __call__(self, solution: Any) -> Any:
        """Return the solution's objective."""
        return self._problem.objective(solution)

    def __reduce__(self) -> tuple[Any, ...]:
        return _received_objective, (self._key, self._pickled_or_reason)

    @cached_property
    def _pickled_or_reason(self) -> bytes | str:
        """The pickled problem, or why it cannot be pickled. A forked pool does without it."""
        import cloudpickle

        try:
            return cloudpickle.dumps(self._problem)
        except (TypeError, pickle.PicklingError, RuntimeError, ValueError) as error:
            return str(error)


@lru_cache(maxsize=1)
def _received_objective(key: _ProblemKey, pickled_or_reason: bytes | str) -> Any:
    """Return the objective in a pool's process.

    It raises only when it is called: a process that raised while unpickling would die, and its
    pool would wait for ever.
    """

    def objective(solution: Any) -> Any:
        came_with_fork = key in _problems and key[0] != os.getpid()
        if came_with_fork:
            return _problems[key].objective(solution)
        if isinstance(pickled_or_reason, str):
            raise TypeError(
                f"the problem cannot be sent to a process ({pickled_or_reason}); use threads"
            )
        return _unpickled(pickled_or_reason).objective(solution)

    return objective


@lru_cache(maxsize=1)
def _unpickled(pickled: bytes) -> Problem:
    return pickle.loads(pickled)
