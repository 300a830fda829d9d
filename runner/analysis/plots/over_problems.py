"""Plots that sum up all problems: ECDF, profiles and the critical-difference diagram."""

from collections.abc import Mapping

import numpy as np

from algorithms.core.errors import InputError
from runner.analysis.cells import profiles
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.hitting import expected_running_times, targets_of
from runner.analysis.cells.measures import EFFORTS, effort_unit
from runner.analysis.plots.charts import Axis, CriticalDifference, Line, Lines, Plot
from runner.analysis.plots.scales import cost_grid, shown_configs
from runner.analysis.stats.compare import compare
from runner.analysis.stats.pairs import ALL_PAIRS_UP_TO


def ecdf(cells: Cells, *, x: str | None = None, bounds: tuple[float, float] | None = None) -> Plot:
    """The share of targets reached over time. Each name has the area under its curve."""
    x = x or cells.axis
    found = profiles.ecdf(cells, x, bounds)
    low, high = found.bounds
    notes = [
        f"{'Distances from the optimum' if found.absolute else 'Gaps'} from {high:g} to {low:g} are "
        f"the targets, five to a decade. AOCC is the mean height up to {found.budget:,.6g} {x}.",
        *cells.reference_notes,
    ]
    areas = {config: f" (AOCC {area:.3f})" for config, area in found.areas.items()}
    labels = "ECDF", x, "share of targets reached"
    return _cumulative(cells, labels, found.curves, notes, found.budget, areas)


def performance_profile(
    cells: Cells, *, x: str | None = None, target_gap: float | None = None
) -> Plot:
    """The share of problems that each solves within some multiple of the best one's cost."""
    if target_gap is None and cells.runs.solved.any() and not cells.has_target:
        x = x or (cells.measure.name if cells.measure.name in EFFORTS else effort_unit(cells))
        costs, goal = cells.under(x).numbers, "a proof in most runs"
        notes = [f"The cost is the median {x} to a proof."]
    else:
        x, targets = x or cells.axis, targets_of(cells, target_gap)
        costs, goal = expected_running_times(cells, targets.costs)[x].unstack(), targets.text
        notes = [f"The cost is the ERT in {x} to {goal}.", *targets.notes]
    if not (costs < np.inf).any(axis=None):
        raise InputError(f"no run reached {goal}; raise --target-gap")
    curves = profiles.performance_profile(costs.clip(lower=1 if x == "evaluations" else 1e-6))
    labels = "Performance profile", "cost as a multiple of the best", "share of problems"
    return _cumulative(cells, labels, curves, notes)


def data_profile(cells: Cells, *, tolerance: float = 1e-3) -> Plot:
    """The share of runs that get near the best value found, over evaluations per variable."""
    notes = [
        f"Solved means within {tolerance:g} of the way from the best value found to the start."
    ]
    labels = "Data profile", "evaluations / (n + 1)", "share of runs solved"
    return _cumulative(cells, labels, profiles.data_profile(cells, tolerance), notes)


def _cumulative(
    cells: Cells,
    labels: tuple[str, str, str],
    curves: profiles.Curves,
    notes: list[str],
    end: float | None = None,
    suffixes: Mapping[int, str] = {},
) -> Plot:
    """`labels` are the title and those of the two axes."""
    if not len(rises := np.concatenate([curve.at for curve in curves.values()])):
        raise InputError("no run reached any target")
    end = end or 1.5 * rises.max(initial=1)
    start, lines = rises[rises > 0].min(initial=end / 2), []
    for style, config, name in shown_configs(cells, notes):
        curve, grid = curves[config], cost_grid(start, end, 300)
        if len(curve.at) <= 300:
            grid = np.unique([start, *curve.at.clip(start, end), end])
        lines.append(Line(name + suffixes.get(config, ""), style, grid, curve(grid)))
    title, x, y = labels
    axes = Axis(x, end > 10 * start), Axis(y, limits=(-0.02, 1.02))
    return Plot([Lines(title, *axes, lines)], notes)


def critical_difference(cells: Cells, *, alpha: float = 0.05) -> Plot:
    """Mean ranks, with bars that join the configurations that do not differ."""
    if len(cells.problems) < 2:
        raise InputError("ranks need at least two problems; for one, use the box plot")
    notes = [
        f"A bar joins those that the tests over problems cannot tell apart at the {alpha:g} level."
    ]
    best = [config for _, config, _ in shown_configs(cells, notes, ALL_PAIRS_UP_TO)]
    found = compare(cells.only(cells.runs.config.isin(best)), alpha)
    ranking, pairs = found.ranking.sort_values("mean_rank", kind="stable"), found.pairs
    names = ranking.configuration.tolist()
    differ = set(map(frozenset, pairs.loc[pairs.significant, ["a", "b"]].to_numpy()))
    cliques: list[tuple[int, int]] = []
    for first in range(len(names)):
        last = first
        while last + 1 < len(names) and not any(
            {a, names[last + 1]} in differ for a in names[first : last + 1]
        ):
            last += 1
        if last > first and (not cliques or last > cliques[-1][1]):
            cliques.append((first, last))
    ranks = ranking.mean_rank.tolist()
    return Plot([CriticalDifference("Mean rank (lower is better)", names, ranks, cliques)], notes)
