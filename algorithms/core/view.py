"""A picture of a solution, described without any plotting library."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class View:
    """Either things in the plane, or a `grid` of labels."""

    points: Any = None
    """An n x 2 array."""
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
    columns: Sequence[str] = ()
    caption: str = ""


def layout(distances: Any) -> Any:
    """Places in the plane for things with these distances to a few of them: classical scaling."""
    squared = distances**2
    squared = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    axes, lengths, _ = np.linalg.svd(np.pad(squared, ((0, 0), (0, 1))), full_matrices=False)
    return axes[:, :2] * np.sqrt(lengths[:2])
