"""A picture of a solution, described without any plotting library."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class View:
    """A picture of a solution, as `Problem.view` returns it.

    It shows either things in the plane or a `grid` of labels. Every field is optional.

    Examples:
        >>> corners = [[0, 0], [3, 0], [0, 4]]
        >>> View(points=corners, route=[*corners, corners[0]], caption="a tour of 12").caption
        'a tour of 12'
    """

    points: Any = None
    """An n x 2 array of points to draw as dots."""
    segments: Any = None
    """An n x 2 x 2 array of end points."""
    widths: Any = None
    """Each segment's thickness, from 0 to 1."""
    route: Any = None
    """An n x 2 array of points to join with a line that stands out."""
    marks: Any = None
    """An n x 2 array of points to stand out."""
    field: tuple[Any, Any, Any] | None = None
    """x, y and z of a contour map behind the rest."""
    grid: Sequence[Sequence[str]] | None = None
    """Rows of cells. Equal labels get equal colours, and empty ones none."""
    rows: Sequence[str] = ()
    """The names of the grid's rows."""
    columns: Sequence[str] = ()
    """The names of its columns."""
    caption: str = ""
    """Words to add to the picture's title."""


def layout(distances: Any) -> Any:
    """Return a place in the plane for each thing, by classical scaling.

    `distances` has a row for each thing, and a column for each of a few landmarks among them.
    """
    squared = distances**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    padded = np.pad(centred, ((0, 0), (0, 1)))  # one landmark must give two axes too
    axes, lengths, _ = np.linalg.svd(padded, full_matrices=False)
    return axes[:, :2] * np.sqrt(lengths[:2])
