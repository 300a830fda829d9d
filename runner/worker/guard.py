"""Keeps the runs that share a problem and a user's modules from affecting one another."""

import importlib
import logging
import os
import sys
import time
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from algorithms import Problem
from algorithms.core.problem import Cache
from algorithms.core.seeding import seed_globals, seed_numba
from algorithms.usercode.ownership import is_library_file
from algorithms.usercode.snapshot import Group
from algorithms.usercode.state import State
from runner.worker.data import DataWatch
from runner.worker.stage import Stage

log = logging.getLogger("runner")

_FREE_SECONDS = 0.1
_SHARE = 0.015
"""Large state is compared after each run until that has taken so long, or this share of the time."""
_told: set[str] = set()


class Guard:
    def __init__(
        self, stage: Stage, problem: Problem, state: State, careful: bool, noisy: bool
    ) -> None:
        """`state` is the problem's. If `careful`, all of it is compared after every run.

        A `noisy` problem's own generators are seeded for each run, wherever it keeps them.
        """
        self._noisy = noisy
        self.usable = True
        """False once something has changed that only loading everything again can undo."""
        self.careful = careful
        self.data = DataWatch(stage)
        self._stage, self._cache, self._problem_state = stage, problem._problem_cache, state
        self._cache.make = self._make
        self._derived: dict[Hashable, State] = {}
        self._passing: list[Hashable] = []
        self._environ = _raw_environ().copy()
        self._began, self._spent, self._cost = time.perf_counter(), 0.0, 0.0
        self._may_preload, self._warned = True, noisy
        self._gather()
        own = self._states[: 1 if type(problem).__module__.startswith("algorithms.") else 2]
        unseen = {kind for state in own for kind in state.unseen} - _told
        if unseen:
            _told.update(unseen)
            log.warning(
                "Your code keeps a %s from run to run, and we cannot see whether a run changes it. "
                "If one may, create it inside the run, or set isolate = true under [resources].",
                " and a ".join(sorted(unseen)),
            )

    def close(self) -> None:
        """Another solver may put something else under the same key."""
        for key in self._derived:
            self._cache.pop(key, None)
        self._cache.make = Cache().make
        self.data.close()

    def begin(self, seed: int) -> None:
        seed_globals(seed)
        seed_numba(seed)
        for number, generator in enumerate(self._unseeded):
            _reseed(generator, np.random.SeedSequence([seed, 1 + number]))

    @property
    def due(self) -> bool:
        """Whether it is time to compare the large parts too."""
        allowed = _FREE_SECONDS + _SHARE * (time.perf_counter() - self._began)
        return self.careful or not self._slow or self._spent + self._cost <= allowed

    def reset(self, thorough: bool) -> bool:
        """Undo what the last run did. Returns whether there was anything to undo."""
        late = self._forget_late_imports()
        changed = [group for group in self._quick if not group.intact()]
        if thorough and self._slow:
            changed += self.changed_slow_groups()
        if changed:
            self._warn_of_generators()
            self.usable &= all([group.restore() for group in changed])  # noqa: C419
        while self._passing:
            self._cache.pop(self._passing.pop(), None)
        if (now := _raw_environ()) != self._environ:
            for name in now.keys() - self._environ.keys():
                del os.environb[name]
            os.environb.update(self._environ)
        if late and not changed and self._may_preload:
            self._preload(late)
        self._stage.taken |= not self.usable
        return bool(changed)

    def changed_slow_groups(self) -> list[Group]:
        began = time.perf_counter()
        changed = [group for group in self._slow if not group.intact()]
        self._cost = time.perf_counter() - began
        self._spent += self._cost
        self.careful |= bool(changed)
        return changed

    def _gather(self) -> None:
        assert self._stage.state
        self._states = [self._stage.state, self._problem_state, *self._derived.values()]
        self._quick = [state.quick for state in self._states]
        self._slow = [group for state in self._states for group in state.slow]
        self._unseeded = [bits for state in self._states[:2] for bits in state.unseeded]
        self._unseeded += [g for state in self._states[:2] for g in state.seeded if self._noisy]

    def _make(self, key: Hashable, build: Callable[[], Any]) -> Any:
        """For `problem.cached`. What is derived from a changed problem goes with the run."""
        untouched = all(state.intact() for state in self._states)
        value = build()
        if not untouched:
            self._passing.append(key)
        elif not is_library_file(sys._getframe(2).f_code.co_filename):
            self._derived[key] = State([value], self._stage.owns, self._problem_state)
            self._gather()
        return value

    def _forget_late_imports(self) -> list[str]:
        """Modules that a run imported may have been changed before we could look at them."""
        late = self._stage.late_imports()
        for name in late:
            _unbind(name)
            sys.modules.pop(name, None)
        if late:
            del self._stage.workspace.finder.imported[-len(late) :]
        return late

    def _preload(self, names: list[str]) -> None:
        """Spare later runs these imports, if they leave all else as it is."""
        self._may_preload = False
        try:
            modules = {name: importlib.import_module(name) for name in names}
        except Exception:  # the run may have caught it
            modules = {}
        for name in self._stage.late_imports():
            _unbind(name)
        if not modules or not all(state.intact() for state in self._states):
            self.reset(thorough=True)
            return
        for name in self._stage.late_imports():
            parent, _, child = name.rpartition(".")
            if parent and name in sys.modules:
                setattr(sys.modules[parent], child, sys.modules[name])
        self._stage.remember()
        self._may_preload = True
        self._gather()

    def _warn_of_generators(self) -> None:
        drawn = (p.read() != p.saved for state in self._states for p in state.generators)
        if not self._warned and any(drawn):
            self._warned = True
            log.warning(
                "Your code draws from a random generator that it made outside the run. Every run "
                "starts that generator afresh, so all seeds get the same numbers from it. "
                "Use run.rng for numbers that differ from seed to seed."
            )


def _reseed(generator: Any, seed: np.random.SeedSequence) -> None:
    if isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(seed).state
    else:
        generator.seed(int(seed.generate_state(1)[0]))


def _unbind(name: str) -> None:
    parent, _, child = name.rpartition(".")
    members = vars(sys.modules[parent]) if parent in sys.modules else {}
    if child in members and members[child] is sys.modules.get(name):
        del members[child]


def _raw_environ() -> dict[bytes, bytes]:
    """Comparing `os.environ` itself would decode every entry."""
    return os.environ._data  # type: ignore[attr-defined]
