"""What only a store in a file has to deal with: locks, journals and where the file is."""

import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from storage.backends import sqlite
from storage.backends.filesystem import is_on_network
from storage.backends.presence import LockFiles
from storage.errors import StoreUnavailable
from storage.store import Store
from tests.support.processes import Background, wait_for

HOLDS_THE_FILE = """
import pathlib, sqlite3, time
from storage.backends.presence import LockFiles

with LockFiles(pathlib.Path("results.db")).held(7):
    (connection := sqlite3.connect("results.db")).execute("BEGIN IMMEDIATE")
    print("holding", flush=True)
    time.sleep(600)
"""


def test_a_suspended_driver_that_has_locked_the_file_is_named(monkeypatch):
    monkeypatch.setattr(sqlite, "_BUSY_SECONDS", 0.1)
    locks = LockFiles(Path("results.db"))
    with Store(create=True) as store:
        with Background("-c", HOLDS_THE_FILE, program=sys.executable) as other:
            wait_for(lambda: "holding" in other.output())
            other.process.send_signal(signal.SIGSTOP)
            wait_for(locks.suspended_driver)
            message = f"locked by the suspended driver with process id {other.process.pid};"
            with pytest.raises(StoreUnavailable, match=message), store.transaction(write=True):
                pass
            assert locks.is_held(7)
        assert not locks.is_held(7)


def test_a_store_that_is_open_elsewhere_cannot_be_shared_yet(monkeypatch):
    monkeypatch.setattr(sqlite, "_LEAVE_WAL_SECONDS", 0.1)
    monkeypatch.setattr(sqlite, "_BUSY_SECONDS", 0.1)
    with Store(create=True) as store:
        with closing(sqlite3.connect("results.db")) as other:
            other.execute("SELECT * FROM sweeps").fetchall()
            with pytest.raises(StoreUnavailable, match="Stop whatever else has it open"):
                store.share_between_machines()
        store.share_between_machines()
    Store(create=True).close()  # which does not change it back
    with closing(sqlite3.connect("results.db")) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("delete",)


def test_the_deepest_mount_decides_and_local_locks_are_warned_of_once(monkeypatch, caplog):
    mounts = [
        SimpleNamespace(mountpoint="/", fstype="ext4", opts="rw"),
        SimpleNamespace(mountpoint="/lab", fstype="nfs4", opts="rw,nolock"),
        SimpleNamespace(mountpoint="/lab/usb", fstype="fuseblk", opts="rw"),
    ]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: mounts)
    paths = "/lab/a.db", "/lab/b.db", "/lab/usb/a.db", "/labs/a.db"
    assert [is_on_network(Path(path)) for path in paths] == [True, True, False, False]
    assert caplog.text.count("/lab is mounted with nolock") == 1
