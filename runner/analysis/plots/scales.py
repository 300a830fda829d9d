"""Which problems and configurations a plot has room for, and the scale of its values."""

from collections.abc import Iterable

import numpy as np

from algorithms.core.problem import Vector
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.measures import measure_named
from runner.analysis.plots.charts import COLOURS, Axis, spans_decades
from runner.caveats import listed

MAX_PANELS = 12
MAX_LINES = len(COLOURS)


def shown_problems(cells: Cells, notes: list[str]) -> list[tuple[int, str]]:
    """The number and name of each problem that gets a panel. The others are named in `notes`."""
    names = cells.problems["name"]
    if others := listed(names.tolist()[MAX_PANELS:]):
        notes.append(f"The first {MAX_PANELS} of {len(names)} problems; not shown: {others}.")
    return list(names.head(MAX_PANELS).items())


def shown_configs(
    cells: Cells, notes: list[str], most: int = MAX_LINES
) -> list[tuple[int, int, str]]:
    """The style, number and name of the best few. The others are named in `notes`.

    The style is the place in the order, so a configuration looks the same in every plot.
    """
    names = cells.configs["name"][cells.order]
    if len(names) > 1:
        notes.append(f"Ranking: {cells.measure.text}.")
    if others := listed(names.tolist()[most:]):
        notes.append(f"The {most} best-ranked of {len(names)} configurations; not shown: {others}.")
    return [(style, config, name) for style, (config, name) in enumerate(names.head(most).items())]


class ValueScale:
    """Turns a measure's values into what is drawn; logarithmic if they span decades."""

    def __init__(
        self,
        cells: Cells,
        problem: int,
        values: Iterable[Vector],
        notes: list[str],
        of_cost: bool = False,
    ) -> None:
        """With `of_cost` the values are costs, whatever the measure."""
        self._problem = own = cells.problems.loc[problem]
        self._measure, self._floor = cells.measure, -np.inf
        if cells.measure.name == "default" or (of_cost and not cells.measure.of_cost):
            name = "objective" if np.isnan(own.known) else "error" if own.absolute else "gap"
            self._measure = measure_named(name, cells)
        measure = self._measure
        is_gap, percent = measure.name in ("gap", "error"), measure.name == "gap" and own.relative
        self._factor = 100 if percent else 1
        self.lower_is_better = bool(measure.shown(1e300, own) > 0)
        label = measure.text
        if measure.of_cost and not self.lower_is_better:
            label += " (higher is better)"
        if is_gap:
            whence = "found" if np.isnan(own.known) else "known"
            label = f"gap to best {whence}, %" if percent else f"error from best {whence}"
        drawn = self(np.concatenate([np.empty(0), *map(np.ravel, values)]))
        drawn = drawn[np.isfinite(drawn)] / self._factor
        positive, log = drawn[drawn > 1e-12], spans_decades(drawn)
        if is_gap and spans_decades(positive) and -1e-9 < drawn.min() <= 1e-12:
            self._floor, log = self._factor * 10 ** np.floor(np.log10(positive.min()) - 0.3), True
            notes.append("On a log scale, a gap of 0 is drawn at the lowest power of ten.")
        self.axis = Axis(label, log)

    def __call__(self, values: Vector) -> Vector:
        """What to draw for these values; NaN for those that are infinite."""
        shown = self._factor * self._measure.shown(values, self._problem)
        return np.where(np.isfinite(shown), np.maximum(shown, self._floor), np.nan)


def cost_grid(start: float, end: float, size: int = 150) -> Vector:
    """Points that are evenly spaced on a log scale."""
    grid = np.geomspace(start, max(end, start * 1.01), size)
    grid[0], grid[-1] = start, max(end, grid[-2])
    return grid
