"""Plots that sum up all problems: ECDF, profiles and the critical-difference diagram."""

from collections.abc import Sequence

import numpy as np

from algorithms.core.errors import InputError
from runner.analysis import profiles
from runner.analysis.compare import ALL_PAIRS_UP_TO, Comparison, compare
from runner.analysis.data import SweepData
from runner.analysis.plots.charts import Axis, CriticalDifference, Line, Lines, Plot
from runner.analysis.plots.scales import cost_grid, shown_configs


def ecdf(
    data: SweepData, *, x: str = "evaluations", bounds: tuple[float, float] | None = None
) -> Plot:
    bounds, budget = profiles.ecdf_bounds(data, bounds), profiles.longest(data, x)
    curves = profiles.ecdf(data, x, bounds)
    areas = [f" (AOCC {profiles.aocc(curve, x, budget):.3f})" for curve in curves]
    measure = "Distances from the optimum" if profiles.is_absolute(data) else "Gaps"
    notes = [
        f"{measure} from {bounds[1]:g} to {bounds[0]:g} are the targets, five to a decade.",
        f"AOCC is the mean height up to {budget:,.6g} {x}.",
        data.reference_note(),
    ]
    return _cumulative(data, "ECDF", x, "share of targets reached", curves, notes, budget, areas)


def performance_profile(
    data: SweepData, *, x: str = "evaluations", target_gap: float | None = None
) -> Plot:
    gap = data.target_gap if target_gap is None else target_gap
    curves = profiles.performance_profile(data, x, gap)
    if not any(len(curve.at) for curve in curves):
        raise InputError(f"no run reached a gap of {gap:g}; raise --target-gap")
    end = 1.5 * max(curve.at.max(initial=1) for curve in curves)
    notes = [f"The cost is the ERT in {x} to a gap of {gap:g}.", data.reference_note()]
    label = "cost as a multiple of the best"
    return _cumulative(data, "Performance profile", label, "share of problems", curves, notes, end)


def data_profile(data: SweepData, *, tolerance: float = 1e-3) -> Plot:
    curves = profiles.data_profile(data, tolerance)
    end = 1.5 * max(curve.at.max(initial=1) for curve in curves)
    notes = [
        f"Solved means within {tolerance:g} of the way from the best value found to the start."
    ]
    return _cumulative(
        data, "Data profile", "evaluations / (n + 1)", "share of runs solved", curves, notes, end
    )


def _cumulative(
    data: SweepData,
    title: str,
    x: str,
    y: str,
    curves: list[profiles.Steps],
    notes: list[str],
    end: float,
    suffixes: Sequence[str] = (),
) -> Plot:
    if not any(len(curve.at) for curve in curves):
        raise InputError("no run reached any target")
    start = min(curve.at[curve.at > 0].min(initial=end / 2) for curve in curves)
    lines = []
    for style, config in enumerate(shown_configs(data, notes)):
        curve = curves[config]
        grid = cost_grid(start, end, 300)
        if len(curve.at) <= 300:
            grid = np.unique([start, *curve.at.clip(start, end), end])
        name = data.configs[config]["name"] + (suffixes[config] if suffixes else "")
        lines.append(Line(name, style, grid, curve(grid)))
    return Plot(
        [Lines(title, Axis(x, end > 10 * start), Axis(y, limits=(-0.02, 1.02)), lines)], notes
    )


def critical_difference(data: SweepData, *, alpha: float = 0.05) -> Plot:
    notes: list[str] = []
    best = shown_configs(data, notes, ALL_PAIRS_UP_TO)
    return rank_diagram(compare(data.only(data.runs.config.isin(best)), alpha), alpha, notes)


def rank_diagram(comparison: Comparison, alpha: float, notes: list[str]) -> Plot:
    if "mean_rank" not in comparison.ranking:
        raise InputError("ranks need at least two problems; for one, use the box plot")
    names, pairs = comparison.ranking.configuration.tolist(), comparison.pairs
    differ = set(zip(pairs.a[pairs.significant], pairs.b[pairs.significant], strict=True))
    cliques: list[tuple[int, int]] = []
    for first in range(len(names)):
        last = first
        while last + 1 < len(names) and not any(
            (a, names[last + 1]) in differ for a in names[first : last + 1]
        ):
            last += 1
        if last > first and (not cliques or last > cliques[-1][1]):
            cliques.append((first, last))
    notes.append(f"A bar joins those that do not differ at the {alpha:g} level: {comparison.test}.")
    ranks = comparison.ranking.mean_rank.tolist()
    return Plot([CriticalDifference("Mean rank (lower is better)", names, ranks, cliques)], notes)
