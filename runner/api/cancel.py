"""`runner.cancel`: stop a sweep from anywhere that reaches its store.

A driver is a process that is working off a sweep. It sees the request in the store and stops.
"""

import time

from runner.lookup import find_sweep
from storage import leases, sweeps
from storage.location import Location
from storage.store import Store

_POLL_SECONDS = 0.2


def cancel(sweep: str, db: Location = None, *, wait: float = 30.0) -> bool:
    """Ask all processes that are running a sweep to stop, wherever they are.

    Finished runs are kept, and running the sweep again resumes it.

    Args:
        sweep: The sweep's name, or the path of the file that it is named after.
        db: The store, as a path or a URL; by default `$RUNNER_DB`, or else `results.db`.
        wait: The most seconds to wait for them to stop.

    Returns:
        Whether they all stopped in that time. If not, the request still stands.

    Raises:
        InputError: If the store has no such sweep.
        StoreError: If the store does not exist or cannot be used.
    """
    with Store(db) as store:
        sweep_id = find_sweep(store, sweep)["id"]
        sweeps.cancel(store, sweep_id)
        deadline = time.monotonic() + wait
        while _has_drivers(store, sweep_id):
            if time.monotonic() > deadline:
                return False
            time.sleep(_POLL_SECONDS)
        return True


def _has_drivers(store: Store, sweep_id: int) -> bool:
    leases.reap(store)  # a driver that was killed has not signed off
    with store.transaction() as transaction:
        return bool(leases.drivers(transaction, sweep_id))
