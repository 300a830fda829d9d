"""A picture of a solution, described without any plotting library."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class View:
    """Either things in the plane, or a `grid` of labels."""

    points: Any = None
    """An n x 2 array."""
    segments: Any = None
    """An n x 2 x 2 array of end points."""
    widths: Any = None
    """Each segment's thickness, from 0 to 1."""
    marks: Any = None
    """An n x 2 array of points to stand out."""
    field: tuple[Any, Any, Any] | None = None
    """x, y and z of a contour map behind the rest."""
    grid: Sequence[Sequence[str]] | None = None
    """Rows of cells. Equal labels get equal colours, and empty ones none."""
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    caption: str = ""
