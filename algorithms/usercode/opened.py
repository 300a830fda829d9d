"""Notices the data files that users' code opens."""

import importlib.util
import os
import sys
from collections.abc import Callable
from functools import cache
from types import FrameType
from typing import Any

from algorithms.usercode.importer import user_files
from algorithms.usercode.ownership import is_library_file, is_own_data

Listener = Callable[[str, bool], None]
"""Gets the path as it was given, and whether it is opened for writing."""

_EVENTS = frozenset({"open", "ctypes.dlopen", "sqlite3.connect"})
_NOT_DATA = ("linecache.py", "tokenize.py", "numba/core/caching.py", "/tempfile.py")
_listener: Listener | None = None


def listen(listener: Listener | None) -> Listener | None:
    """Returns the listener that this one replaces."""
    global _listener
    if listener:
        _install()
    before, _listener = _listener, listener
    return before


@cache
def _install() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _EVENTS or not (listener := _listener):
        return
    if not isinstance(arguments[0], str | bytes | os.PathLike):
        return
    path = os.fsdecode(arguments[0])
    if path.endswith(".pyc") and "__pycache__" in path:  # a file that is run by its path
        path = importlib.util.source_from_cache(path) if path.count(".") > 1 else path
    if "__pycache__" in path or not is_own_data(os.path.abspath(path)):
        return
    if _for_the_user(sys._getframe().f_back):
        flags = arguments[2] if event == "open" else 0
        listen(None)
        try:
            listener(path, bool(flags & (os.O_WRONLY | os.O_CREAT | os.O_TRUNC)))
        finally:
            listen(listener)


def _for_the_user(frame: FrameType | None) -> bool:
    """Whether the user's code asked, and not a library that is being imported, nor we."""
    while frame:
        file = frame.f_code.co_filename
        if file in user_files or not is_library_file(file):
            return True
        ours = frame.f_globals.get("__name__", "").startswith(("algorithms.usercode", "runner."))
        if ours or frame.f_code.co_name == "<module>" or file.endswith(_NOT_DATA):
            return False
        frame = frame.f_back
    return False
