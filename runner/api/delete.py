"""`runner.delete`: remove a sweep from its store."""

from typing import Any

from runner.lookup import find_sweep
from storage import leases, removal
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
