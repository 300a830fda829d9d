"""The steps that start and end processes.

A worker process starts a copy of itself (a fork) where that is sound, and otherwise a new Python.
Each ends as a script does: its exit handlers run and its files are written out. Whatever it leaves
running is adopted by its parent, which ends those too.
"""

import atexit
import ctypes
import fcntl
import gc
import io
import os
import shutil
import signal
import stat
import sys
import threading
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NoReturn

import psutil

from algorithms.core.recording import other_processes
from algorithms.system import usage
from algorithms.system.scratch import worker_folder
from runner.programs.keeper import GRACE_SECONDS, adopt_orphans, end_all
from runner.worker.load import Worker

_FILE = io.IOBase.__base__ or io.IOBase
"""The class in C that all file objects derive from, which is far quicker to test for."""
_PLAIN_FILES = (io.FileIO, io.BufferedWriter, io.TextIOWrapper, io.BytesIO, io.StringIO)
_flush_c_files = ctypes.CDLL(None).fflush

_children: set[int] = set()
"""The processes that this one has started for the supervisor."""
_inherited_files: list[Any] = []
_own_files: list[Any] = []
"""The file objects that were opened before this process was forked, and those since."""


def begin(worker: Worker, descriptor: int) -> None:
    """Make a new process independent of the one that started it. `descriptor` is its socket."""
    with suppress(PermissionError):  # it leads a session already
        os.setsid()
    adopt_orphans()
    atexit._clear()
    if worker.imports:
        worker.imports.forked()
    other_processes.stop_sharing_misuse()
    worker.printed = 0
    worker.reporter.connect(descriptor)
    _children.clear()
    _inherited_files.extend(_own_files)
    _own_files.clear()


def end() -> NoReturn:
    """Run this process's own exit handlers, write out its files, and exit."""
    atexit._run_exitfuncs()
    _find_files()
    flush_files()
    for file in reversed(_own_files):
        with suppress(Exception):
            file.close()
    os._exit(0)


def flush_files() -> None:
    """Write out the buffers of C's files, and of Python's that were open at the last fork."""
    for file in (*reversed(_own_files), *reversed(_inherited_files)):
        try:  # noqa: SIM105 (it is done after every run)
            file.flush()
        except Exception:  # it is closed, or whatever a class of the user's raises
            pass
    _flush_c_files(None)


def fork(worker: Worker) -> int | None:
    """Start a copy of this process, on the standard streams and socket that came with the request.

    Returns its process id, or None if a copy would not be sound. In the copy, it returns 0.
    """
    _find_files()
    flush_files()
    descriptors = worker.reporter.channel.take_descriptors()
    inputs = _input_files(worker, descriptors) if _may_fork(worker) else None
    pid = None
    if inputs is not None:
        with warnings.catch_warnings(action="ignore"):  # of threads, which we look at below
            pid = os.fork()
        if pid == 0:
            begin(worker, descriptors.pop())
            for number, descriptor in enumerate(descriptors):
                os.dup2(descriptor, number)
            _open_again(inputs)
    for descriptor in descriptors:
        os.close(descriptor)
    if pid:
        _children.add(pid)
        # Libraries that allow for forks, such as OpenBLAS, have just stopped their threads.
        if _has_native_threads():
            reap(worker, pid)
            return None
    return pid


def spawn(worker: Worker) -> int:
    """Start a new Python as `fork` would start a copy, and return its process id."""
    descriptors = worker.reporter.channel.take_descriptors()
    *streams, channel = descriptors
    os.set_inheritable(channel, True)
    actions = [(os.POSIX_SPAWN_DUP2, stream, number) for number, stream in enumerate(streams)]
    command = [sys.executable, "-P", "-m", "runner.worker", str(channel)]
    pid = os.posix_spawn(sys.executable, command, os.environ, file_actions=actions)
    _children.add(pid)
    for descriptor in descriptors:
        os.close(descriptor)
    return pid


