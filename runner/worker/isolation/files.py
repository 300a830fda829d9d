"""Watches the files that runs open: that each is tracked, unchanged, and no other worker's."""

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
from runner.identity.definitions import UNSENT, Definition, data_files, file_digest
from runner.protocol import Event
from runner.usercode.code import LoadedCode
from runner.usercode.opened import WRITING
from runner.worker.process.reporter import Reporter

log = logging.getLogger("runner")

_MAX_WARNINGS = 3


class FileWatch:
    """Give its `opened` to an Audit, and call `after_job` when a run or a scoring ends."""

    def __init__(
        self, code: LoadedCode, definitions: Sequence[Definition], reporter: Reporter
    ) -> None:
        self.changed: str | None = None
        """A file that was opened, and no longer is as it was when the sweep was planned."""
        self._code, self._reporter, self._began = code, reporter, time.time()
        data = {path: key for d in definitions for path, key in data_files(d).items()}
        self._digests = {
            str(p): key for path, key in data.items() for p in (path, code.place(path))
        }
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
        """The user's code is about to open this path with these flags."""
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
                if os.path.isfile(path) and os.stat(path).st_mtime < self._began - 0.02:
                    self._warn(Path(path), "opens")

    def after_job(self) -> None:
        """Check what native code and child processes may have opened unseen, and free our files."""
        for path in self._declared:
            self._verify(path)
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
                name = Path(os.environ["RUNNER_SCRATCH"]).with_name(f"runner-locks-{os.getuid()}")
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
                *(verb, shown := self._shown(path), json.dumps(shown, ensure_ascii=False)),
            )

    def _shown(self, path: Path) -> str:
        if (root := self._code.place.root) and path.is_relative_to(root):
            path = "/" / path.relative_to(root)
        is_near = path.is_relative_to(self._base.parent)
        return os.path.relpath(path, self._base) if is_near else str(path)


def _is_inside_a_problem() -> bool:
    """An objective reads back what it writes. What a solver writes is more often a log."""
    frame = inspect.currentframe()
    while frame and not issubclass(type(frame.f_locals.get("self")), Problem):
        frame = frame.f_back
    return bool(frame)
