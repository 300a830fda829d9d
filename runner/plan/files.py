"""Finds the files that a sweep file names."""

import difflib
import glob
import re
from pathlib import Path

from algorithms.core.errors import InputError


def find_files(pattern: str, folder: Path) -> list[Path]:
    """The files that a path or glob names, with numbers in their names in numeric order."""
    for spelling in (pattern, pattern.replace("\\", "/")):
        path = Path(spelling).expanduser()
        if (folder / path).is_file():
            return [folder / path]
        matches = glob.glob(str(path), root_dir=folder, recursive=True)
        if files := [folder / match for match in matches if (folder / match).is_file()]:
            return sorted(files, key=_natural)
    raise InputError(f"no file matches '{pattern}'. {_hint(folder / path)}")


def _natural(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))]


def _hint(path: Path) -> str:
    if path.is_dir():
        return "That is a folder; add /* or /*.tsp."
    if not path.parent.is_dir():
        return f"There is no folder {path.parent.absolute()}."
    names = {entry.name.lower(): entry.name for entry in path.parent.iterdir()}
    if close := difflib.get_close_matches(path.name.lower(), names, n=1):
        return f"Did you mean '{names[close[0]]}'?"
    return f"It was looked for in {path.parent.absolute()}."
