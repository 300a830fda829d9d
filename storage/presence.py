"""Telling whether a driver lives, from its process and, beside a SQLite file, its lock file."""

import fcntl
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from storage.errors import StoreError

LAPSE_SECONDS = 120
"""A driver that has been silent for so long loses its runs."""


def is_suspended(host: str, pid: int) -> bool:
    with suppress(psutil.Error):
        return host == socket.gethostname() and psutil.Process(pid).status() == "stopped"
    return False


def is_gone(host: str, pid: int) -> bool:
    try:
        return host == socket.gethostname() and psutil.Process(pid).status() == "zombie"
    except psutil.NoSuchProcess:
        return True
    except psutil.Error:
        return False


class LockFiles:
    def __init__(self, store: Path) -> None:
        self._store = store

    @contextmanager
    def held(self, driver: int) -> Iterator["LockFiles"]:
        path = self._path(driver)
        try:
            file = path.open("w")
        except OSError as error:
            raise StoreError(f"cannot write beside {self._store}: {error.strerror}") from None
        with file:
            with suppress(OSError):  # some network file systems have no such locks
                fcntl.flock(file, fcntl.LOCK_EX)
            print(socket.gethostname(), psutil.Process().pid, file=file, flush=True)
            try:
                yield self
            finally:
                path.unlink(missing_ok=True)

    def renew(self) -> None:
        """A file lock lasts as long as its process."""

    def is_held(self, driver: int) -> bool:
        try:
            with self._path(driver).open() as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except FileNotFoundError:
            return False
        except OSError:
            return True
        return False

    def remove(self, driver: int) -> None:
        with suppress(OSError):
            self._path(driver).unlink()

    def suspended(self) -> int | None:
        """The process id of a suspended driver, found without the database, which it may have locked."""
        for path in self._store.parent.iterdir():
            with suppress(OSError, ValueError):
                if path.name.startswith(f"{self._store.name}-driver-"):
                    host, pid = path.read_text().split()
                    if is_suspended(host, int(pid)):
                        return int(pid)
        return None

    def _path(self, driver: int) -> Path:
        return self._store.with_name(f"{self._store.name}-driver-{driver:x}")
