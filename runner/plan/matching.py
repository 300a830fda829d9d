"""Finds a problem's row among best known values. The fullest name wins."""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from algorithms.core.errors import InputError
from algorithms.registry import instance_name, split_extension
from runner.plan.best_known import Known


class KnownValues:
    def __init__(self) -> None:
        self._rows: dict[str, Known] = {}
        self._by_stem: dict[str, list[tuple[PurePosixPath, Known]]] = defaultdict(list)

    def add(self, rows: Mapping[str, Known], folder: Path | None = None) -> None:
        """The rows of a solution file are about instances in its own `folder`."""
        self._rows |= rows
        for name, known in rows.items():
            listed = PurePosixPath(str(folder or "").casefold(), name.replace("\\", "/"))
            for stem in {listed.name, instance_name(listed)}:
                self._by_stem[stem] = [row for row in self._by_stem[stem] if row[0] != listed]
                self._by_stem[stem].append((listed, known))

    def find(self, name: str, path: Path | None, member: str, any_extension: bool) -> Known | None:
        """With `any_extension` the format is the user's own, so we cannot tell an extension from a name."""
        if not path:
            return self._rows.get(name.casefold())
        stems = [instance_name(path), *[split_extension(path)[0]] * any_extension]
        if name not in stems and name.casefold() in self._rows:
            return self._rows[name.casefold()]
        whole = PurePosixPath(os.path.abspath(path).casefold())
        for stem in stems:
            if rows := self._by_stem.get((stem + member).casefold()):
                closest = max(_closeness(listed, whole) for listed, _ in rows)
                best = {
                    listed: known for listed, known in rows if _closeness(listed, whole) == closest
                }
                if len({known.value for known in best.values()}) > 1:
                    raise InputError(
                        f"{path.name} could be {' or '.join(map(str, best))}, whose best known values "
                        "differ. The entry's key name settles it: give it one of those."
                    )
                return next(iter(best.values()))
        return self._rows.get(path.name.casefold())


def _closeness(listed: PurePosixPath, path: PurePosixPath) -> tuple[int, int]:
    """By the folders that agree, and then by the extension."""
    pairs = zip(listed.parent.parts[::-1], path.parent.parts[::-1], strict=False)
    agree = [ours == theirs for ours, theirs in pairs]
    folders = [*agree, False].index(False) or -len(agree[:1])
    same = split_extension(listed)[1] == split_extension(path)[1]
    return folders, 2 if same else listed.name == instance_name(listed)
