"""Keeps users' functions from Numba's cache on disk.

Numba does not notice an edit to what a function calls, or to a constant or file that it has frozen.
"""

from collections.abc import Callable, Container
from typing import Any

from algorithms.core.scratch import new_folder

_done: list[type] = []


def keep_out(files: Container[str]) -> None:
    if _done:
        return
    from numba.core import caching

    class Afresh(caching._CacheLocator):
        def __init__(self, file: str) -> None:
            self._py_file, self._folder = file, str(new_folder("numba-"))

        def get_cache_path(self) -> str:
            return self._folder

        def get_source_stamp(self) -> int:
            return 0

        def get_disambiguator(self) -> str:
            return "0"

        @classmethod
        def from_function(cls, _: Callable[..., Any], file: str) -> "Afresh | None":
            return cls(file) if file in files else None

    caching.CacheImpl._locator_classes.insert(0, Afresh)
    _done.append(Afresh)
