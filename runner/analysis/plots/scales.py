"""Which problems and configurations a plot has room for, and the scale of its values."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from algorithms.core.problem import Vector
from runner.analysis.judged import Judged
from runner.analysis.measures import INFEASIBLE, measure_named
from runner.analysis.plots.charts import COLOURS, Axis, spans_decades

MAX_PANELS = 12
MAX_LINES = len(COLOURS)


def shown_problems(data: Judged, notes: list[str]) -> range:
    if len(data.problems) > MAX_PANELS:
        notes.append(f"The first {MAX_PANELS} of {len(data.problems)} problems.")
    return range(min(MAX_PANELS, len(data.problems)))


def shown_configs(data: Judged, notes: list[str], most: int = MAX_LINES) -> list[int]:
    """The best first; a configuration's place here is its style in every plot."""
    notes.append(f"Ranking: {data.measure.text}." * (len(data.configs) > 1))
    if len(data.configs) > most:
        notes.append(f"The {most} best-ranked of {len(data.configs)} configurations.")
    return data.order[:most].tolist()


class ValueScale:
    """Turns a measure's values into what is drawn; logarithmic if they span decades."""

    def __init__(
        self,
        data: Judged,
        problem: int,
        values: Iterable[Vector],
        notes: list[str],
        of_cost: bool = False,
    ) -> None:
        """With `of_cost` the values are costs, whatever the measure."""
        self._data, self._problem, self._floor = data, problem, -np.inf
        self._measure = measure = data.measure
        if measure.name == "default" or (of_cost and not measure.of_cost):
            name = "error" if data.absolute[problem] else "gap"
            known = not np.isnan(data.best_known[problem])
            self._measure = measure = measure_named(name if known else "objective", data)
        is_gap = measure.name in ("gap", "error")
        percent = measure.name == "gap" and data.is_relative(data.reference)[problem]
        self._factor = 100 if percent else 1
        self.lower_is_better = bool(measure.shown(data, 1e300, problem) > 0)
        label = measure.text + " (higher is better)" * (
            measure.of_cost and not self.lower_is_better
        )
        if is_gap:
            whence = "found" if np.isnan(data.best_known[problem]) else "known"
            label = f"gap to best {whence}, %" if percent else f"error from best {whence}"
        drawn = self(np.concatenate([np.empty(0), *map(np.ravel, values)]))
        drawn = drawn[np.isfinite(drawn)] / self._factor
        positive, log = drawn[drawn > 1e-12], spans_decades(drawn)
        if is_gap and spans_decades(positive) and -1e-9 < drawn.min() <= 1e-12:
            self._floor, log = self._factor * 10 ** np.floor(np.log10(positive.min()) - 0.3), True
            notes.append("On a log scale, a gap of 0 is drawn at the lowest power of ten.")
        self.axis = Axis(label, log)

    def __call__(self, values: Vector) -> Vector:
        shown = self._factor * self._measure.shown(self._data, values, self._problem)
        return np.where(np.isfinite(shown), np.maximum(shown, self._floor), np.nan)


def drawn(data: Judged) -> Judged:
    """Under a measure that fits on one axis. Where that is the cost, each panel picks its scale."""
    if data.measure.name != "default":
        return data
    if not data.plain.measure.of_cost:
        return data.plain
    return replace(data.plain, measure=data.measure)


def counted(runs: pd.DataFrame) -> pd.Series:
    """The runs' values, infinite where a run does not count."""
    return runs.value.where(runs.tier < INFEASIBLE, np.inf)


def cost_grid(start: float, end: float, size: int = 150) -> Vector:
    grid = np.geomspace(start, max(end, start * 1.01), size)
    grid[0], grid[-1] = start, max(end, grid[-2])
    return grid
