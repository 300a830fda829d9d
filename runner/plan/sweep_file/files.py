"""Finds the files that a sweep file names by paths or globs."""

import difflib
import glob
import re
from pathlib import Path

from algorithms.core.errors import InputError

_PADDED_DIGITS = 20
"""Enough for any 64-bit number, such as a seed or a time stamp in a file's name."""


def find_files(pattern: str, folder: Path) -> list[Path]:
    """Return the files that a path or glob names, starting from `folder`.

    They are sorted, with a2 before a10. If nothing matches, each backslash is read as a
    separator of folders, as on Windows. If still nothing does, this raises InputError.
    """
    for spelling in (pattern, pattern.replace("\\", "/")):
        path = Path(spelling).expanduser()
        if (folder / path).is_file():
            return [folder / path]
        matches = glob.glob(str(path), root_dir=folder, recursive=True)
        if files := [folder / match for match in matches if (folder / match).is_file()]:
            return sorted(files, key=_natural_order)
    raise InputError(f"no file matches '{pattern}'. {_hint(folder / path)}")


def _natural_order(path: Path) -> list[str]:
    """Return a sort key whose numbers are padded with zeros, so that they compare by value."""
    parts = re.split(r"(\d+)", str(path))
    return [part.zfill(_PADDED_DIGITS) if part.isdigit() else part for part in parts]


def _hint(path: Path) -> str:
    """Return a sentence on why `path` may be no file."""
    if path.is_dir():
        return "That is a folder; add /* or /*.tsp."
    if not path.parent.is_dir():
        return f"There is no folder {path.parent.absolute()}."
    names = {entry.name.lower(): entry.name for entry in path.parent.iterdir()}
    if close := difflib.get_close_matches(path.name.lower(), names, n=1):
        return f"Did you mean '{names[close[0]]}'?"
    return f"It was looked for in {path.parent.absolute()}."
