"""`runner.delete` and `runner.copy`."""

from typing import Any

from algorithms import InputError
from runner.analysis.results import find_sweep
from runner.plan.spec import Named, validated
from storage import leases, queries, removal, transfer
from storage.location import Location
from storage.store import Store


def delete(sweep: str, db: Location = None, *, dropped: bool = False) -> dict[str, Any]:
    """Delete a sweep and the runs that no other sweep shares, and reclaim their space.

    With `dropped`, also the runs that edits to any sweep have left in none.
    """
    with Store(db) as store:
        found = find_sweep(store, sweep)
        leases.reap(store)
        runs = removal.delete_sweep(store, found["id"], dropped)
        return {"sweep": found["name"], "runs": runs, "compacted": removal.compact(store)}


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
