"""Lets what a solver puts into `problem.cached` outlast the fork that made it.

The value is pickled into a folder that all forks of one base process share.
"""

import pickle
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any

from algorithms.system import clock
from runner.usercode.fingerprint import Fingerprint
from runner.worker.isolation.state import StateWatch


def shared_value(state: StateWatch, folder: Path, key: Hashable, build: Callable[[], Any]) -> Any:
    """Return what an earlier fork has saved in `folder` under this key, or else build and save it.

    `state` tells whether the run has changed the problem, and watches the value from now on.
    """
    if str(getattr(build, "__module__", "")).startswith("algorithms."):
        return build()  # our solvers use theirs as working memory, and reset it themselves
    path = folder / Fingerprint(key).digest
    with clock.paused():
        untouched = state.unchanged()
        saved = _load(path, state)
    value = saved[0] if saved else build()
    with clock.paused():
        # What is derived from a changed problem goes with the run.
        if untouched and state.unchanged():
            if not saved:
                _save(path, value, state)
            state.add([value], inherited=False)
        else:
            state.mark_changed()
    return value


def _save(path: Path, value: Any, state: StateWatch) -> None:
    """Pickle the value. Parts of the problem go by their address, which is the same in every fork."""

    class Pickler(pickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            return id(part) if id(part) in state.inherited else None

    with suppress(Exception):  # whatever a class raises to refuse; each fork then builds its own
        partial = path.with_suffix(".partial")
        with open(partial, "wb") as file:
            Pickler(file, 5).dump([value])
        partial.replace(path)


def _load(path: Path, state: StateWatch) -> list[Any]:
    """Return a list that holds the saved value, or an empty list if there is none."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, address: int) -> Any:
            return state.inherited[address]

    with suppress(Exception), open(path, "rb") as file:
        return Unpickler(file).load()
    return []
