"""The driver's one conversation with the store, on a thread so that workers never wait for it.

The feed leases runs, which marks them in the store as this driver's, and writes their results in
batches. If the store goes away for a while, it holds the results and keeps trying.

It shares its deques with the dispatcher, in the main thread, without a lock: appending, popping and
copying are atomic, though iterating is not. An *asset* is what a worker needs to build a problem or
a solver: its definition, named by its key, or one of its files, named by its digest.
"""

import json
import logging
import os
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Self, TypeVar

from algorithms import InputError
from runner.identity.definitions import digests
from storage import leases, queries, writer
from storage.errors import StoreUnavailable
from storage.leases import Driver
from storage.records import Checkpoint, Environment, LiveTrace, Outcome, Task

log = logging.getLogger("runner")

_OUTAGE_SECONDS = 180.0
"""How long results are held for a store that has gone away, unless RUNNER_OUTAGE_SECONDS says."""
_MIN_TRIES = 3
"""So that time spent suspended cannot use up all our patience with an outage."""
_WRITE_INTERVAL = 0.2
_WRITE_BATCH = 2_000
"""So many outcomes are written without waiting for the interval."""
_MAX_UNWRITTEN = 20_000
_MAX_UNWRITTEN_BYTES = 2**28
_GRACE_SECONDS = 10.0
"""How long other drivers get, after an outage, to show that they live before we take their runs."""
_SILENT_WAIT_SECONDS = 10.0
"""How long we wait for other drivers' runs before we say so."""
T = TypeVar("T")


class _Timer:
    """Paces a chore that is to be done at most once in `interval` seconds. It is due at first."""

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._due = 0.0

    def take_turn(self) -> bool:
        """Return whether the chore is due, and if so begin the next interval."""
        if time.monotonic() < self._due:
            return False
        self.due_in(self._interval)
        return True

    def due_in(self, seconds: float) -> None:
        self._due = time.monotonic() + seconds


