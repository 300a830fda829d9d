"""`runner.cancel`: stop a sweep from anywhere that reaches its store."""

import time

from runner.lookup import find_sweep
from storage import leases, sweeps
from storage.location import Location
from storage.store import Store


def cancel(sweep: str, db: Location = None, *, wait: float = 30.0) -> bool:
    """Ask the sweep's drivers to stop. Returns whether they all did within `wait` seconds."""
    with Store(db) as store:
        number = find_sweep(store, sweep)["id"]
        sweeps.cancel(store, number)
        deadline = time.monotonic() + wait
        while True:
            leases.reap(store)
            with store.transaction() as tx:
                if not leases.drivers(tx, number):
                    return True
            if time.monotonic() > deadline:
                return False
            time.sleep(0.2)
