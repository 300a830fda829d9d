"""What a plot shows, as plain data that says nothing of how it is drawn.

A `Plot` is a figure. Each of its *panels* is one `Chart`, such as `Lines` or `Boxes`. `static.py`
draws them with Matplotlib, and `interactive.py` with plotly.js.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.core.view import View

# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00",
    "#56B4E9", "#000000", "#882255", "#999933", "#777777",
)  # fmt: skip
_LOG_SCALE_RATIO = 30
"""Positive values get a log scale if the largest is more than this many times the smallest."""


class Axis(NamedTuple):
    """An axis, or the scale of a heat map."""

    label: str
    log: bool = False
    ticks: Sequence[str] = ()
    """Names for the positions 0, 1, 2 and so on."""
    limits: tuple[float, float] | None = None


class Line(NamedTuple):
    """A curve, with a band from `low` to `high` if those are given. `style` picks its colour and dashes."""

    name: str
    style: int
    x: Vector
    y: Vector
    low: Vector | None = None
    high: Vector | None = None
    look: Literal["usual", "points", "guide"] = "usual"
    """A guide is thin and dotted: a bound, a fit or a diagonal."""


class Lines(NamedTuple):
    """A panel of curves."""

    title: str
    x: Axis
    y: Axis
    lines: list[Line]
    steps: bool = True
    """Otherwise, markers joined by straight lines."""


class Boxes(NamedTuple):
    """A panel with a horizontal box for each name."""

    title: str
    x: Axis
    names: list[str]
    numbers: list[Vector]
    """The minimum, the quartiles and the maximum."""


class HeatMap(NamedTuple):
    """A panel of coloured squares. `z` has a row for each tick of `y`."""

    title: str
    x: Axis
    y: Axis
    z: Vector
    scale: Axis
    lower_is_better: bool


class CriticalDifference(NamedTuple):
    """A panel of mean ranks. A clique is the first and the last place of names that do not differ."""

    title: str
    names: list[str]
    ranks: list[float]
    cliques: list[tuple[int, int]]


class Beside(NamedTuple):
    """A panel with two bars for each name: a paper's figure, and ours beside it."""

    title: str
    names: list[str]
    paper: Vector
    ours: Vector


class Bars(NamedTuple):
    """A panel with a horizontal bar for each name."""

    title: str
    x: Axis
    names: list[str]
    values: Vector


class Picture(NamedTuple):
    """A solution, as its problem draws it."""

    title: str
    view: View


Chart = Lines | Boxes | HeatMap | CriticalDifference | Bars | Beside | Picture


@dataclass
class Plot:
    """A figure's panels, and the sentences that go under it."""

    panels: list[Chart]
    notes: list[str] = field(default_factory=list)

    @property
    def caption(self) -> str:
        """The notes as one text, each once."""
        return " ".join(dict.fromkeys(filter(None, self.notes)))


def colour(style: int) -> str:
    """Return the colour of the line or box with this number. The colours repeat after ten."""
    return COLOURS[style % len(COLOURS)]


def list_axis(names: Sequence[str]) -> Axis:
    """Return an axis that lists the names from the top down."""
    return Axis("", ticks=names, limits=(len(names) - 0.5, -0.5))


def spans_decades(values: Vector) -> bool:
    """Return whether the finite values are positive, and so far apart as to call for a log scale."""
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() > 0 and values.max() > _LOG_SCALE_RATIO * values.min())


def shorten(name: str, most: int = 60) -> str:
    """Cut a name to about `most` letters. Names mostly differ at their ends, so the middle goes."""
    return name if len(name) <= most else f"{name[: most // 3]}…{name[-(2 * most // 3) :]}"


def shorten_apart(names: Sequence[str], most: int = 60) -> list[str]:
    """Cut the names to about `most` letters, or as many more as keep them distinct."""
    while len({shorten(name, most) for name in names}) < len(set(names)):
        most += 3
    return [shorten(name, most) for name in names]
