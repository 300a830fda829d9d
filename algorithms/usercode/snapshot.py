"""Shallow copies of containers and attributes, which are compared by identity at the speed of C."""

import collections
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, repeat
from operator import is_
from typing import Any, NamedTuple

MISSING = object()


class Probe(NamedTuple):
    """State that is not a container's items."""

    read: Callable[[], Any]
    saved: Any
    write: Callable[[], object] | None


class Group:
    """Things that are compared together."""

    def __init__(self) -> None:
        self.weight = 0
        self._views: list[Any] = []
        self._lengths: list[int] = []
        self._items: list[Any] = []
        self._containers: list[tuple[Any, int, int]] = []
        self._owners: list[Any] = []
        self._names: list[str] = []
        self._values: list[Any] = []
        self._probes: list[Probe] = []

    def add_container(self, container: Any, views: list[Any]) -> list[Any]:
        start, first = len(self._items), len(self._views)
        self._views += views
        self._lengths += map(len, views)
        self._items += chain.from_iterable(views)
        self._containers.append((container, first, start))
        return self._items[start:]

    def add_attribute(self, owner: Any, name: str, value: Any) -> None:
        self._owners.append(owner)
        self._names.append(name)
        self._values.append(value)

    def add_probe(self, probe: Probe) -> None:
        self._probes.append(probe)

    def intact(self) -> bool:
        try:
            return (
                list(map(len, self._views)) == self._lengths
                and all(map(is_, chain.from_iterable(self._views), self._items))
                and all(map(is_, self._attributes(), self._values))
                and all(probe.read() == probe.saved for probe in self._probes)
            )
        except (RuntimeError, ValueError):  # a thread is changing it; a cell has been emptied
            return False

    def restore(self) -> bool:
        """Whether everything could be put back."""
        with suppress(
            Exception
        ):  # whatever users' classes raise; the check below has the last word
            for container, first, start in self._containers:
                count = 2 if isinstance(container, dict | type) else 1
                saved = self._items[start : start + count * self._lengths[first]]
                now = list(chain.from_iterable(self._views[first : first + count]))
                if len(now) != len(saved) or not all(map(is_, now, saved)):
                    _refill(container, saved)
            for owner, name, value, now in zip(
                self._owners, self._names, self._values, self._attributes(), strict=True
            ):
                if value is MISSING and now is not value:
                    object.__delattr__(owner, name)
                elif now is not value:
                    object.__setattr__(owner, name, value)
            for probe in self._probes:
                if probe.write and probe.read() != probe.saved:
                    probe.write()
        return self.intact()

    def _attributes(self) -> Iterator[Any]:
        return map(getattr, self._owners, self._names, repeat(MISSING))


def _refill(container: Any, saved: list[Any]) -> None:
    half = len(saved) // 2
    if isinstance(container, type):
        members = dict(zip(saved[:half], saved[half:], strict=True))
        for name in vars(container).keys() - members.keys():
            type.__delattr__(container, name)
        for name, value in members.items():
            if vars(container).get(name, MISSING) is not value:
                type.__setattr__(container, name, value)
    elif isinstance(container, dict):
        base: Any = collections.OrderedDict if hasattr(container, "move_to_end") else dict
        base.clear(container)
        for key, value in zip(saved[:half], saved[half:], strict=True):
            base.__setitem__(container, key, value)
    else:
        container.clear()
        (container.update if isinstance(container, set) else container.extend)(saved)
