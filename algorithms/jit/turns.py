"""Makes the processes on a machine take turns to compile, so that each kernel is compiled once.

A process has the turn while it holds a lock file in the cache's root. There is one such file for
each package of `algorithms`. The others wait, and then find the kernel on disk.
"""

import fcntl
import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

from algorithms.jit.folders import cache_root, remove_old_folders

log = logging.getLogger("runner")

_PATIENCE_SECONDS = 300
"""How long to wait for another process's compilation. That process may have been suspended."""

_has_turn = False


@contextmanager
def turn_to_compile(module: str) -> Iterator[None]:
    """Wait until no other process is compiling in the named module's package, and hold them off.

    The user is told of the delay. If no lock can be had, this process compiles without one.
    """
    global _has_turn
    _announce_once()
    package = module.split(".")[1]
    with ExitStack() as stack:
        with suppress(OSError):  # some file systems have no locks
            lock_file = stack.enter_context(open(cache_root() / f"{package}.lock", "a"))
            _wait_for_lock(lock_file.fileno())
            remove_old_folders(module)
        _has_turn = True
        try:
            yield
        finally:
            _has_turn = False


def has_turn() -> bool:
    """Return whether this process is inside `turn_to_compile`."""
    return _has_turn


def _wait_for_lock(descriptor: int) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        except BlockingIOError:
            time.sleep(0.1)


@cache
def _announce_once() -> None:
    log.warning(
        "Compiling this solver's kernels. That takes up to a minute, once on each machine, "
        "and is not counted in any run's time."
    )
