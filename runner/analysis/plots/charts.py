"""What a plot shows, apart from how it is drawn."""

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
    """Mean ranks. A clique is the first and the last place of names that do not differ."""

    title: str
    names: list[str]
    ranks: list[float]
    cliques: list[tuple[int, int]]


class Beside(NamedTuple):
    """Pairs of bars: a paper's figure and ours."""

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


def listing(names: Sequence[str]) -> Axis:
    """An axis that lists the names from the top down."""
    return Axis("", ticks=names, limits=(len(names) - 0.5, -0.5))


def spans_decades(values: Vector) -> bool:
    """Whether the values call for a log scale."""
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() > 0 and values.max() > 30 * values.min())


def shorten(name: str, most: int = 60) -> str:
    """Names mostly differ at their ends, so the middle goes."""
    return name if len(name) <= most else f"{name[: most // 3]}…{name[-(2 * most // 3) :]}"


def shorten_apart(names: Sequence[str], most: int = 60) -> list[str]:
    """The names, shortened only as far as leaves them distinct."""
    while len({shorten(name, most) for name in names}) < len(set(names)):
        most += 3
    return [shorten(name, most) for name in names]
