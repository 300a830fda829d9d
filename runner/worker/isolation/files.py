"""Watches the files that runs open.

A file that is part of the run's identity must still be as it was when the sweep was planned. One
that is not gets a warning when it is read. And no two workers should overwrite one file at once.
"""

import fcntl
import inspect
import json
import logging
import math
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from xxhash import xxh3_64_intdigest

from algorithms import Problem
from algorithms.system import clock
from algorithms.system.scratch import worker_folder
from runner.identity.definitions import UNSENT, Definition, data_files, file_digest
from runner.protocol import Event
from runner.usercode.code import LoadedCode
from runner.usercode.opened import WRITING
from runner.worker.process.reporter import Reporter

log = logging.getLogger("runner")

_MAX_WARNINGS = 3
_TICK_SECONDS = 0.02
"""By how much a file's time may lag behind the clock."""


class FileWatch:
    """Checks files for one process. Give its `opened` to an Audit, and call `after_job` after each job."""

    def __init__(
        self, code: LoadedCode, definitions: Sequence[Definition], reporter: Reporter
    ) -> None:
        self.changed: str | None = None
        """A file that was opened, and no longer is as it was when the sweep was planned."""
        self._code = code
        self._reporter = reporter
        self._began = time.time()
        data = {path: key for d in definitions for path, key in data_files(d).items()}
        self._digests: dict[str, str] = {}
        """What each data file must hold, by its original path and by that of any copy."""
        for path, key in data.items():
            self._digests[str(path)] = self._digests[str(code.place(path))] = key
        declared = (Path(path) for d in definitions for path in d.get("declared", ()))
        self._declared = [str(code.place(path)) for path in declared if path in data]
        self._base = next((Path(d["base"]) for d in definitions if "base" in d), Path.cwd())
        self._modules = {str(file.path) for file in code.finder.files.values()}
        self._checked: dict[str, tuple[int, int, int]] = {}
        self._warned: set[Path] = set()
        self._own_output: set[str] = set()
        self._locks: int | None = None
        self.after_job()  # so that forks need not each read the declared files

    def opened(self, given: str, flags: int) -> None:
        """Check a path that the user's code is about to open, with these flags of `os.open`."""
        path = os.path.abspath(given)
        if flags & os.O_TRUNC:
            self._reserve(path)
        if path in self._digests and flags & WRITING and path not in self._declared:
            self._own_output.add(path)
            log.warning(
                "Your code reads %s as it is loaded, and writes to it in runs. So every sweep finds "
                "another file there, and makes new runs. Write to a file that you do not read.",
                self._shown(Path(path)),
            )
        if path in self._digests:
            if path not in self._own_output:
                self._verify(path)
        elif not flags & WRITING and path not in self._modules:
            with suppress(OSError):
                # A newer file is one that the runs have made themselves.
                if os.path.isfile(path) and os.stat(path).st_mtime < self._began - _TICK_SECONDS:
                    self._warn(Path(path), "opens")

    def check_declared(self) -> None:
        """Check the files that native code and child processes may have opened unseen."""
        for path in self._declared:
            self._verify(path)

    def after_job(self) -> None:
        """Check the declared files and the modules that were imported, and free our files."""
        self.check_declared()
        for file in self._code.finder.unknown.values():
            if str(file.path) not in self._digests:
                self._warn(file.path, "imports")
        if self._locks is not None:
            os.close(self._locks)
            self._locks = None

    def _reserve(self, path: str) -> None:
        """Have a file that is being overwritten to ourselves until the job ends.

        The workers of a machine share a file of locks, in which a byte stands for each path.
        """
        place = xxh3_64_intdigest(os.fsencode(path)) >> 2
        with suppress(OSError):  # there are no locks here, or two workers would wait for each other
            if self._locks is None:
                name = Path(worker_folder()).with_name(f"runner-locks-{os.getuid()}")
                self._locks = os.open(name, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o600)
            with suppress(BlockingIOError, PermissionError):
                fcntl.lockf(self._locks, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, place)
                return
            waits = _is_inside_a_problem()
            log.warning(
                "Several workers write %s at once, %s. Give each run a file of its own, for example "
                "in a tempfile.TemporaryDirectory.",
                self._shown(Path(path)),
                "so their runs take turns" if waits else "so a run may read what another wrote",
            )
            if waits:
                with clock.paused():
                    self._reporter.send(Event.DEADLINE, math.inf)
                    fcntl.lockf(self._locks, fcntl.LOCK_EX, 1, place)

    def _verify(self, path: str) -> None:
        """Set `changed` if the file is not as planned. It is read only if it has been touched."""
        try:
            found = os.stat(path)
            stamp = found.st_ctime_ns, found.st_size, found.st_ino
            if self._checked.get(path) != stamp:
                if file_digest(Path(path)) != self._digests[path].removeprefix(UNSENT):
                    self.changed = path
                self._checked[path] = stamp
        except OSError:
            self.changed = path

    def _warn(self, path: Path, verb: str) -> None:
        if path not in self._warned and len(self._warned) < _MAX_WARNINGS:
            self._warned.add(path)
            log.warning(
                "Your code %s %s while it runs. Unless that file is declared, editing it gives no "
                "new runs, and other nodes do not get it. Add this line to the solver's or "
                "problem's entry: files = [%s]",
                verb,
                self._shown(path),
                json.dumps(self._shown(path), ensure_ascii=False),
            )

    def _shown(self, path: Path) -> str:
        """Return the path as the user would write it in the sweep file."""
        if (root := self._code.place.root) and path.is_relative_to(root):
            path = "/" / path.relative_to(root)
        is_near = path.is_relative_to(self._base.parent)
        return os.path.relpath(path, self._base) if is_near else str(path)


def _is_inside_a_problem() -> bool:
    """Tell whether a method of a Problem is among the callers.

    An objective reads back what it writes, so it must have the file to itself or its value is quietly
    wrong. What a solver writes is more often a log. The callers are all that tells the two apart.
    """
    frame = inspect.currentframe()
    while frame and not issubclass(type(frame.f_locals.get("self")), Problem):
        frame = frame.f_back
    return bool(frame)
