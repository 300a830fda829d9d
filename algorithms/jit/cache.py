"""The disk cache of compiled kernels.

Numba's own looks only at the file that defines a kernel, though the machine code also holds what
the kernel calls from other files. Here a kernel is filed under a digest of every module of ours
that its own imports, directly or not, so that other code is simply never found.
"""

import ast
import fcntl
import hashlib
import logging
import os
import pickle
import shutil
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.compiler_lock import global_compiler_lock

log = logging.getLogger("runner")

_PACKAGE = Path(__file__).parents[1]
_PATIENCE_SECONDS = 300
"""How long to wait for another process's compilation. That process may have been suspended."""
_KEEP_SECONDS = 86_400


def keep_on_disk(dispatcher: Any) -> None:
    """What `cache=True` is for. Of processes that need the same kernel, only one compiles it."""
    compile_or_load = dispatcher.compile

    def compile(signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as turn:  # the first also stops a run's clock
            dispatcher._cache.turn = turn
            return compile_or_load(signature)

    dispatcher._cache, dispatcher.compile = _Cache(dispatcher.py_func), compile


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._line = function.__code__.co_firstlineno
        self._folder = _root() / f"{function.__module__}-{_digest(function.__module__)}"

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Callable[..., Any], _: str) -> "_Locator":
        return cls(function)


class _Files(caching.CompileResultCacheImpl):
    """With a checksum, as damaged machine code would be run unquestioned."""

    _locator_classes = [_Locator]

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, context: Any, saved: tuple[int, bytes]) -> Any:
        if zlib.crc32(saved[1]) != saved[0]:
            raise ValueError("the cached kernel is damaged")
        return super().rebuild(context, pickle.loads(saved[1]))


class _Cache(caching.FunctionCache):
    _impl_class = _Files
    turn: ExitStack
    """Ends when the kernel has been compiled and saved, or has failed to compile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._load(signature, context)
        if found is None and not _turns:  # a kernel's callees are compiled within its turn
            self.turn.enter_context(_turn(Path(self.cache_path)))
            found = self._load(signature, context)
        return found

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # whatever a damaged file raises; it is compiled again
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next process's time
            super().save_overload(signature, compiled)


_turns: list[Path] = []


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """Wait until no other process is compiling kernels of the same method."""
    _announce()
    module = folder.name.rpartition("-")[0]
    with ExitStack() as stack:
        with suppress(OSError):  # some file systems have no locks
            lock = stack.enter_context(open(_root() / f"{module.split('.')[1]}.lock", "a"))
            deadline = time.monotonic() + _PATIENCE_SECONDS
            while not _try_lock(lock.fileno()) and time.monotonic() < deadline:
                time.sleep(0.1)
            for other in _root().glob(f"{module}-*"):
                if other != folder and time.time() - other.stat().st_mtime > _KEEP_SECONDS:
                    shutil.rmtree(other)
        _turns.append(folder)
        stack.callback(_turns.clear)
        yield


def _try_lock(descriptor: int) -> bool:
    with suppress(BlockingIOError):
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


@cache
def _announce() -> None:
    log.warning(
        "Compiling this solver's kernels. That takes up to a minute, once on each machine, "
        "and is not counted in any run's time."
    )


@cache
def _root() -> Path:
    """The first place that can be written to. Installs that share one do not share a folder."""
    install = hashlib.sha256(f"{_PACKAGE}{sys.version}".encode()).hexdigest()[:12]
    home = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    for folder in (
        *[Path(numba.config.CACHE_DIR, f"solver-runner-{install}")] * bool(numba.config.CACHE_DIR),
        _PACKAGE / "__pycache__" / "kernels",
        Path(home, "solver-runner", install),
        Path(tempfile.gettempdir(), f"solver-runner-{os.getuid()}-{install}"),
    ):
        with suppress(OSError, RuntimeError):
            folder = folder.expanduser().absolute()
            folder.mkdir(0o700, parents=True, exist_ok=True)
            if folder.lstat().st_uid == os.getuid():  # what is loaded from it gets executed
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return Path(tempfile.mkdtemp(prefix="solver-runner-"))


@cache
def _digest(module: str) -> str:
    found: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _read(name)
            waiting += imported
    whole = repr((sorted(found.items()), numba.__version__))
    return hashlib.sha256(whole.encode()).hexdigest()[:16]


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """A module's digest, and the modules of ours that it imports as it is loaded."""
    content = _file(module).read_bytes()
    names = []
    for node in ast.parse(content).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    ours = [name for name in names if name.startswith("algorithms.") and _file(name).is_file()]
    return hashlib.sha256(content).digest(), ours


def _file(module: str) -> Path:
    path = _PACKAGE.parent.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