class Feed:
    """Leases runs for `driver` and stores their results, on a thread that lasts for a `with` block.

    Attributes:
        backlog: Leased runs that no worker has yet. The dispatcher takes them from the left.
        demand: How long a backlog to keep. The dispatcher sets it.
        surplus: Leased runs that the dispatcher wants given up.
        live: News of unfinished runs, to be stored.
        environments: Workers' machines and versions, to be stored.
        exhausted: Whether the last lease found no more free runs.
        unfinished: About how many of the sweep's runs have not ended. It is 0 only if none is left.
        stored: How many outcomes have been written.
        cancelled: Whether someone has cancelled the sweep.
        error: What ended the thread, if anything has. Leaving the `with` block raises it.
    """

    def __init__(self, driver: Driver) -> None:
        self.backlog: deque[Task] = deque()
        self.demand = 1
        self.surplus: deque[Task] = deque()
        self.live: deque[LiveTrace] = deque()
        self.environments: deque[Environment] = deque()
        self.exhausted = False
        self.unfinished = leases.unfinished(driver.store, driver.sweep)
        self.stored = 0
        self.cancelled = False
        self.error: BaseException | None = None

        self._driver = driver
        self._held: set[int] = set()  # the ids of our runs whose outcomes are not stored yet
        self._outcomes: deque[Outcome] = deque()
        self._checkpoints: dict[int, Checkpoint] = {}  # only each run's newest waits to be stored
        self._checkpoints_lock = threading.Lock()
        self._bytes_put = 0  # two counts of kept files, so that each thread changes only one
        self._bytes_written = 0
        self._asset_names: dict[str, set[str]] = {}  # by the key of a problem or solver
        self._assets: dict[str, bytes] = {}
        self._fetched_files: set[str] = set()

        self._write_timer = _Timer(_WRITE_INTERVAL)
        self._heartbeat_timer = _Timer(1.0)
        self._reap_timer = _Timer(1.0)
        self._lease_timer = _Timer(0.5)
        self._waiting_message_timer = _Timer(600.0)
        self._patience = _outage_seconds()
        self._wake = threading.Event()
        self._closing = False
        self._abandoned = False
        self._thread = threading.Thread(target=self._work, name="store", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Return once everything handed in is stored, or storing has failed for good."""
        self._closing = True
        self.wake()
        while self._thread.is_alive() and not self._abandoned:
            self._thread.join(0.1)
        self._thread.join(2)
        if self.error:
            raise self.error

    @property
    def congested(self) -> bool:
        """Whether so much waits to be written that no more runs should be started."""
        unwritten_bytes = self._bytes_put - self._bytes_written
        return len(self._outcomes) > _MAX_UNWRITTEN or unwritten_bytes > _MAX_UNWRITTEN_BYTES

    def put(self, outcome: Outcome) -> None:
        """Hand in the outcome of a run, to be stored soon."""
        self._bytes_put += _file_bytes(outcome)
        self._outcomes.append(outcome)

    def put_checkpoint(self, checkpoint: Checkpoint) -> None:
        """Hand in a run's newest checkpoint, to be stored soon."""
        with self._checkpoints_lock:
            self._checkpoints[checkpoint.run] = checkpoint

    def assets_of(self, tasks: Sequence[Task]) -> set[str]:
        """Return the names of the assets that these leased runs need."""
        return {name for key in _definition_keys(tasks) for name in self._asset_names[key]}

    def take_asset(self, name: str) -> bytes:
        """Return an asset's content and forget it, so each can be taken only once."""
        return self._assets.pop(name)

    def wake(self) -> None:
        """Have the thread look at once for something to do."""
        self._wake.set()

    def look_again(self) -> None:
        """Try at once to lease runs, even if there were none, since some may have been added."""
        self._lease_timer.due_in(0)
        self.wake()

    def abandon(self) -> None:
        """Give up on the results that are held, rather than wait out an outage."""
        self._abandoned = True

    def _work(self) -> None:
        try:
            while True:
                try:
                    is_done = self._round()
                except StoreUnavailable as error:
                    is_done = self._round_after_outage(error)
                if is_done:
                    return
                if len(self._outcomes) < _WRITE_BATCH:
                    time.sleep(0.02)  # so that many workers' news goes into one transaction
                    self._wake.wait(_WRITE_INTERVAL)
                    self._wake.clear()
        except BaseException as error:
            self.error = error

    def _round(self) -> bool:
        """Do the chores that are due, and return whether the feed is closing with all stored."""
        closing = self._closing  # read first, so that nothing can be handed in after our last write
        in_a_hurry = closing or self.exhausted or len(self._outcomes) >= _WRITE_BATCH
        has_news = self._outcomes or self.live or self._checkpoints
        if has_news and (self._write_timer.take_turn() or in_a_hurry):
            self._write()
        if closing:
            return not self._outcomes
        if self.surplus:
            self._give_up_surplus()
        if self._heartbeat_timer.take_turn():
            self.cancelled = self._driver.heartbeat()
        if self._reap_timer.take_turn():
            leases.reap(self._driver.store)  # frees the runs of drivers that have died
        is_short = len(self.backlog) < self.demand
        if is_short and (not self.exhausted or self._lease_timer.take_turn()):
            # Half as many again, so that a lease is not needed in every round.
            self._lease(max(1, self.demand * 3 // 2 - len(self.backlog)))
        return False

    def _round_after_outage(self, error: StoreUnavailable) -> bool:
        """Try `_round` until the store works again, or raise the last error if we give up."""
        log.warning("%s. Holding results and trying again.", str(error).rstrip("."))
        began = time.monotonic()
        tries = 1
        while True:
            waited = time.monotonic() - began
            if self._abandoned or (waited > self._patience and tries >= _MIN_TRIES):
                raise error
            time.sleep(min(2.0, 0.1 + waited / 4))
            try:
                self._rejoin()
                is_done = self._round()
            except StoreUnavailable as next_error:
                error = next_error
                tries += 1
            else:
                log.warning("The store is working again.")
                return is_done

    def _rejoin(self) -> None:
        """After an outage, show that we live, and free any lease that we do not know of."""
        self.cancelled = self._driver.heartbeat()
        self._driver.keep_only(self._held)
        self._reap_timer.due_in(_GRACE_SECONDS)  # the other drivers were cut off too

    def _write(self) -> None:
        """Store what has been handed in. It leaves the deques only once it is committed."""
        # Outcomes first: whatever they refer to was handed in before them.
        outcomes = _snapshot(self._outcomes)[: 2 * _WRITE_BATCH]
        live = _snapshot(self.live)
        environments = _snapshot(self.environments)
        with self._checkpoints_lock:
            checkpoints = list(self._checkpoints.values())
        writer.write_what_fits(self._driver, outcomes, live, environments, checkpoints)
        with self._checkpoints_lock:
            for checkpoint in checkpoints:
                if self._checkpoints[checkpoint.run] is checkpoint:
                    del self._checkpoints[checkpoint.run]
        _drop_first(self._outcomes, len(outcomes))
        _drop_first(self.live, len(live))
        _drop_first(self.environments, len(environments))
        self._held.difference_update(outcome.run for outcome in outcomes)
        self.stored += len(outcomes)
        self._bytes_written += sum(map(_file_bytes, outcomes))
        if outcomes and not self._held:  # the sweep may be over, so it is worth a true count
            self.unfinished = leases.unfinished(self._driver.store, self._driver.sweep)
        else:
            self.unfinished = max(self.unfinished - len(outcomes), len(self._held))

    def _give_up_surplus(self) -> None:
        surplus = _snapshot(self.surplus)
        _drop_first(self.surplus, len(surplus))
        self._held.difference_update(task.run for task in surplus)
        self._driver.keep_only(self._held)
        self.exhausted = False

    def _lease(self, count: int) -> None:
        tasks = self._driver.lease(count)
        self._fetch_assets(tasks)
        exhausted = len(tasks) < count
        if exhausted:
            self.unfinished = leases.unfinished(self._driver.store, self._driver.sweep)
        # A lease can lapse in an outage and come back to us while we are still running it.
        self.backlog.extend([task for task in tasks if task.run not in self._held])
        self._held.update(task.run for task in tasks)
        self.exhausted = exhausted
        if self._held or not self.unfinished:
            self._waiting_message_timer.due_in(_SILENT_WAIT_SECONDS)
        elif self._waiting_message_timer.take_turn():
            self._say_whom_we_wait_for()

    def _fetch_assets(self, tasks: Sequence[Task]) -> None:
        """Read from the store those assets of these runs that no earlier run has needed."""
        store = self._driver.store
        new_keys = _definition_keys(tasks) - self._asset_names.keys()
        if not new_keys:
            return
        for key, definition in queries.definitions(store, new_keys).items():
            files = set(digests(json.loads(definition)))
            for digest in files - self._fetched_files:
                self._assets[digest] = queries.file(store, digest)
                self._fetched_files.add(digest)
            self._assets[key] = definition.encode()
            self._asset_names[key] = {key, *files}

    def _say_whom_we_wait_for(self) -> None:
        with self._driver.store.transaction() as tx:
            others = leases.drivers(tx, sweep=None, but=self._driver.id)
        if others:
            log.info(f"Waiting for {self.unfinished:,} run(s) held by another driver: %s.", others)


def _definition_keys(tasks: Sequence[Task]) -> set[str]:
    return {task.problem for task in tasks} | {task.solver for task in tasks}


def _file_bytes(outcome: Outcome) -> int:
    return sum(map(len, outcome.files.values())) if outcome.files else 0


def _outage_seconds() -> float:
    try:
        return float(os.environ.get("RUNNER_OUTAGE_SECONDS") or _OUTAGE_SECONDS)
    except ValueError:
        raise InputError("RUNNER_OUTAGE_SECONDS must be a number") from None


def _snapshot(items: deque[T]) -> list[T]:
    """Copy it first, as the other thread may append meanwhile, which iterating would not survive."""
    return list(items.copy())


def _drop_first(items: deque[T], count: int) -> None:
    for _ in range(count):
        items.popleft()
