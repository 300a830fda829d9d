"""Deletes a sweep, and whatever no other sweep uses.

Sweeps share runs, problems, solvers and files, so each of those goes only when nothing refers to it.
"""

import re

from storage import leases
from storage.errors import StoreError
from storage.store import Store, Transaction
from storage.sweeps import RUN_TABLES

_DIGEST = re.compile(r"\b[0-9a-f]{64}\b")


def delete_sweep(store: Store, sweep: int, dropped_too: bool) -> int:
    """Delete the sweep with this id, and return how many runs went with it.

    With `dropped_too`, the runs that edits have left in no sweep at all go as well.

    Raises:
        StoreError: If a driver is working on the sweep.
    """
    with store.transaction(write=True) as tx:
        tx.lock_planning()
        if names := leases.drivers(tx, sweep):
            raise StoreError(
                f"the sweep is running, in {names}. Stop it first, with 'runner cancel'."
            )
        for table in ("runs", "sweeps"):  # so that the deleted ids are never used again
            sql = "UPDATE retired SET highest = :highest WHERE name = :table"
            tx.execute(sql, highest=tx.last_id(table), table=table)
        runs = _runs_to_delete(tx, sweep, dropped_too)
        for table in ("queue", *RUN_TABLES):
            tx.execute(f"DELETE FROM {table} WHERE run IN :runs", runs=runs)
        tx.execute("DELETE FROM runs WHERE id IN :runs", runs=runs)
        for table in ("sweep_runs", "sweep_configs", "sweep_problems"):
            tx.execute(f"DELETE FROM {table} WHERE sweep = :sweep", sweep=sweep)
        tx.execute("DELETE FROM sweeps WHERE id = :sweep", sweep=sweep)
        _delete_unused_definitions(tx)
        _delete_unused_files(tx)
        _delete_unused_drivers(tx, sweep)
    return len(runs)


def compact(store: Store) -> bool:
    """Give free space back to the system, and return True, unless that would hold up a driver."""
    with store.transaction() as tx:
        if tx.value("SELECT 1 FROM drivers WHERE stopped_at IS NULL"):
            return False
    with store.translating_errors():
        store.backend.compact()
    return True


def files_named(definitions: list[str]) -> set[str]:
    """Return all that looks like a file's digest in the JSON of these problems and solvers."""
    return {digest for text in definitions for digest in _DIGEST.findall(text)}


def _runs_to_delete(tx: Transaction, sweep: int, dropped_too: bool) -> list[int]:
    # A leased run is spared: a driver that began before it was dropped may yet write to it.
    sql = """SELECT id FROM runs r
        WHERE NOT EXISTS (SELECT 1 FROM sweep_runs m WHERE m.run = r.id AND m.sweep <> :sweep)
        AND NOT EXISTS (SELECT 1 FROM queue q WHERE q.run = r.id AND q.driver IS NOT NULL)"""
    if not dropped_too:
        sql += " AND r.id IN (SELECT run FROM sweep_runs WHERE sweep = :sweep)"
    return tx.column(sql, sweep=sweep)


def _delete_unused_definitions(tx: Transaction) -> None:
    keys_in_use = {
        "configs": "SELECT config FROM runs UNION SELECT config FROM sweep_configs",
        "problems": "SELECT problem FROM runs UNION SELECT problem FROM sweep_problems",
        "solvers": "SELECT solver FROM configs",  # so it comes after configs
    }
    for table, in_use in keys_in_use.items():
        unused = f"SELECT key FROM {table} EXCEPT SELECT * FROM ({in_use}) u"
        tx.execute(f"DELETE FROM {table} WHERE key IN ({unused})")


def _delete_unused_files(tx: Transaction) -> None:
    sql = "SELECT definition FROM problems UNION ALL SELECT definition FROM solvers"
    needed = files_named(tx.column(sql))
    unused = set(tx.column("SELECT digest FROM files")) - needed
    tx.execute("DELETE FROM files WHERE digest IN :digests", digests=unused)


def _delete_unused_drivers(tx: Transaction, sweep: int) -> None:
    """A deleted sweep's drivers stay, under the sweep 0, while they are the provenance of a run."""
    tx.execute("UPDATE drivers SET sweep = 0 WHERE sweep = :sweep", sweep=sweep)
    tx.execute(
        """DELETE FROM drivers
        WHERE id IN (SELECT id FROM drivers EXCEPT SELECT driver FROM outcomes) AND sweep = 0"""
    )
