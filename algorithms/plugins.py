"""Solvers and problem kinds that installed packages add through entry points."""

import logging
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from importlib import metadata
from typing import Any, TypeVar

from algorithms.core.errors import InputError

log = logging.getLogger("runner")
T = TypeVar("T")


class Registry(Mapping[str, T]):
    """Ours first. A plugin is imported only when it is asked for, so a broken one harms no other."""

    def __init__(self, group: str, adopt: Callable[[Any], T], builtin: dict[str, T]) -> None:
        self._group, self._adopt, self.builtin = group, adopt, builtin
        self._loaded: dict[str, T] = {}

    def __getitem__(self, name: str) -> T:
        if name in self.builtin:
            return self.builtin[name]
        if name not in self._loaded:
            self._loaded[name] = self._load(self._points[name])
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self.builtin or name in self._points

    def __iter__(self) -> Iterator[str]:
        yield from self.builtin
        yield from self._points

    def __len__(self) -> int:
        return len(self.builtin) + len(self._points)

    def reference(self, name: str) -> str | None:
        """A plugin's `module:name`."""
        point = self._points.get(name) if name not in self.builtin else None
        return f"{point.module}:{point.attr}" if point else None

    def working(self) -> Iterator[tuple[str, T]]:
        """All that load, with a warning for each of the others."""
        for name in self:
            try:
                yield name, self[name]
            except InputError as error:
                log.warning("%s", error)

    @cached_property
    def _points(self) -> dict[str, metadata.EntryPoint]:
        found: dict[str, metadata.EntryPoint] = {}
        for point in sorted(metadata.entry_points(group=self._group), key=lambda p: p.value):
            if point.name in self.builtin or point.name in found:
                log.warning(
                    "The plugin %s is ignored: the name '%s' is taken.", point.value, point.name
                )
            else:
                found[point.name] = point
        return found

    def _load(self, point: metadata.EntryPoint) -> T:
        try:
            return self._adopt(point.load())
        except Exception as error:
            raise InputError(
                f"the plugin '{point.name}' ({point.value}) does not load: {error!r}"
            ) from None
