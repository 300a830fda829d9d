"""Notices, through Python's audit events, the files that users' code opens and makes.

A file that a problem reads must be part of its runs' identity, or editing it would quietly reuse old
runs. An event does not say who caused it, so this looks at the callers to tell the user's code from
ours and from a library that is being imported.
"""

import importlib.util
import os
import sys
from collections import Counter
from collections.abc import Callable
from types import FrameType
from typing import Any

from algorithms.system.scratch import worker_folder
from runner.usercode.ownership import is_own_data, is_user_file

WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
_TEMPORARY = ("tempfile.mkdtemp", "tempfile.mkstemp")
_OPENING = ("open", "ctypes.dlopen", "sqlite3.connect")
_EVENTS = frozenset({*_TEMPORARY, *_OPENING, "sqlite3.connect/handle", "os.chdir", "mmap.__new__"})
_NOT_DATA = ("linecache.py", "tokenize.py", "numba/core/caching.py", "/tempfile.py")
_SQLITE_CREATE_TABLE = 2


class Audit:
    """Listens to audit events for the rest of the process's life, as Python cannot remove a listener."""

    def __init__(self) -> None:
        self.on_open: Callable[[str, int], None] = lambda path, flags: None
        """Gets a path as it was given, and the flags of `os.open`."""
        self.counts: Counter[str] = Counter()
        """How often the user's code has caused each of the events."""
        self.temporary: list[str] = []
        """The files and folders that it has made with `tempfile`."""
        self._last_opened = ""
        self._has_mapped = False
        sys.addaudithook(self._on_event)

    def kept_outside(self) -> set[str]:
        """Name what the user's code has made for itself, but that forks would have in common."""
        kept = {"temporary file or folder"} if any(map(os.path.exists, self.temporary)) else set()
        return kept | ({"block of shared memory"} if self._has_mapped else set())

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS:
            return
        frame = sys._getframe().f_back
        while event in _TEMPORARY and frame and frame.f_code.co_filename.endswith("/tempfile.py"):
            frame = frame.f_back
        if not _for_the_user(frame):
            return
        self.counts[event] += 1
        if event in _TEMPORARY:
            self.temporary.append(os.path.abspath(os.fsdecode(arguments[0])))
        elif event == "mmap.__new__":
            self._has_mapped |= arguments[0] == -1
        elif event == "sqlite3.connect/handle":
            self._watch_database(arguments[0], self._last_opened)
        elif event in _OPENING and isinstance(arguments[0], str | bytes | os.PathLike):
            path = self._last_opened = os.fsdecode(arguments[0])
            self._report(path, arguments[2] if event == "open" else 0)

    def _report(self, path: str, flags: int) -> None:
        if path.endswith(".pyc") and "__pycache__" in path:  # a file that is run by its path
            path = importlib.util.source_from_cache(path) if path.count(".") > 1 else path
        whole = os.path.abspath(path)
        is_scratch = worker_folder() and whole.startswith(worker_folder())
        if "__pycache__" not in path and is_own_data(whole) and not is_scratch:
            self.on_open(path, flags)

    def _watch_database(self, connection: Any, path: str) -> None:
        """Report the database as written if a table is created in it, as code that logs there does.

        SQLite opens a file alike to read and to write, so the opening does not tell.
        """

        def authorise(action: int, *_: object) -> int:
            if action == _SQLITE_CREATE_TABLE and path not in ("", ":memory:"):
                self._report(path, os.O_CREAT)
            return 0

        def when_connected(*_: object) -> None:  # the event comes just before it can be used
            sys.setprofile(None)
            connection.set_authorizer(authorise)

        if not sys.getprofile():
            sys.setprofile(when_connected)


def _for_the_user(frame: FrameType | None) -> bool:
    """Tell whether the user's code made this call, and not we or a library that is being imported."""
    while frame:
        file = frame.f_code.co_filename
        if is_user_file(file):
            return True
        ours = frame.f_globals.get("__name__", "").startswith("runner.")
        if ours or frame.f_code.co_name == "<module>" or file.endswith(_NOT_DATA):
            return False
        frame = frame.f_back
    return False
