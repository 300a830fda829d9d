"""Starting copies of this process where that is safe, and ending them as scripts end."""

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

from algorithms.core.recording import other_processes as elsewhere
from algorithms.system import usage
from runner.programs.keeper import GRACE_SECONDS, adopt_orphans, end_all
from runner.worker.load import Worker

_FILE = io.IOBase.__base__ or io.IOBase
"""The class in C that all file objects derive from, which is far quicker to test for."""
_PLAIN_FILES = (io.FileIO, io.BufferedWriter, io.TextIOWrapper, io.BytesIO, io.StringIO)
_flush_c_files = ctypes.CDLL(None).fflush

_children: set[int] = set()
_inherited_files: list[Any] = []
_own_files: list[Any] = []


def begin(worker: Worker, descriptor: int) -> None:
    """Make a new process independent of the one that started it. `descriptor` is its socket."""
    with suppress(PermissionError):  # it leads a session already
        os.setsid()
    adopt_orphans()
    atexit._clear()
    if worker.imports:
        worker.imports.forked()
    elsewhere.stop_sharing()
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
    """Start a copy on the socket and standard streams that came with the request.

    Returns its process id, or None if a copy of this process would not be sound.
    """
    _find_files()
    flush_files()
    descriptors, worker.reporter.channel.descriptors = worker.reporter.channel.descriptors, []
    pid, inputs = None, _input_files(worker, descriptors) if _may_fork(worker) else None
    if inputs is not None:
        with warnings.catch_warnings(action="ignore"):  # of threads, which we look at below
            pid = os.fork()
        if not pid:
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
    """As `fork`, but start a new Python."""
    descriptors, worker.reporter.channel.descriptors = worker.reporter.channel.descriptors, []
    *streams, channel = descriptors
    os.set_inheritable(channel, True)
    actions = [(os.POSIX_SPAWN_DUP2, stream, number) for number, stream in enumerate(streams)]
    command = [sys.executable, "-P", "-m", "runner.worker", str(channel)]
    _children.add(pid := os.posix_spawn(sys.executable, command, os.environ, file_actions=actions))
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
    if os.path.exists(folder := f"{os.environ['RUNNER_SCRATCH']}/{pid}"):
        shutil.rmtree(folder, ignore_errors=True)
    return code


def enter(_: Worker, folder: str, path: list[str], environ: Mapping[str, str]) -> None:
    """Take on the working folder, the module path and the environment of a caller."""
    os.chdir(folder)
    sys.path[:] = path
    sys.path_importer_cache.clear()
    scratch = os.environ["RUNNER_SCRATCH"]
    os.environ.clear()
    os.environ.update(environ, RUNNER_SCRATCH=scratch)


def _find_files() -> None:
    """Freezing spares later searches these objects, and the garbage collector in a fork too."""
    _own_files.extend(thing for thing in gc.get_objects() if issubclass(type(thing), _FILE))
    gc.freeze()


def _may_fork(worker: Worker) -> bool:
    """A copy would lack threads, share children, scratch space and compressed streams, and exit a second time."""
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
    """The descriptors that are open for reading. None if one is for anything but plain input or
    output, such as a database, a server or a GPU, which copies would meet each other in.
    """
    found, ours = [], [0, 1, 2, worker.reporter.channel.socket.fileno(), *ours]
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
    """Or reading in this process would move its parent's place in the file."""
    for descriptor in descriptors:
        own = os.open(f"/proc/self/fd/{descriptor}", os.O_RDONLY)
        os.lseek(own, os.lseek(descriptor, 0, os.SEEK_CUR), os.SEEK_SET)
        os.dup2(own, descriptor, inheritable=False)
        os.close(own)


def _has_native_threads() -> bool:
    """The allocator that comes with pandas leaves one, which no copy misses."""
    for thread in set(os.listdir("/proc/self/task")) - {str(os.getpid())}:
        with suppress(OSError), open(f"/proc/self/task/{thread}/comm", "rb", 0) as name:
            if not name.read().startswith(b"jemalloc"):
                return True
    return False


def _orphans() -> set[int]:
    return usage.children() - _children


def _processes(pids: Iterable[int]) -> list[psutil.Process]:
    found = []
    for pid in pids:
        with suppress(psutil.Error):
            found.append(psutil.Process(pid))
    return found
