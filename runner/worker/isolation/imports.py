"""What happens round each import in a process that holds users' code.

A module is imported only once, by whichever run needs it first. So that no run's result depends on
being that one, an import takes none of the run's time and none of its random numbers.
"""

import atexit
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from algorithms.system import clock
from algorithms.system.seeding import own_random_numbers, seed_numba


class Imports:
    """Keeps imports off a run's clock and away from its random numbers, and counts them.

    `is_own` tells the user's modules and functions from libraries', and `version` is a digest of them.
    """

    def __init__(self, is_own: Callable[[Any], bool], version: str) -> None:
        self.count = 0
        self.libraries: list[str] = []
        """The libraries imported since the last fork, without the ones that they import."""
        self.seed = 0
        """For Numba's generators, should Numba be imported from now on."""
        self._is_own = is_own
        self._version = version
        self._has_numba = False
        self._library_handlers = atexit._ncallbacks()
        self._in_library: set[int] = set()
        """The threads that are in the middle of importing a library."""

    @contextmanager
    def around(self, name: str, is_own: bool) -> Iterator[None]:
        """Enclose the loading of the module `name`, which `is_own` says is the user's or a library's."""
        thread = threading.get_ident()
        if thread in self._in_library:
            yield
            return
        handlers = atexit._ncallbacks()
        self.count += 1
        with clock.paused() as in_run, own_random_numbers(0) if in_run else nullcontext():
            if not is_own:
                self._in_library.add(thread)
                self.libraries.append(name)
            try:
                yield
                self.prepare_numba(is_own)
            finally:
                self._in_library.discard(thread)
                if not is_own:
                    self._library_handlers += atexit._ncallbacks() - handlers

    def prepare_numba(self, after_own_code: bool) -> None:
        """If Numba is in use, seed it once, and give the user's new functions our cache."""
        if not hasattr(sys.modules.get("numba"), "njit"):
            return
        from runner.usercode import numba_cache

        if not self._has_numba:
            self._has_numba = True
            seed_numba(self.seed)
        if after_own_code:
            numba_cache.share_compiled(self._is_own, self._version)

    def has_exit_handlers(self) -> bool:
        """Tell whether the user's code has asked for something to be done when its process ends."""
        return atexit._ncallbacks() > self._library_handlers

    def forked(self) -> None:
        """Begin again in a fork, which has no exit handlers and has imported nothing yet."""
        self._library_handlers = atexit._ncallbacks()
        self.libraries = []
