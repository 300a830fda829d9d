"""Finds the files that a sweep file names."""

import difflib
import glob
import json
import re
from pathlib import Path
from typing import Any

from algorithms.core.errors import InputError, located
from algorithms.reading.text import decode, read_bytes
from algorithms.registry import split_extension
from algorithms.tsp.tsplib import read_tour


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


def read_solution(path: Path) -> Any:
    """From a TSPLIB .tour file, or JSON: a solution, or a result from `solve` or `best`."""
    with located(path):
        if split_extension(path)[1] == ".tour":
            return read_tour(read_bytes(path))
        try:
            found = json.loads(decode(read_bytes(path)))
        except json.JSONDecodeError as error:
            raise InputError(
                f"a solution is read from a .tour file or from JSON: {error}"
            ) from None
    result = found[0] if isinstance(found, list) and len(found) == 1 else found
    return result["solution"] if isinstance(result, dict) and "solution" in result else found