def reap(_: Worker, pid: int) -> int:
    """End a process that this one started, and all that it has left. Returns its exit code."""
    os.kill(pid, signal.SIGKILL)
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    _children.remove(pid)
    # What it had started are now our own children. An external program may want to tidy up.
    if _orphans():
        end_all(lambda: _processes(usage.family(_orphans())), GRACE_SECONDS + 0.5)
        for orphan in _orphans():
            os.waitpid(orphan, os.WNOHANG)
    with suppress(OSError):  # where there are no subreapers
        os.killpg(pid, signal.SIGKILL)
    folder = os.path.join(worker_folder(), str(pid))
    if worker_folder() and os.path.exists(folder):
        shutil.rmtree(folder, ignore_errors=True)
    return code


def enter(_: Worker, folder: str, path: list[str], environ: Mapping[str, str]) -> None:
    """Take on the working folder, the module path and the environment of a caller."""
    os.chdir(folder)
    sys.path[:] = path
    sys.path_importer_cache.clear()
    scratch = worker_folder()
    os.environ.clear()
    os.environ.update(environ, RUNNER_SCRATCH=scratch)


def _find_files() -> None:
    """Add the file objects that have been made since the last call to `_own_files`.

    Freezing the objects spares later searches, and the garbage collector of a fork, from visiting them.
    """
    _own_files.extend(thing for thing in gc.get_objects() if issubclass(type(thing), _FILE))
    gc.freeze()


def _may_fork(worker: Worker) -> bool:
    """Tell whether a copy of this process would behave as a fresh one does.

    It would lack the threads. It would share children, scratch space and compressed streams with its
    siblings, and would not run the user's exit handlers.
    """
    if sys.platform != "linux" or os.environ.get("RUNNER_FORK") == "0":
        return False
    numba_threads = getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False)
    if threading.active_count() > 1 or numba_threads or _orphans():
        return False
    for file in _own_files:
        with suppress(Exception):  # it is closed
            if type(file) not in _PLAIN_FILES and file.writable() and file.fileno() > 2:
                return False
    return not (
        worker.imports and (worker.imports.has_exit_handlers() or worker.audit.kept_outside())
    )


def _input_files(worker: Worker, ours: list[int]) -> list[int] | None:
    """Return the descriptors that the user's code has open for reading.

    Returns None if one is for anything but plain input or output, such as a database, a server or a
    GPU, as copies of this process would get in each other's way there.
    """
    ours = [0, 1, 2, worker.reporter.channel.socket.fileno(), *ours]
    found = []
    for descriptor in set(map(int, os.listdir("/proc/self/fd"))).difference(ours):
        with suppress(OSError):  # the listing's own
            access = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE
            if os.readlink(f"/proc/self/fd/{descriptor}") in (os.devnull, "/dev/urandom"):
                continue
            if access == os.O_RDWR or not stat.S_ISREG(os.fstat(descriptor).st_mode):
                return None
            if access == os.O_RDONLY:
                found.append(descriptor)
    return found


def _open_again(descriptors: list[int]) -> None:
    """Give each file a position of its own, or reading here would move the parent's position too."""
    for descriptor in descriptors:
        own = os.open(f"/proc/self/fd/{descriptor}", os.O_RDONLY)
        os.lseek(own, os.lseek(descriptor, 0, os.SEEK_CUR), os.SEEK_SET)
        os.dup2(own, descriptor, inheritable=False)
        os.close(own)


def _has_native_threads() -> bool:
    """Tell whether there is another thread, but for that of pandas' allocator, which no copy misses."""
    for thread in set(os.listdir("/proc/self/task")) - {str(os.getpid())}:
        with suppress(OSError), open(f"/proc/self/task/{thread}/comm", "rb", 0) as name:
            if not name.read().startswith(b"jemalloc"):
                return True
    return False


def _orphans() -> set[int]:
    """Return the children that we did not start: the user's code did, or a process that has ended."""
    return usage.children() - _children


def _processes(pids: Iterable[int]) -> list[psutil.Process]:
    found = []
    for pid in pids:
        with suppress(psutil.Error):
            found.append(psutil.Process(pid))
    return found
