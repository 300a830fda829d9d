"""A sequence of points that stays bounded however long a run goes on."""

from typing import Generic, TypeVar

MAX_POINTS = 10_000
_HEAD = 1_000

T = TypeVar("T")


class Series(Generic[T]):
    """Keeps every point up to MAX_POINTS; then the first 1,000, an even sample and the last.

    Whenever it is full, it drops every other point after the head, and from then on keeps only
    half as many of the new ones.
    """

    __slots__ = ("_kept", "_latest", "_stride", "_to_skip")

    def __init__(self) -> None:
        self._kept: list[T] = []
        self._latest: T | None = None
        self._stride = 1
        self._to_skip = 0

    def append(self, point: T) -> None:
        """Make this the last point. The one before it is now kept or skipped."""
        if self._latest is not None:
            if self._to_skip:
                self._to_skip -= 1
            else:
                self._kept.append(self._latest)
                if len(self._kept) == MAX_POINTS:
                    del self._kept[_HEAD::2]
                    self._stride *= 2
                self._to_skip = self._stride - 1
        self._latest = point

    def points(self) -> list[T]:
        """Return the kept points and the last one, in order, as a new list."""
        return [] if self._latest is None else [*self._kept, self._latest]
