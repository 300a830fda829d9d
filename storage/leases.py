"""A driver's claim on queued runs, which lapses as soon as the driver dies."""

import os
import secrets
import socket
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from storage.backend import Presence
from storage.errors import StoreError, SweepGone
from storage.presence import is_suspended
from storage.records import Task
from storage.store import Store, Transaction

_PAUSE_SECONDS = 3
_IN_SWEEP = "EXISTS (SELECT 1 FROM sweep_runs m WHERE m.sweep = :sweep AND m.run = q.run)"


class Driver:
    def __init__(self, store: Store, sweep: int, number: int, presence: Presence) -> None:
        self.store = store
        self.sweep = sweep
        self.id = number
        self._presence = presence
        self._cursor = 0  # spares each lease a walk over the runs before it

    def heartbeat(self) -> bool:
        """Show that this driver lives. Returns whether the sweep has been cancelled."""
        with self.store.explaining():
            self._presence.renew()
        with self.store.transaction(write=True) as tx:
            self.check(tx)
            tx.execute(
                "UPDATE drivers SET heartbeat = NOW, stopped_at = NULL WHERE id = :id", id=self.id
            )
            found = tx.value("SELECT cancelled FROM sweeps WHERE id = :id", id=self.sweep)
        return bool(found)

    def check(self, tx: Transaction) -> None:
        """A store that has forgotten this driver may mean other runs by the ids that it holds."""
        if tx.value("SELECT sweep FROM drivers WHERE id = :id", id=self.id) != self.sweep:
            raise SweepGone(f"the sweep has been deleted from {self.store.name} meanwhile")

    def lease(self, count: int) -> list[Task]:
        """Up to `count` runs that no driver holds."""
        with self.store.transaction(write=True) as tx:
            self.check(tx)
            runs = self._claim(tx, count, self._cursor)
            if len(runs) < count and self._cursor:
                runs += self._claim(tx, count - len(runs), 0)
            rows = tx.execute(
                """SELECT r.id, r.problem, c.solver, c.params, r.budget, r.seed
                FROM runs r JOIN configs c ON c.key = r.config WHERE r.id IN :runs ORDER BY r.id""",
                runs=runs,
            ).all()
        self._cursor = runs[-1] if runs else 0
        return list(map(Task._make, rows))

    def keep_only(self, runs: Collection[int]) -> None:
        """Free every other lease, such as one committed just as the connection broke."""
        self._cursor = 0
        with self.store.transaction(write=True) as tx:
            held = tx.column("SELECT run FROM queue WHERE driver = :id", id=self.id)
            tx.execute(
                "UPDATE queue SET driver = NULL WHERE driver = :id AND run IN :runs",
                id=self.id,
                runs=[run for run in held if run not in runs],
            )

    def _claim(self, tx: Transaction, count: int, after: int) -> list[int]:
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
    """Become one of the sweep's drivers. Leaving frees whatever it still holds."""
    number = secrets.randbits(62)
    with store.explaining(), store.backend.presence(number) as presence:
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
                _release(tx, [number])


def reap(store: Store, ended: tuple[str, int] | None = None) -> None:
    """Free the runs of dead and suspended drivers, and of the one whose host and process `ended`.

    One that comes back loses nothing: whoever finishes a run first stores it.
    """
    with store.transaction() as tx:
        known = tx.execute(
            "SELECT id, host, pid, NOW - heartbeat FROM drivers WHERE stopped_at IS NULL"
        ).all()
        dead = set(tx.backend.dead_drivers(tx.connection)) if known else set()
        for driver, host, pid, silence in known:
            if (host, pid) == ended or (silence > _PAUSE_SECONDS and is_suspended(host, pid)):
                dead.add(driver)
            if driver in dead and (host, pid) != (socket.gethostname(), os.getpid()):
                tx.backend.cut_off(tx.connection, host, pid)
    if dead:
        with store.transaction(write=True) as tx:
            _release(tx, list(dead))


def drivers(tx: Transaction, sweep: int | None, but: int = 0) -> str:
    """Those that have not been reaped, in words; of one sweep, or of all."""
    sql = "SELECT host, pid, sweep FROM drivers WHERE stopped_at IS NULL AND id <> :but"
    found = [row for row in tx.execute(sql, but=but) if sweep in (None, row.sweep)]
    return ", ".join(f"process {pid} on {host}" for host, pid, _ in found)


def unfinished(store: Store, sweep: int) -> int:
    with store.transaction() as tx:
        return tx.value(f"SELECT count(*) FROM queue q WHERE {_IN_SWEEP}", sweep=sweep)


def _release(tx: Transaction, drivers: list[int]) -> None:
    # Updating first locks the rows, so a run that is being finished keeps its trace.
    begun = tx.column(
        "UPDATE queue SET running = false WHERE driver IN :ids AND running RETURNING run",
        ids=drivers,
    )
    tx.execute("DELETE FROM trace_points WHERE run IN :runs", runs=begun)
    tx.execute("UPDATE queue SET driver = NULL WHERE driver IN :ids", ids=drivers)
    tx.execute("UPDATE drivers SET stopped_at = NOW WHERE id IN :ids", ids=drivers)
