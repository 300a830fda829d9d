"""The disk cache of compiled kernels, which takes the place of Numba's `cache=True`.

Numba's own cache looks only at the file that defines a kernel. After an edit to a function that
the kernel calls from another file, it would quietly run the old machine code. Ours files a kernel
under a digest of all its source, checks for damage, and lets one process compile for all.

Numba has no public way to do this, so this file alone builds on its private classes. In Numba's
words, a dispatcher is a decorated function, and an overload is its code for one set of types.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from numba.core import caching, serialize
from numba.core.compiler_lock import global_compiler_lock

from algorithms.jit.folders import folder_of
from algorithms.jit.turns import has_turn, turn_to_compile


def keep_on_disk(dispatcher: Any) -> None:
    """Make a Numba dispatcher load its machine code from our cache, and save it there."""
    cache = _KernelCache(dispatcher.py_func)
    compile_or_load = dispatcher.compile

    def compile(signature: Any) -> Any:
        # A run's clock stops while Numba's lock is held, so waiting for a turn is not timed.
        with global_compiler_lock, ExitStack() as compilation:
            cache.compilation = compilation
            return compile_or_load(signature)

    dispatcher._cache = cache
    dispatcher.compile = compile


class _Locator(caching._CacheLocator):
    """Tells Numba which folder holds a function's files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._line = function.__code__.co_firstlineno
        self._folder = folder_of(function.__module__)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Callable[..., Any], _: str) -> "_Locator":
        return cls(function)


class _ChecksummedFiles(caching.CompileResultCacheImpl):
    """Saves machine code with a checksum, as Numba would run damaged code unquestioned."""

    _locator_classes = [_Locator]

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, context: Any, saved: tuple[int, bytes]) -> Any:
        checksum, content = saved
        if zlib.crc32(content) != checksum:
            raise ValueError("the cached kernel is damaged")
        return super().rebuild(context, pickle.loads(content))


class _KernelCache(caching.FunctionCache):
    """One kernel's cache. Numba compiles and saves the kernel if `load_overload` returns None."""

    _impl_class = _ChecksummedFiles
    compilation: ExitStack
    """Is closed when the kernel has been compiled and saved, or has failed to compile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._module = function.__module__

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._load_if_sound(signature, context)
        if found is None and not has_turn():  # a kernel's callees are compiled within its turn
            self.compilation.enter_context(turn_to_compile(self._module))
            found = self._load_if_sound(signature, context)  # another process may have saved it
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next process's time
            super().save_overload(signature, compiled)

    def _load_if_sound(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # whatever a damaged file raises; the kernel is compiled again
            with suppress(OSError):
                self.flush()
            return None
