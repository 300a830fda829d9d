"""Evaluating in other processes, whose copies of a run can count nothing."""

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

forks = 0
"""How many forks lie between this process and the one that Python started."""
misused = mmap.mmap(-1, 1)
"""Shared with forked children, whose errors may never reach the solver."""
_problems: WeakValueDictionary[tuple[int, int], Problem] = WeakValueDictionary()


def _count_fork() -> None:
    global forks
    forks += 1


os.register_at_fork(after_in_child=_count_fork)


def stop_sharing() -> None:
    """For a fork that will make runs of its own, and must not hear of its siblings' children."""
    global misused
    misused = mmap.mmap(-1, 1)


def refuse() -> NoReturn:
    misused[0] = 1
    raise RuntimeError(ADVICE)


class Objective:
    """A problem's objective, for a pool's `map`. It can be sent even if it is a lambda."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._key = problem, (os.getpid(), id(problem))
        _problems[self._key] = problem

    def __call__(self, solution: Any) -> Any:
        return self._problem.objective(solution)

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._key, self._pickled)

    @cached_property
    def _pickled(self) -> bytes | str:
        import cloudpickle

        try:
            return cloudpickle.dumps(self._problem)
        except (TypeError, pickle.PicklingError, RuntimeError, ValueError) as error:
            return str(error)


@lru_cache(maxsize=1)
def _received(key: tuple[int, int], pickled: bytes | str) -> Any:
    # A pool's worker that raised while unpickling would die, and its pool wait for ever.
    def objective(solution: Any) -> Any:
        if key in _problems and key[0] != os.getpid():  # it came with the fork
            return _problems[key].objective(solution)
        if isinstance(pickled, str):
            raise TypeError(f"the problem cannot be sent to a process ({pickled}); use threads")
        return _unpickled(pickled).objective(solution)

    return objective


@lru_cache(maxsize=1)
def _unpickled(pickled: bytes) -> Problem:
    return pickle.loads(pickled)
