"""The files that a solver asks to have stored with its run."""

import os
from pathlib import Path

MAX_KEPT_BYTES = 2**24


class KeptFiles:
    """One run's files, up to MAX_KEPT_BYTES in all."""

    def __init__(self) -> None:
        self.contents: dict[str, bytes] = {}
        """Each file's content, by the name that it is stored under."""
        self._paths_by_name: dict[str, list[str]] = {}

    def name_for(self, path: str | os.PathLike[str]) -> str:
        """Return the file's own name, with a number in front if another path had it first."""
        name, absolute = os.path.basename(path), os.path.abspath(path)
        paths = self._paths_by_name.setdefault(name, [])
        if absolute not in paths:
            paths.append(absolute)
        number = paths.index(absolute) + 1
        return name if number == 1 else f"{number}-{name}"

    def add(self, path: str | os.PathLike[str]) -> bool:
        """Read the file, in place of any earlier content of it. Return False if it does not fit."""
        name = self.name_for(path)
        others = sum(len(content) for key, content in self.contents.items() if key != name)
        if others + os.path.getsize(path) > MAX_KEPT_BYTES:
            return False
        self.contents[name] = Path(path).read_bytes()
        return True
