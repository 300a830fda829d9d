"""Puts a snapshot's files on disk, for code that opens them and for child processes."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

from algorithms.references import source_text
from algorithms.system.scratch import holds, new_folder
from runner.usercode.source import File

_MAX_LINKS = 5_000
_STUB = """\
import linecache as _linecache
__file__, _text = {path!r}, {text!r}
_linecache.cache[__file__] = (len(_text), None, _text.splitlines(True), __file__)
if _aliases := {aliases!r}:
    from runner.usercode.importer import builtins_with as _builtins_with
    __builtins__ = _builtins_with(_aliases)
exec(compile(_text, __file__, "exec"))
"""


class Placement:
    """Sees that the `files` and `folders` exist on this machine with their stored content.

    They stay where they were found while all are there, unchanged. Otherwise they are written below a
    new `root`, each under its whole path, so that relative paths between them still hold. Links lead to
    whatever else their folders contain on this machine.
    """

    def __init__(self, files: Mapping[Path, bytes], folders: Iterable[Path]) -> None:
        self.root: Path | None = None
        folders = set(folders)
        if all(map(os.path.isdir, folders)) and all(holds(p, c) for p, c in files.items()):
            return
        self.root = new_folder("files-")
        folders |= {parent for path in (*files, *folders) for parent in path.parents}
        for folder in folders:
            self(folder).mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            self(path).write_bytes(content)
        for folder in folders:
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in islice(entries, _MAX_LINKS):
                    if entry.name != "__pycache__" and not self(Path(entry)).exists():
                        self(Path(entry)).symlink_to(entry.path)

    def __call__(self, path: Path) -> Path:
        """Return where a file or folder that was found at this path is now."""
        return self.root / path.relative_to("/") if self.root else path


def for_children(files: Mapping[str, File], aliases: Mapping[str, Mapping[str, str]]) -> Path:
    """Make a folder for sys.path, from which other processes import these modules and no others.

    Each file in it runs the snapshot's text under the original's path, with the module's `aliases`.
    """
    folder = new_folder("modules-")
    for name, file in files.items():
        path = folder.joinpath(*name.split("."))
        if file.is_package:
            path /= "__init__"
        path = path.with_suffix(".so" if file.is_compiled else ".py")
        path.parent.mkdir(parents=True, exist_ok=True)
        if file.is_compiled:
            path.write_bytes(file.content)
        else:
            text = _STUB.format(
                path=str(file.path), text=source_text(file.content), aliases=aliases[name]
            )
            path.write_text(text, encoding="utf-8")
    return folder
