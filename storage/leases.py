"""Shares out queued runs between drivers, the processes that work off a sweep.

The table `queue` has a row for each run that has not ended. A driver leases a run by writing its
own id into that row. To reap a driver that has died or been suspended is to free its leases, so
that others can take those runs.
"""

import os
import secrets
import socket
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from storage.backends.base import Presence
from storage.backends.presence import is_suspended
from storage.errors import StoreError, SweepGone
from storage.records import Checkpoint, Task
from storage.store import Store, Transaction

_PAUSE_SECONDS = 3
"""A suspended driver keeps its runs until it has been silent for so long."""


class Driver:
    """This process as one of a sweep's drivers. `join` makes one.

    Attributes:
        store: The store that holds the sweep.
        sweep: The sweep's id.
        id: The id of its row in the table `drivers`.
    """

    def __init__(self, store: Store, sweep: int, number: int, presence: Presence) -> None:
        self.store = store
        self.sweep = sweep
        self.id = number
        self._presence = presence
        self._last_leased = 0  # spares each lease a walk over the runs before it

    def heartbeat(self) -> bool:
        """Show that this driver lives, and return whether the sweep has been cancelled."""
        with self.store.translating_errors():
            self._presence.renew()
        with self.store.transaction(write=True) as tx:
            self.check_sweep_exists(tx)
            tx.execute(
                "UPDATE drivers SET heartbeat = NOW, stopped_at = NULL WHERE id = :id", id=self.id
            )
            cancelled = tx.value("SELECT cancelled FROM sweeps WHERE id = :id", id=self.sweep)
        return bool(cancelled)

    def check_sweep_exists(self, tx: Transaction) -> None:
        """Raise `SweepGone` if the store no longer knows this as a driver of its sweep.

        Such a store may mean other runs by the ids that this driver holds.
        """
        if tx.value("SELECT sweep FROM drivers WHERE id = :id", id=self.id) != self.sweep:
            raise SweepGone(f"the sweep has been deleted from {self.store.name} meanwhile")

    def lease(self, count: int) -> list[Task]:
        """Lease up to `count` of the sweep's runs that no driver holds, and return them."""
        with self.store.transaction(write=True) as tx:
            self.check_sweep_exists(tx)
            runs = self._lease_after(tx, self._last_leased, count)
            if len(runs) < count and self._last_leased:  # earlier ones may have been freed
                runs += self._lease_after(tx, 0, count - len(runs))
            rows = tx.execute(
                """SELECT r.id, r.problem, c.solver, c.params, r.budget, r.seed
                FROM runs r JOIN configs c ON c.key = r.config WHERE r.id IN :runs ORDER BY r.id""",
                runs=runs,
            ).all()
            saved = tx.records("SELECT * FROM checkpoints WHERE run IN :runs", runs=runs)
        self._last_leased = runs[-1] if runs else 0
        checkpoints = {row["run"]: Checkpoint(**row) for row in saved}
        return [Task._make((*row, checkpoints.get(row[0]))) for row in rows]

    def keep_only(self, runs: Collection[int]) -> None:
        """Free all its leases but those of `runs`, even one committed just as a connection broke."""
        self._last_leased = 0
        with self.store.transaction(write=True) as tx:
            held = tx.column("SELECT run FROM queue WHERE driver = :id", id=self.id)
            tx.execute(
                "UPDATE queue SET driver = NULL WHERE driver = :id AND run IN :runs",
                id=self.id,
                runs=[run for run in held if run not in runs],
            )

    def _lease_after(self, tx: Transaction, after: int, count: int) -> list[int]:
        """Lease the first `count` free runs whose ids are above `after`, and return their ids."""
        free = tx.column(
            f"""SELECT run FROM queue q WHERE run > :after AND driver IS NULL AND EXISTS (
                SELECT 1 FROM sweep_runs m WHERE m.sweep = :sweep AND m.run = q.run AND m.run > :after
            ) ORDER BY run LIMIT :count {tx.backend.skip_locked}""",
            after=after,
            sweep=self.sweep,
            count=count,
        )
        tx.execute("UPDATE queue SET driver = :id WHERE run IN :runs", id=self.id, runs=free)
        return free


