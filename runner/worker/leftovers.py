"""The processes and threads that a run leaves behind."""

import os
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from traceback import walk_stack

import psutil

from algorithms.core.usage import children
from algorithms.usercode.tracebacks import is_user_file
from runner.worker.programs.keeper import end_all

_HELPERS = ("resource_tracker", "multiprocessing.forkserver")
"""These serve the whole process, and end with it."""


class Leftovers:
    """What is there when this is made belongs to the problem or the caller, and is left alone."""

    def __init__(self) -> None:
        self._children = children()
        self._threads = set(sys._current_frames())

    def started(self) -> set[int]:
        return children() - self._children

    def end(self) -> bool:
        """Ends new processes. Returns whether anything was left that later runs could meet."""
        threads = threading.active_count() > len(self._threads) and self._user_threads()
        if not self.started():
            return threads
        found = self._new_processes()
        end_all(self._new_processes, grace=0.5)
        if found:
            time.sleep(0.05)  # for the threads of a pool to notice
        reap(process.pid for process in found)
        return bool(found) or threads

    def _new_processes(self) -> list[psutil.Process]:
        return [p for p in descendants(self.started()) if not _is_helper(p)]

    def _user_threads(self) -> bool:
        frames = (f for thread, f in sys._current_frames().items() if thread not in self._threads)
        return any(is_user_file(f.f_code.co_filename) for top in frames for f, _ in walk_stack(top))


def reap(pids: Iterable[int]) -> None:
    for pid in pids:
        with suppress(ChildProcessError):
            os.waitpid(pid, os.WNOHANG)


def descendants(pids: Iterable[int]) -> list[psutil.Process]:
    """These processes, and all below them."""
    found = []
    for pid in pids:
        with suppress(psutil.Error):
            found += [process := psutil.Process(pid), *process.children(recursive=True)]
    return found


def _is_helper(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        named = any(word in " ".join(process.cmdline()) for word in _HELPERS)
        return named and process.ppid() == os.getpid()
    return False
