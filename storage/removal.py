"""Deleting a sweep, and whatever no other sweep uses."""

import re

from storage import leases
from storage.errors import StoreError
from storage.store import Store, Transaction
from storage.sweeps import RUN_TABLES

_DIGEST = re.compile(r"\b[0-9a-f]{64}\b")
# A leased run is spared: a driver that began before it was dropped may yet write to it.
_UNUSED = """NOT EXISTS (SELECT 1 FROM sweep_runs m WHERE m.run = r.id AND m.sweep <> :sweep)
    AND NOT EXISTS (SELECT 1 FROM queue q WHERE q.run = r.id AND q.driver IS NOT NULL)"""


def delete_sweep(store: Store, sweep: int, dropped_too: bool) -> int:
    """Returns the number of runs deleted. `dropped_too` adds those that are in no sweep at all."""
    with store.transaction(write=True) as tx:
        tx.backend.lock_planning(tx.connection)
        if names := leases.drivers(tx, sweep):
            raise StoreError(
                f"the sweep is running, in {names}. Stop it first, with 'runner cancel'."
            )
        for table in ("runs", "sweeps"):
            sql = "UPDATE retired SET highest = :highest WHERE name = :table"
            tx.execute(sql, highest=tx.last_id(table), table=table)
        ours = (
            "" if dropped_too else "AND r.id IN (SELECT run FROM sweep_runs WHERE sweep = :sweep)"
        )
        runs = tx.column(f"SELECT id FROM runs r WHERE {_UNUSED} {ours}", sweep=sweep)
        for table in ("queue", *RUN_TABLES):
            tx.execute(f"DELETE FROM {table} WHERE run IN :runs", runs=runs)
        tx.execute("DELETE FROM runs WHERE id IN :runs", runs=runs)
        for table in ("sweep_runs", "sweep_configs", "sweep_problems"):
            tx.execute(f"DELETE FROM {table} WHERE sweep = :sweep", sweep=sweep)
        tx.execute("DELETE FROM sweeps WHERE id = :sweep", sweep=sweep)
        # Its drivers are still the provenance of shared runs.
        tx.execute("UPDATE drivers SET sweep = 0 WHERE sweep = :sweep", sweep=sweep)
        _drop_unused(tx)
    return len(runs)


def compact(store: Store) -> bool:
    """Give free space back to the system, unless that would hold up a running sweep."""
    with store.transaction() as tx:
        if tx.value("SELECT 1 FROM drivers WHERE stopped_at IS NULL"):
            return False
    with store.explaining():
        store.backend.compact()
    return True


def files_named(definitions: list[str]) -> set[str]:
    return {digest for text in definitions for digest in _DIGEST.findall(text)}


def _drop_unused(tx: Transaction) -> None:
    for table, key, used, also in (
        ("configs", "key", "SELECT config FROM runs UNION SELECT config FROM sweep_configs", ""),
        (
            "problems",
            "key",
            "SELECT problem FROM runs UNION SELECT problem FROM sweep_problems",
            "",
        ),
        ("solvers", "key", "SELECT solver FROM configs", ""),
        ("drivers", "id", "SELECT driver FROM outcomes", "AND sweep = 0"),
    ):
        tx.execute(
            f"DELETE FROM {table} WHERE {key} IN (SELECT {key} FROM {table} EXCEPT SELECT * FROM ({used}) u) {also}"
        )
    needed = files_named(
        tx.column("SELECT definition FROM problems UNION ALL SELECT definition FROM solvers")
    )
    unused = set(tx.column("SELECT digest FROM files")) - needed
    tx.execute("DELETE FROM files WHERE digest IN :digests", digests=unused)
