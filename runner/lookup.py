"""Finds the sweep that a user names."""

from pathlib import PurePath

from algorithms.core.errors import InputError, suggest
from storage import queries
from storage.queries import Record
from storage.store import Store


def find_sweep(store: Store, name: str | None) -> Record:
    """By name, or by the name of its file; by default the latest."""
    sweeps = {sweep["name"]: sweep for sweep in queries.sweeps(store)}
    if not sweeps:
        raise InputError(f"{store.name} holds no sweep yet")
    if name is None:
        return next(iter(sweeps.values()))
    for spelling in (
        name,
        PurePath(name).stem if name.endswith((".toml", ".yaml", ".yml")) else name,
    ):
        if spelling in sweeps:
            return sweeps[spelling]
    raise InputError(f"{store.name} has no sweep '{name}'. {suggest(name, sweeps)}")
