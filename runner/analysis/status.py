"""How far a sweep has got, for `runner status` and the dashboard.

A driver is a process that carries out a sweep.
"""

from storage import queries
from storage.queries import Record
from storage.store import Store


def sweep_status(store: Store, sweep: Record) -> Record:
    """Return the sweep's state, its counts of runs, its grouped errors and its runs under way."""
    counts = queries.counts(store, sweep["id"])
    drivers = counts.pop("drivers")
    if not counts["pending"] and not counts["running"]:
        state = "finished"
    elif drivers:
        state = "running"
    else:
        state = "cancelled" if sweep["cancelled"] else "stopped"
    has_errors = counts["failed"] or counts["timeout"]
    return {
        "sweep": sweep["name"],
        "state": state,
        "total": sum(counts.values()),
        **counts,
        "drivers": drivers,
        "errors": queries.failures(store, sweep["id"]) if has_errors else [],
        "live": queries.running(store, sweep["id"]) if counts["running"] else [],
    }
