"""`runner.delete`: remove a sweep from its store."""

from typing import Any

from runner.lookup import find_sweep
from storage import leases, removal
from storage.location import Location
from storage.store import Store


def delete(sweep: str, db: Location = None, *, dropped: bool = False) -> dict[str, Any]:
    """Delete a sweep and the runs that no other sweep shares, and reclaim their space.

    Args:
        sweep: The sweep's name, or the path of the file that it is named after.
        db: The store, as a path or a URL; by default `$RUNNER_DB`, or else `results.db`.
        dropped: Whether to delete also the runs that edits to any sweep have left in none.

    Returns:
        A dictionary with these keys.

        - `sweep`: the sweep's name.
        - `runs`: how many runs were deleted.
        - `compacted`: whether the space went back to the system. It does not while a sweep is running.

    Raises:
        InputError: If the store has no such sweep.
        StoreError: If the store does not exist or cannot be used, or the sweep is running.
    """
    with Store(db) as store:
        record = find_sweep(store, sweep)
        leases.reap(store)  # a driver that was killed is not to count as running
        runs = removal.delete_sweep(store, record["id"], dropped)
        compacted = removal.compact(store)
        return {"sweep": record["name"], "runs": runs, "compacted": compacted}
