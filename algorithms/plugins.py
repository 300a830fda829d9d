"""Finds the solvers and problem kinds that installed packages add, beside the built-in ones.

A plugin is an entry point: a line in a package's metadata that gives a name and an object to import,
under a group such as `solver_runner.solvers`. `registry` has a Registry for each of our two groups.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from importlib import metadata
from typing import Any, TypeVar

from algorithms.core.errors import InputError

log = logging.getLogger("runner")
T = TypeVar("T")


class Registry(Mapping[str, T]):
    """A mapping from names to the built-in entries, and then to the plugins of one group.

    A plugin is imported only when it is looked up, so a broken one harms no other. Looking up a
    broken one raises an InputError.

    Args:
        group: The entry points' group.
        convert: Makes an entry of the object that a plugin names, or raises if that is unfit.
        builtin: The built-in entries by name. They are kept as the attribute `builtin`.
    """

    def __init__(self, group: str, convert: Callable[[Any], T], builtin: dict[str, T]) -> None:
        self.builtin = builtin
        self._group = group
        self._convert = convert
        self._loaded: dict[str, T] = {}

    def __getitem__(self, name: str) -> T:
        if name in self.builtin:
            return self.builtin[name]
        if name not in self._loaded:
            self._loaded[name] = self._load(self._entry_points[name])
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self.builtin or name in self._entry_points

    def __iter__(self) -> Iterator[str]:
        yield from self.builtin
        yield from self._entry_points

    def __len__(self) -> int:
        return len(self.builtin) + len(self._entry_points)

    def reference(self, name: str) -> str | None:
        """Return the `module:object` that the plugin `name` stands for, or None if it is no plugin."""
        if name in self.builtin or name not in self._entry_points:
            return None
        entry_point = self._entry_points[name]
        return f"{entry_point.module}:{entry_point.attr}"

    def working(self) -> Iterator[tuple[str, T]]:
        """Yield the name and entry of all that load, and log a warning for each of the others."""
        for name in self:
            try:
                yield name, self[name]
            except InputError as error:
                log.warning("%s", error)

    @cached_property
    def _entry_points(self) -> dict[str, metadata.EntryPoint]:
        """The plugins by name. They are sorted, so that the same one wins a name everywhere."""
        by_name: dict[str, metadata.EntryPoint] = {}
        installed = metadata.entry_points(group=self._group)
        for plugin in sorted(installed, key=lambda plugin: plugin.value):
            if plugin.name in self.builtin or plugin.name in by_name:
                log.warning(
                    "The plugin %s is ignored: the name '%s' is taken.", plugin.value, plugin.name
                )
            else:
                by_name[plugin.name] = plugin
        return by_name

    def _load(self, plugin: metadata.EntryPoint) -> T:
        try:
            return self._convert(plugin.load())
        except Exception as error:
            raise InputError(
                f"the plugin '{plugin.name}' ({plugin.value}) does not load: {error!r}"
            ) from None