@contextmanager
def join(store: Store, sweep: int) -> Iterator[Driver]:
    """Become a driver of the sweep with this id. Leaving the block frees the runs it still holds."""
    number = secrets.randbits(62)  # random, so that it stays unique when sweeps are copied
    with store.translating_errors(), store.backend.presence(number) as presence:
        with store.transaction(write=True) as tx:
            tx.execute(
                """INSERT INTO drivers SELECT :id, id, :host, :pid, spec, git_commit, NOW, NOW, NULL
                FROM sweeps WHERE id = :sweep""",
                id=number,
                sweep=sweep,
                host=socket.gethostname(),
                pid=os.getpid(),
            )
        try:
            yield Driver(store, sweep, number, presence)
        finally:
            # If this fails, the lock going tells the next driver the same.
            with suppress(StoreError), store.transaction(write=True) as tx:
                _sign_off(tx, [number])


def reap(store: Store, ended: tuple[str, int] | None = None) -> None:
    """Free the runs of dead and suspended drivers.

    One that comes back loses nothing, since whoever finishes a run first stores it.

    Args:
        store: The store, all of whose sweeps are looked at.
        ended: The host and process id of a driver that the caller knows to have ended.
    """
    this_process = (socket.gethostname(), os.getpid())
    with store.transaction() as tx:
        active = tx.execute(
            "SELECT id, host, pid, NOW - heartbeat FROM drivers WHERE stopped_at IS NULL"
        ).all()
        if not active:
            return
        dead = set(tx.backend.dead_drivers(tx.connection))
        for driver, host, pid, silence in active:
            if (host, pid) == ended or (silence > _PAUSE_SECONDS and is_suspended(host, pid)):
                dead.add(driver)
            if driver in dead and (host, pid) != this_process:
                tx.backend.cut_off(tx.connection, host, pid)
    if dead:
        with store.transaction(write=True) as tx:
            _sign_off(tx, list(dead))


def drivers(tx: Transaction, sweep: int | None, but: int = 0) -> str:
    """Name the drivers that have neither left nor been reaped, as in "process 12 on node1".

    Args:
        tx: The transaction to look in.
        sweep: The id of their sweep, or None for those of all sweeps.
        but: The id of a driver to leave out.

    Returns:
        The names between commas, or "" if there are none.
    """
    sql = "SELECT host, pid, sweep FROM drivers WHERE stopped_at IS NULL AND id <> :but"
    rows = [row for row in tx.execute(sql, but=but) if sweep is None or row.sweep == sweep]
    return ", ".join(f"process {row.pid} on {row.host}" for row in rows)


def unfinished(store: Store, sweep: int) -> int:
    """Return how many of the sweep's runs have not ended, whether they are leased or not."""
    with store.transaction() as tx:
        return tx.value(
            """SELECT count(*) FROM queue q
            WHERE EXISTS (SELECT 1 FROM sweep_runs m WHERE m.sweep = :sweep AND m.run = q.run)""",
            sweep=sweep,
        )


def _sign_off(tx: Transaction, drivers: list[int]) -> None:
    """Mark these drivers as stopped, free their runs and drop those runs' unfinished traces."""
    # Updating first locks the rows, so a run that is being finished keeps its trace.
    begun = tx.column(
        "UPDATE queue SET running = false WHERE driver IN :ids AND running RETURNING run",
        ids=drivers,
    )
    tx.execute("DELETE FROM trace_points WHERE run IN :runs", runs=begun)
    tx.execute("UPDATE queue SET driver = NULL WHERE driver IN :ids", ids=drivers)
    tx.execute("UPDATE drivers SET stopped_at = NOW WHERE id IN :ids", ids=drivers)
