"""Watches the files that runs open: that tracked ones are unchanged, and that none is untracked."""

import json
import logging
import os
import time
from contextlib import suppress
from pathlib import Path

from algorithms.core.scratch import scratch
from runner.identity.definitions import UNSENT, file_digest
from runner.worker.stage import Stage

log = logging.getLogger("runner")

_MAX_WARNINGS = 3
_warned: set[Path] = set()


class DataWatch:
    def __init__(self, stage: Stage) -> None:
        self.changed: Path | None = None
        """A file that was opened, and no longer is as it was when the sweep was planned."""
        self._stage, self._began = stage, time.time()
        place = stage.workspace.place
        self._digests = {
            str(spelling): key
            for path, key in stage.data.items()
            for spelling in (path, place(path))
        }
        self._declared = [str(place(p)) for p in stage.declared if p in stage.data]
        self._code = {str(file.path) for file in stage.workspace.finder.files.values()}
        self._checked: dict[str, tuple[int, int, int]] = {}
        stage.workspace.on_open = self._opened

    def close(self) -> None:
        self._stage.workspace.on_open = None

    def after_run(self) -> None:
        for path in self._declared:  # native code and child processes open files unseen
            self._verify(path)
        for file in self._stage.workspace.unknown.values():
            if str(file.path) not in self._digests:
                self._warn(file.path, "imports")

    def _opened(self, given: str, writing: bool) -> None:
        path = os.path.abspath(given)
        if path in self._digests:
            self._verify(path)
        elif not writing and path not in self._code:
            with suppress(OSError):
                if os.path.isfile(path) and os.stat(path).st_mtime < self._began - 0.02:
                    self._warn(Path(path), "opens")

    def _verify(self, path: str) -> None:
        try:
            found = os.stat(path)
            stamp = found.st_ctime_ns, found.st_size, found.st_ino
            if self._checked.get(path) != stamp:
                if file_digest(Path(path)) != self._digests[path].removeprefix(UNSENT):
                    self.changed = Path(path)
                self._checked[path] = stamp
        except OSError:
            self.changed = Path(path)

    def _warn(self, path: Path, verb: str) -> None:
        if (root := self._stage.workspace.place.root) and path.is_relative_to(root):
            path = "/" / path.relative_to(root)
        if path in _warned or len(_warned) >= _MAX_WARNINGS or path.is_relative_to(scratch()):
            return
        _warned.add(path)
        base = next(iter(self._stage.bases), Path.cwd())
        shown = os.path.relpath(path, base) if path.is_relative_to(base.parent) else str(path)
        log.warning(
            "Your code %s %s while it runs. Unless that file is declared, editing it gives no new "
            "runs, and other nodes do not get it. Add this line to the solver's or problem's entry: "
            "files = [%s]",
            verb,
            shown,
            json.dumps(shown, ensure_ascii=False),
        )
