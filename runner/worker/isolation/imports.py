"""What happens round each import in a process that holds users' code."""

import atexit
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from algorithms.system import clock
from algorithms.system.seeding import own_random_numbers, seed_numba


class Imports:
    """Keeps imports off a run's clock and away from its random numbers, and notes them."""

    def __init__(self, is_own: Callable[[Any], bool], version: str) -> None:
        """`is_own` tells the user's modules and functions, and `version` is a digest of them."""
        self.count = 0
        self.libraries: list[str] = []
        """Those imported since this was last emptied, without the ones that they import."""
        self.seed = 0
        """For Numba's generators, should Numba be imported from now on."""
        self._is_own, self._version, self._has_numba = is_own, version, False
        self._library_handlers = atexit._ncallbacks()
        self._in_library: set[int] = set()

    @contextmanager
    def around(self, name: str, is_own: bool) -> Iterator[None]:
        """For a `with` block in which this module is loaded."""
        if (thread := threading.get_ident()) in self._in_library:
            yield
            return
        handlers = atexit._ncallbacks()
        self.count += 1
        # Otherwise a module would depend on the run that imported it, and that run on the module.
        with clock.paused() as in_run, own_random_numbers(0) if in_run else nullcontext():
            if not is_own:
                self._in_library.add(thread)
                self.libraries.append(name)
            try:
                yield
                self.prepare_numba(is_own)
            finally:
                self._in_library.discard(thread)
                self._library_handlers += 0 if is_own else atexit._ncallbacks() - handlers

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
        """Whether the user's code has asked for something to be done when its process ends."""
        return atexit._ncallbacks() > self._library_handlers

    def forked(self) -> None:
        """A fork begins with no exit handlers, and has imported nothing yet."""
        self._library_handlers, self.libraries = atexit._ncallbacks(), []
