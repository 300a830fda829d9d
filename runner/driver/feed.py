"""The driver's one conversation with the store, on a thread so that workers never wait for it."""

import json
import logging
import os
import threading
import time
from collections import deque
from typing import Self, TypeVar

from algorithms import InputError
from runner.identity.definitions import digests
from storage import leases, queries, writer
from storage.errors import StoreUnavailable
from storage.leases import Driver
from storage.records import Environment, LiveTrace, Outcome, Task

log = logging.getLogger("runner")

OUTAGE_SECONDS = 180.0
"""How long results are held for a store that has gone away, unless RUNNER_OUTAGE_SECONDS says."""
_WRITE_INTERVAL = 0.2
_WRITE_BATCH = 2_000
_MAX_UNWRITTEN = 20_000
_MAX_BYTES = 2**28
_REAP_DELAY = 10.0
T = TypeVar("T")


class Feed:
    """Leases runs into `backlog` and stores what is put into `outcomes` and `live`."""

    def __init__(self, driver: Driver) -> None:
        self.backlog: deque[Task] = deque()
        self.surplus: deque[Task] = deque()
        """Leased runs to give up."""
        self.outcomes: deque[Outcome] = deque()
        self.live: deque[LiveTrace] = deque()
        self.environments: deque[Environment] = deque()
        self.needs: dict[str, set[str]] = {}
        """The names of the assets that a problem or solver consists of."""
        self.demand = 1
        """How long a backlog to keep."""
        self.exhausted = False
        """The last lease found no more free runs."""
        self.unfinished = leases.unfinished(driver.store, driver.sweep)
        self.stored = 0
        self.cancelled = False
        self.error: BaseException | None = None
        self._driver = driver
        self._patience = _outage_seconds()
        self._taken_bytes = self._written_bytes = 0
        self._held: set[int] = set()
        self._assets: dict[str, bytes] = {}
        self._fetched: set[str] = set()
        self._wake = threading.Event()
        self._tries = 0
        self._closing = False
        self._abandoned = False
        self._due = dict.fromkeys(("write", "heartbeat", "lease", "reap", "waiting"), 0.0)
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
        return (
            len(self.outcomes) > _MAX_UNWRITTEN
            or self._taken_bytes - self._written_bytes > _MAX_BYTES
        )

    def put(self, outcome: Outcome) -> None:
        self._taken_bytes += _file_bytes(outcome)
        self.outcomes.append(outcome)

    def wake(self) -> None:
        self._wake.set()

    def look_again(self) -> None:
        """Runs may have been added."""
        self._due["lease"] = 0.0
        self.wake()

    def abandon(self) -> None:
        """Do not wait out an outage."""
        self._abandoned = True

    def take(self, name: str) -> bytes:
        return self._assets.pop(name)

    def _work(self) -> None:
        down_since = None
        while True:
            last_round = self._closing
            try:
                if down_since:
                    self._recover()
                self._round(last_round)
            except StoreUnavailable as error:
                if down_since is None:
                    down_since, self._tries = time.monotonic(), 0
                    log.warning("%s. Holding results and trying again.", str(error).rstrip("."))
                self._tries += 1  # or time spent suspended could use up all our patience
                overdue = time.monotonic() - down_since > self._patience and self._tries > 2
                if self._abandoned or overdue:
                    self.error = error
                    return
                time.sleep(min(2.0, 0.1 + (time.monotonic() - down_since) / 4))
                continue
            except BaseException as error:
                self.error = error
                return
            if down_since:
                down_since = None
                log.warning("The store is working again.")
            if last_round and not self.outcomes:
                return
            if len(self.outcomes) < _WRITE_BATCH:
                time.sleep(0.02)  # so that many workers' news goes into one transaction
                self._wake.wait(_WRITE_INTERVAL)
                self._wake.clear()

    def _recover(self) -> None:
        self.cancelled = self._driver.heartbeat()
        self._driver.keep_only(self._held)
        # The other drivers were cut off too; give them time to show that they live.
        self._due["reap"] = time.monotonic() + _REAP_DELAY

    def _round(self, last: bool) -> None:
        hurry = last or self.exhausted or len(self.outcomes) >= _WRITE_BATCH
        if (self.outcomes or self.live) and (self._is_due("write", _WRITE_INTERVAL) or hurry):
            self._write()
        if last:
            return
        if surplus := _peek(self.surplus):
            _drop(self.surplus, surplus)
            self._held.difference_update(task.run for task in surplus)
            self._driver.keep_only(self._held)
            self.exhausted = False
        if self._is_due("heartbeat", 1.0):
            self.cancelled = self._driver.heartbeat()
        if self._is_due("reap", 1.0):
            leases.reap(self._driver.store)
        if len(self.backlog) < self.demand and (not self.exhausted or self._is_due("lease", 0.5)):
            self._lease(self.demand * 3 // 2 - len(self.backlog))

    def _is_due(self, chore: str, interval: float) -> bool:
        if time.monotonic() < self._due[chore]:
            return False
        self._due[chore] = time.monotonic() + interval
        return True

    def _write(self) -> None:
        # Outcomes first: whatever they refer to was handed in before them.
        outcomes = _peek(self.outcomes, 2 * _WRITE_BATCH)
        live, environments = _peek(self.live), _peek(self.environments)
        writer.write_what_fits(self._driver, outcomes, live, environments)
        _drop(self.outcomes, outcomes)
        _drop(self.live, live)
        _drop(self.environments, environments)
        self._held.difference_update(outcome.run for outcome in outcomes)
        self.stored += len(outcomes)
        self._written_bytes += sum(map(_file_bytes, outcomes))
        if self._held or not outcomes:
            self.unfinished = max(self.unfinished - len(outcomes), len(self._held))
        else:
            self.unfinished = leases.unfinished(self._driver.store, self._driver.sweep)

    def _lease(self, count: int) -> None:
        store = self._driver.store
        tasks = self._driver.lease(max(1, count))
        exhausted = len(tasks) < max(1, count)
        if keys := {key for task in tasks for key in task[1:3]} - self.needs.keys():
            for key, definition in queries.definitions(store, keys).items():
                files = set(digests(json.loads(definition)))
                for name in files - self._fetched:
                    self._assets[name] = queries.file(store, name)
                    self._fetched.add(name)
                self._assets[key] = definition.encode()
                self.needs[key] = {key, *files}
        if exhausted:
            self.unfinished = leases.unfinished(store, self._driver.sweep)
        # A lease can lapse in an outage and come back to us while we are still running it.
        self.backlog.extend([task for task in tasks if task.run not in self._held])
        self._held.update(task.run for task in tasks)
        self.exhausted = exhausted
        if self._held or not self.unfinished:
            self._due["waiting"] = time.monotonic() + _REAP_DELAY
        elif self._is_due("waiting", 600):
            with store.transaction() as tx:
                if others := leases.drivers(tx, None, but=self._driver.id):
                    log.info(
                        f"Waiting for {self.unfinished:,} run(s) held by another driver: %s.",
                        others,
                    )


def _file_bytes(outcome: Outcome) -> int:
    return sum(map(len, outcome.files.values())) if outcome.files else 0


def _outage_seconds() -> float:
    try:
        return float(os.environ.get("RUNNER_OUTAGE_SECONDS") or OUTAGE_SECONDS)
    except ValueError:
        raise InputError("RUNNER_OUTAGE_SECONDS must be a number") from None


def _peek(items: deque[T], most: int | None = None) -> list[T]:
    """The other thread may append meanwhile, which iterating would not survive."""
    return list(items.copy())[:most]


def _drop(items: deque[T], written: list[T]) -> None:
    for _ in written:
        items.popleft()
