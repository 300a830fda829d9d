"""Finds the stored sweep that a user names on the command line or in a call."""

from pathlib import PurePath

from algorithms.core.errors import InputError, suggest
from storage import queries
from storage.queries import Record
from storage.store import Store


def find_sweep(store: Store, name: str | None) -> Record:
    """Return the store's row for a sweep, or raise InputError if it has none of that name.

    `name` is the sweep's own, or the path of the file that it is named after. None is the latest.
    """
    sweeps = {sweep["name"]: sweep for sweep in queries.sweeps(store)}  # the latest is first
    if not sweeps:
        raise InputError(f"{store.name} holds no sweep yet")
    if name is None:
        return next(iter(sweeps.values()))
    if name in sweeps:
        return sweeps[name]
    stem = PurePath(name).stem
    if name.endswith((".toml", ".yaml", ".yml")) and stem in sweeps:
        return sweeps[stem]
    raise InputError(f"{store.name} has no sweep '{name}'. {suggest(name, sweeps)}")
