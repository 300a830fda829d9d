"""Decides which problems and configurations a plot has room for, and on what scale its values go.

The functions add to `notes`, the list of sentences that will go under the figure.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

from collections.abc import Iterable

import numpy as np

from algorithms.core.problem import Vector
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.measures import measure_named
from runner.analysis.plots.charts import COLOURS, Axis, spans_decades
from runner.caveats import listed

MAX_PANELS = 12
MAX_LINES = len(COLOURS)
_ZERO_GAP = 1e-12
"""A gap of at most this is taken for 0 when a log scale is chosen."""
_ROUNDING = 1e-9
"""A gap no further below 0 than this is still taken for 0."""


def shown_problems(cells: Cells, notes: list[str]) -> list[tuple[int, str]]:
    """Return the number and name of each problem that gets a panel, and name the others in `notes`."""
    names = cells.problems["name"]
    if len(names) > MAX_PANELS:
        others = listed(names.tolist()[MAX_PANELS:])
        notes.append(f"The first {MAX_PANELS} of {len(names)} problems; not shown: {others}.")
    return list(names.head(MAX_PANELS).items())


def shown_configs(
    cells: Cells, notes: list[str], most: int = MAX_LINES
) -> list[tuple[int, int, str]]:
    """Return the style, number and name of the `most` best configurations, and name the others in `notes`.

    The style is the place in the order, so a configuration looks the same in every plot.
    """
    names = cells.configs["name"][cells.order]
    if len(names) > 1:
        notes.append(f"Ranking: {cells.measure.text}.")
    if len(names) > most:
        others = listed(names.tolist()[most:])
        notes.append(f"The {most} best-ranked of {len(names)} configurations; not shown: {others}.")
    return [(style, config, name) for style, (config, name) in enumerate(names.head(most).items())]


class ValueScale:
    """The axis for a measure's values on one problem. Calling it turns values into what is drawn.

    Costs become objectives, errors or gaps in percent. The axis is logarithmic if they span decades.

    Args:
        cells: Their measure says what the values are.
        problem: The problem's number.
        values: Arrays of all the values that the panel will show.
        notes: Gets a sentence if a gap of 0 has to be drawn on a log scale.
        of_cost: Whether the values are costs, whatever the measure.

    Attributes:
        axis: Its label and kind of scale.
        lower_is_better: Whether that holds of what is drawn.
    """

    def __init__(
        self,
        cells: Cells,
        problem: int,
        values: Iterable[Vector],
        notes: list[str],
        of_cost: bool = False,
    ) -> None:
        self._problem = cells.problems.loc[problem]
        self._measure = cells.measure
        if cells.measure.name == "default" or (of_cost and not cells.measure.of_cost):
            self._measure = measure_named(self._measure_for_costs(), cells)
        self._is_gap = self._measure.name in ("gap", "error")
        self._in_percent = self._measure.name == "gap" and self._problem.relative
        self._factor = 100 if self._in_percent else 1
        self._floor = -np.inf
        very_bad = 1e300
        self.lower_is_better = bool(self._measure.shown(very_bad, self._problem) > 0)

        drawn = self(np.concatenate([np.empty(0), *map(np.ravel, values)]))
        drawn = drawn[np.isfinite(drawn)] / self._factor
        positive = drawn[drawn > _ZERO_GAP]
        log = spans_decades(drawn)
        if self._is_gap and spans_decades(positive) and -_ROUNDING < drawn.min() <= _ZERO_GAP:
            # The power of ten that is at least a factor of 2 below every other value.
            self._floor = self._factor * 10 ** np.floor(np.log10(positive.min()) - 0.3)
            log = True
            notes.append("On a log scale, a gap of 0 is drawn at the lowest power of ten.")
        self.axis = Axis(self._label(), log)

    def __call__(self, values: Vector) -> Vector:
        """Return what to draw for these values; NaN for those that are infinite."""
        shown = self._factor * self._measure.shown(values, self._problem)
        return np.where(np.isfinite(shown), np.maximum(shown, self._floor), np.nan)

    def _measure_for_costs(self) -> str:
        if np.isnan(self._problem.known):
            return "objective"
        return "error" if self._problem.absolute else "gap"

    def _label(self) -> str:
        if self._is_gap:
            best = "best found" if np.isnan(self._problem.known) else "best known"
            return f"gap to {best}, %" if self._in_percent else f"error from {best}"
        if self._measure.of_cost and not self.lower_is_better:
            return f"{self._measure.text} (higher is better)"
        return self._measure.text


def least_effort(unit: str) -> float:
    """Return what stands for no evaluations or no seconds, as a log scale or a ratio cannot take 0."""
    return 1 if unit == "evaluations" else 1e-6


def log_grid(start: float, end: float, size: int = 150) -> Vector:
    """Return `size` points from `start` to `end` that are evenly spaced on a log scale."""
    grid = np.geomspace(start, max(end, start * 1.01), size)
    grid[0], grid[-1] = start, max(end, grid[-2])
    return grid
