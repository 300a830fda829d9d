"""Keeps what users' Numba functions compile to for a worker's later processes, and never stale.

Numba's own cache does not notice a change to what a function calls, or to a value that it freezes, so
a run could quietly use old code. Importing this module takes that cache's place for users' functions.
Numba has no public way to do so, and this is the one file that sets its internals for users' code.
"""

import gc
import os
import uuid
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import caching, types
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import ClassInstanceType

from algorithms.system.scratch import scratch, worker_folder
from runner.usercode.fingerprint import Fingerprint
from runner.usercode.ownership import is_user_file


def share_compiled(is_own: Callable[[Any], bool], version: str) -> None:
    """Give the cache to the functions that have been made since the last fork.

    `is_own` tells the user's modules and functions, and `version` is a digest of all of them.
    Left out are those with namesakes and those that call themselves, which Numba cannot safely load.
    """
    found = [thing for thing in gc.get_objects() if type(thing) is CPUDispatcher]
    names = Counter((each.py_func.__module__, each.py_func.__qualname__) for each in found)
    for dispatcher in found:
        function = dispatcher.py_func
        alone = names[function.__module__, function.__qualname__] == 1 and not function.__closure__
        code = function.__code__
        calls_itself = code.co_name in code.co_names
        if alone and is_user_file(code.co_filename) and not calls_itself:
            dispatcher._cache = _Cache(function, is_own, version)


class _Locator(caching._CacheLocator):
    """Sends `cache=True` to a place in which nothing is ever found."""

    def __init__(self, file: str) -> None:
        self._py_file = file

    def get_cache_path(self) -> str:
        return str(scratch() / "numba")

    def get_source_stamp(self) -> str:
        return uuid.uuid4().hex

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, _: Callable[..., Any], file: str) -> "_Locator | None":
        return cls(file) if is_user_file(file) else None


class _WorkersLocator(_Locator):
    """Gives the folder that all of this worker's processes share."""

    def get_cache_path(self) -> str:
        return os.path.join(worker_folder(), "numba")

    def get_source_stamp(self) -> str:
        return ""


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = [_WorkersLocator]


class _Cache(caching.FunctionCache):
    """Files machine code under a digest of all that the function uses, as it is when compiled."""

    _impl_class = _Files

    def __init__(
        self, function: Callable[..., Any], is_own: Callable[[Any], bool], version: str
    ) -> None:
        super().__init__(function)
        self._is_own, self._version = is_own, version

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with warnings.catch_warnings(action="ignore"), suppress(OSError):  # no one asked for it
            super().save_overload(signature, compiled)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        used = Fingerprint(self._py_func, self._is_own)
        takes_code = any(isinstance(t, types.Callable | ClassInstanceType) for t in signature)
        if used.opaque or takes_code:
            return uuid.uuid4().hex
        return signature, codegen.magic_tuple(), self._version, used.digest


caching.CacheImpl._locator_classes.insert(0, _Locator)
