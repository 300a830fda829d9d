"""`runner.copy`: bring sweeps from one store into another."""

from typing import Any

from algorithms import InputError
from runner.lookup import find_sweep
from runner.plan.spec import Named, validated
from storage import queries, transfer
from storage.location import Location
from storage.store import Store


def copy(
    sweep: str | None, db: Location = None, *, to: Location, name: str | None = None
) -> list[dict[str, Any]]:
    """Copy a sweep, or with None every sweep, to the store `to`. Copying again adds what is new."""
    if name is not None:
        name = validated(Named, {"name": name}).name
        if sweep is None:
            raise InputError("a new name needs one sweep to give it to")
    if not to:
        raise InputError("name the store to copy to")
    with Store(db) as source:
        chosen = queries.sweeps(source)[::-1] if sweep is None else [find_sweep(source, sweep)]
        with Store(to, create=True) as target:
            return [
                {"sweep": name or found["name"]}
                | transfer.copy_sweep(source, target, found, name or found["name"])._asdict()
                for found in chosen
            ]
