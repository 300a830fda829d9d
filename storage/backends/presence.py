"""Tells whether a driver, a process that works off a sweep, is still alive.

On its own machine we can look at its process. A driver of a SQLite store also keeps a file locked
beside the store, and the operating system drops that lock the moment that the driver dies.
"""

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from storage.errors import StoreError

LAPSE_SECONDS = 120
"""A driver that has been silent for so long loses its runs."""


def is_suspended(host: str, pid: int) -> bool:
    """Return whether the process is on this machine and has been stopped, as by Ctrl-Z."""
    if host != socket.gethostname():
        return False
    try:
        return psutil.Process(pid).status() == psutil.STATUS_STOPPED
    except psutil.Error:
        return False


def is_gone(host: str, pid: int) -> bool:
    """Return whether the process was on this machine and has certainly ended."""
    if host != socket.gethostname():
        return False
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except psutil.Error:
        return False


class LockFiles:
    """The lock files beside the SQLite file `store`. Each holds its driver's host and process id."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self._prefix = f"{store.name}-driver-"

    @contextmanager
    def held(self, driver: int) -> Iterator["LockFiles"]:
        """Make and lock the file of the driver with this id, and remove it afterwards."""
        path = self._path(driver)
        try:
            file = path.open("w")
        except OSError as error:
            raise StoreError(f"cannot write beside {self._store}: {error.strerror}") from None
        with file:
            with suppress(OSError):  # some network file systems have no such locks
                fcntl.flock(file, fcntl.LOCK_EX)
            print(socket.gethostname(), os.getpid(), file=file, flush=True)
            try:
                yield self
            finally:
                path.unlink(missing_ok=True)

    def renew(self) -> None:
        """Do nothing, since a file lock lasts as long as its process."""

    def is_held(self, driver: int) -> bool | None:
        """Return whether the driver's file is locked, or None if we cannot tell."""
        try:
            with self._path(driver).open() as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except FileNotFoundError:
            return False
        except BlockingIOError:
            return True
        except OSError:
            return None
        return False

    def remove(self, driver: int) -> None:
        """Remove the file that a dead driver has left, if we may."""
        with suppress(OSError):
            self._path(driver).unlink()

    def suspended_driver(self) -> int | None:
        """Return the process id of a suspended driver, if there is one.

        This does not ask the database, which that driver may have locked.
        """
        for path in self._store.parent.iterdir():
            if not path.name.startswith(self._prefix):
                continue
            with suppress(OSError, ValueError):
                host, pid = path.read_text().split()
                if is_suspended(host, int(pid)):
                    return int(pid)
        return None

    def _path(self, driver: int) -> Path:
        return self._store.with_name(f"{self._prefix}{driver:x}")
