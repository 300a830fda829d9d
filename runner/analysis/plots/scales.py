"""Which problems and configurations a plot has room for, and the scale of its values."""

from collections.abc import Iterable

import numpy as np

from algorithms.core.problem import Vector
from runner.analysis.data import SweepData, relative
from runner.analysis.plots.charts import COLOURS, Axis, spans_decades

MAX_PANELS = 12
MAX_LINES = len(COLOURS)


def shown_problems(data: SweepData, notes: list[str]) -> range:
    if len(data.problems) > MAX_PANELS:
        notes.append(f"The first {MAX_PANELS} of {len(data.problems)} problems.")
    return range(min(MAX_PANELS, len(data.problems)))


def shown_configs(data: SweepData, notes: list[str], most: int = MAX_LINES) -> list[int]:
    """The best first; a configuration's place here is its style in every plot."""
    if len(data.configs) > most:
        notes.append(f"The {most} best-ranked of {len(data.configs)} configurations.")
    return data.order[:most].tolist()


class ValueScale:
    """Gaps where the best is known and objectives where not; logarithmic if they span decades."""

    def __init__(
        self, data: SweepData, problem: int, costs: Iterable[Vector], notes: list[str]
    ) -> None:
        self._known, self._sign = data.best_known[problem], data.sign[problem]
        self._floor = -np.inf
        values = self(np.concatenate([np.empty(0), *map(np.ravel, costs)]))
        values = values[np.isfinite(values)]
        self.is_gap = not np.isnan(self._known)
        label = "gap to best known" if self.is_gap else "objective"
        if not self.is_gap and self._sign < 0:
            label += " (higher is better)"
        positive = values[values > 1e-12]
        log = spans_decades(values)
        if self.is_gap and spans_decades(positive) and -1e-9 < values.min() <= 1e-12:
            self._floor, log = 10 ** np.floor(np.log10(positive.min()) - 0.3), True
            notes.append("On a log scale, a gap of 0 is drawn at the lowest power of ten.")
        self.axis = Axis(label, log)

    def __call__(self, cost: Vector) -> Vector:
        values = self._sign * cost if np.isnan(self._known) else relative(cost, self._known)
        return np.where(np.isfinite(values), np.maximum(values, self._floor), np.nan)


def cost_grid(start: float, end: float, size: int = 150) -> Vector:
    grid = np.geomspace(start, max(end, start * 1.01), size)
    grid[0], grid[-1] = start, max(end, grid[-2])
    return grid
