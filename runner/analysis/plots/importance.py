"""The plot of which parameters matter: the share of the variance in rank that each explains by itself.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

import numpy as np

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner.analysis.cells.cells import Cells
from runner.analysis.plots.charts import Axis, Bars, Plot
from runner.analysis.plots.final_values import varying_parameters
from runner.analysis.plots.scales import MAX_PANELS

_MAX_LEVELS = 8


def importance(cells: Cells) -> Plot:
    """Plot a bar for each parameter that varies, in a panel for each label.

    A configuration's mean rank over problems is one observation.
    """
    what = f"Main effects on the rank by {cells.measure.text}, less what chance would explain."
    plot = Plot([], [what, "The rest is interactions and noise."])
    labels = cells.configs.label
    for label in labels[cells.order].unique():
        own = cells.only(cells.runs.config.map(labels == label))
        names = varying_parameters(own)
        if names and len(plot.panels) < MAX_PANELS:
            own = own.shared()
            plot.notes += own.notes
            plot.panels.append(_panel(label, own, names))
    if not plot.panels:
        raise InputError("no parameter varies in this sweep")
    return plot


def _panel(title: str, cells: Cells, parameters: list[str]) -> Bars:
    ranks = cells.standing.mean().to_numpy()
    shares = {}
    for name in parameters:
        shares[name] = _explained(ranks, [params.get(name) for params in cells.configs.params])
    names = sorted(parameters, key=lambda name: -shares[name])
    percentages = 100 * np.array([shares[name] for name in names])
    return Bars(title, Axis("% of variance", limits=(0, 100)), names, percentages)


def _explained(ranks: Vector, values: list[object]) -> float:
    """Return the share of the ranks' variance that a parameter's values explain: Kelley's epsilon squared.

    Many different numbers are first cut into ranges with about as many in each.
    """
    if ranks.var() < 1e-20:
        return 0.0
    _, level = np.unique(list(map(repr, values)), return_inverse=True)
    if level.max() >= _MAX_LEVELS and all(type(value) in (int, float) for value in values):
        ranges = min(_MAX_LEVELS, max(2, len(ranks) // 4))
        numbers = np.array(values, float)
        edges = np.quantile(numbers, np.arange(1, ranges) / ranges)
        _, level = np.unique(np.searchsorted(edges, numbers), return_inverse=True)
    level_means = np.bincount(level, ranks) / np.bincount(level)
    residuals = ranks - level_means[level]
    freedom = max(len(ranks) - len(level_means), 1)
    return max(0.0, float(1 - (residuals**2).sum() / freedom / ranks.var(ddof=1)))
