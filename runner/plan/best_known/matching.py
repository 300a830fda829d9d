"""Finds a problem's row among best known values.

Tables name an instance in many ways: `pilot`, `pilot.mps` or `netlib/pilot.mps`. The fullest name
that fits wins, so that `pilot.ja` never gets the value of `pilot`. Letter case plays no part.
"""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from algorithms.core.errors import InputError
from algorithms.registry import instance_name, split_extension
from runner.plan.best_known.known import Known


class KnownRows:
    """The rows of one or more files of best known values."""

    def __init__(self) -> None:
        self._by_name: dict[str, Known] = {}
        self._by_stem: defaultdict[str, dict[PurePosixPath, Known]] = defaultdict(dict)
        """Each row by the path that its name spells, under that file's name and its stem."""

    def add(self, rows: Mapping[str, Known], folder: Path | None = None) -> None:
        """Add rows by their case-folded names, in place of any earlier ones of those names.

        With a `folder`, they are about the instances in it.
        """
        self._by_name |= rows
        for name, known in rows.items():
            listed = PurePosixPath(str(folder or "").casefold(), name.replace("\\", "/"))
            for stem in {listed.name, instance_name(listed)}:
                self._by_stem[stem].pop(listed, None)
                self._by_stem[stem][listed] = known

    def find(self, name: str, path: Path | None, ending: str, any_extension: bool) -> Known | None:
        """Return a problem's row, or None. Raises InputError if rows that differ fit equally well.

        Args:
            name: The problem's name in results.
            path: Its file, if it has one.
            ending: What follows the file's stem in the name, such as "-2" for its second instance.
            any_extension: Whether the file is in a format that we do not know. What follows its
                last dot may then be an extension, as well as a part of its name.
        """
        if not path:
            return self._by_name.get(name.casefold())
        stems = [instance_name(path)]
        if any_extension:
            stems.append(split_extension(path)[0])
        if name not in stems and name.casefold() in self._by_name:
            return self._by_name[name.casefold()]
        for stem in stems:
            if rows := self._by_stem.get((stem + ending).casefold()):
                return _closest(rows, path)
        return self._by_name.get(path.name.casefold())


def _closest(rows: Mapping[PurePosixPath, Known], path: Path) -> Known:
    """Return the row whose listed path is most like `path`: by folders first, then by extension."""
    actual = PurePosixPath(os.path.abspath(path).casefold())
    fit = {listed: (_folder_fit(listed, actual), _extension_fit(listed, actual)) for listed in rows}
    best_fit = max(fit.values())
    closest = [listed for listed in rows if fit[listed] == best_fit]
    if len({rows[listed].value for listed in closest}) > 1:
        raise InputError(
            f"{path.name} could be {' or '.join(map(str, closest))}, whose best known values "
            "differ. The entry's key name settles it: give it one of those."
        )
    return rows[closest[0]]


def _folder_fit(listed: PurePosixPath, actual: PurePosixPath) -> int:
    """Return how many folders agree, from the file upwards; -1 if the very first differs."""
    agreeing = 0
    upwards = zip(reversed(listed.parent.parts), reversed(actual.parent.parts), strict=False)
    for listed_folder, actual_folder in upwards:
        if listed_folder != actual_folder:
            return agreeing or -1
        agreeing += 1
    return agreeing


def _extension_fit(listed: PurePosixPath, actual: PurePosixPath) -> int:
    """Return 2 for the same extension, 1 if none is listed, and 0 for another."""
    if split_extension(listed)[1] == split_extension(actual)[1]:
        return 2
    return 1 if listed.name == instance_name(listed) else 0
