"""Which parameters matter: the share of the variance in rank that each explains by itself."""

import numpy as np

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner.analysis.cells.cells import Cells
from runner.analysis.plots.charts import Axis, Bars, Plot
from runner.analysis.plots.final_values import varying_parameters
from runner.analysis.plots.scales import MAX_PANELS

_MAX_LEVELS = 8


def importance(cells: Cells) -> Plot:
    """A panel for each label. A configuration's mean rank over problems is one observation."""
    what = f"Main effects on the rank by {cells.measure.text}, less what chance would explain."
    plot, labels = Plot([], [what, "The rest is interactions and noise."]), cells.configs.label
    for label in labels[cells.order].unique():
        own = cells.only(cells.runs.config.map(labels == label))
        if len(plot.panels) == MAX_PANELS or not (names := varying_parameters(own)):
            continue
        own = own.shared()
        plot.notes += own.notes
        ranks = own.standing.mean().to_numpy()
        shares = {
            n: _explained(ranks, [params.get(n) for params in own.configs.params]) for n in names
        }
        names.sort(key=lambda name: -shares[name])
        values = 100 * np.array([shares[name] for name in names])
        plot.panels.append(Bars(label, Axis("% of variance", limits=(0, 100)), names, values))
    if not plot.panels:
        raise InputError("no parameter varies in this sweep")
    return plot


def _explained(y: Vector, values: list[object]) -> float:
    """Kelley's epsilon squared."""
    level = np.unique(list(map(repr, values)), return_inverse=True)[1]
    bins = min(_MAX_LEVELS, max(2, len(y) // 4))
    if level.max() >= _MAX_LEVELS and all(type(value) in (int, float) for value in values):
        numbers = np.array(values, float)
        edges = np.quantile(numbers, np.arange(1, bins) / bins)
        level = np.unique(np.searchsorted(edges, numbers), return_inverse=True)[1]
    left = y - (np.bincount(level, y) / np.bincount(level))[level]
    if y.var() < 1e-20:
        return 0.0
    freedom = max(len(y) - level.max() - 1, 1)
    return max(0.0, float(1 - (left**2).sum() / freedom / y.var(ddof=1)))
